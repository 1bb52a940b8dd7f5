# Every parameter of the release. All but four are at its defaults.
/**:
  ros__parameters:
    map_file: ''
    map_origin: ''
    map_frame: map
    vehicle_frame: lane_hmm_vehicle
    map_margin: 30.0
    driver: nmea_navsat_driver
    velocity_type: driver
    velocity_frame: enu
    antenna_forward: 0.0
    antenna_left: 0.5
    default_position_sigma: 0.5
    default_velocity_sigma: 0.2
    timer_period: 0.05
    max_wait: 2.0
    fix_timeout: 600.0
    trip_gap: 10.0
    queue_size: 1000
    method: bias-hmm
    window: 5
    window_start: propagated
    max_acceleration: 3.0
    lane_keeping_sigma: 0.35
    vehicle_width: 1.8
    lane_change_interval: 30.0
    bias_time: 100.0
