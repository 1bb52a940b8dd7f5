# Every parameter of lane_hmm_node, with its default. Copy this file and change what you need.
# Those marked * can be set while the node runs.
# Setting one starts a new trip, except for fix_timeout, force_origin and output_rate.
/**:
  ros__parameters:

    # ---- Map
    # The lane map: a file, or a folder of them. Required. While the node runs, call the service load_map.
    map_file: ""
    # "LAT,LON" or "LAT,LON,ALT" of the point (0, 0) of a map that has no georeference.
    map_origin: ""
    # * The same, but it overrides the map's georeference. A change takes effect at the next load_map.
    force_origin: ""
    # The frame id of poses and markers.
    map_frame: map
    # The frame id of the vehicle's reference point, in lane_odometry and lane_fix.
    base_frame: base_link
    # A TF frame for RViz to follow, sent while lane_markers has a subscriber; "" for none.
    vehicle_frame: lane_hmm_vehicle
    # * A position farther than this from every lane is OUTSIDE_MAP instead of OFF_ROAD (m, 0 to 1000).
    map_margin: 30.0
    # * bias-hmm: the sigma of a possible shift between the map and the receiver's datum, per axis (m, 0 to 10).
    # Use 0 for a surveyed map with RTK.
    map_sigma: 1.0

    # ---- Receiver
    # Sets the topics and the meaning of covariances:
    # generic, ublox_gps (2.3), ublox_gps_3, ublox_dgnss, nmea_navsat_driver, gpsd_client or novatel_oem7.
    driver: generic
    # The message type on the twist topic: driver (its usual one), TwistStamped or TwistWithCovarianceStamped.
    velocity_type: driver
    # The axes of twist messages, whatever their frame id says: enu or ned.
    velocity_frame: enu
    # * How far the antenna is ahead of the vehicle's reference point (m, -30 to 30).
    antenna_forward: 0.0
    # * How far the antenna is left of the vehicle's centre line (m, -5 to 5).
    antenna_left: 0.0
    # * How late the fixes are stamped. Each estimate is extrapolated by this time (s, -1 to 1).
    fix_delay: 0.0
    # * The position error that the receiver reports is multiplied by this (0.05 to 20).
    position_sigma_factor: 1.0
    # * Position error per axis for fixes with no valid covariance (m, 0.001 to 100).
    default_position_sigma: 0.5
    # * Velocity error per axis for velocities with no valid covariance (m/s, 0.001 to 100).
    default_velocity_sigma: 0.2
    # * bias-hmm: the known latency of the receiver's velocity, relative to its positions (s, -1 to 1).
    velocity_delay: 0.0

    # ---- Odometry and camera (bias-hmm)
    # The speed and yaw rate: Odometry, TwistWithCovarianceStamped, TwistStamped or VelocityReport; "" for none.
    odometry_topic: ""
    # A sensor_msgs/Imu, whose yaw rate replaces the odometry's; "" for none.
    imu_topic: ""
    # The IMU's axis that points up: z, -z, x, -x, y, -y or +z.
    # With z, another axis is used if gravity shows that it points up. Use +z to prevent that.
    imu_mounting: z
    # A lane camera's lane_hmm_ros/LaneMarkings; "" for none.
    markings_topic: ""
    # * With odometry, the lane is withdrawn after this long without a fix (s, 0 to 3600).
    max_outage: 120.0
    # * How far ahead of the vehicle's reference point the camera measures its distances (m, -30 to 30).
    camera_forward: 0.0
    # * How far left of the vehicle's centre line the camera measures them from (m, -5 to 5).
    camera_left: 0.0
    # * The known latency of the wheel speed's stamps, relative to the fixes' (s, -1 to 1).
    speed_delay: 0.0
    # * The known latency of the yaw rate's stamps, relative to the fixes' (s, -1 to 1).
    yaw_rate_delay: 0.0
    # * The known latency of the camera's stamps, relative to the fixes' (s, -1 to 1).
    camera_delay: 0.0
    # * The wheel speed is multiplied by this (0.5 to 2).
    speed_factor: 1.0
    # * The yaw rate is multiplied by this (0.5 to 2).
    yaw_rate_factor: 1.0
    # * The camera's distances are multiplied by this (0.5 to 2).
    camera_factor: 1.0

    # ---- Timing
    # * Publish at this rate, predicting between fixes (Hz, 0 to 200). 0 publishes once for each fix.
    output_rate: 0.0
    # The period of the timer that processes queued fixes; an arriving message also triggers it (s, 0.001 to 1).
    # A shorter period enforces max_wait and fix_timeout more precisely, and costs CPU time.
    timer_period: 0.05
    # How long a fix may wait for its velocity and covariance (s, 0 to 2). 0 means 0.05, or 0.15 for NMEA.
    max_wait: 0.0
    # * The lane is withdrawn when no usable fix has arrived for this long (s, 0.01 to 3600).
    # Keep it above the receiver's period; 0.3 suits 10 Hz.
    fix_timeout: 1.5
    # * A longer gap between fixes starts a new trip (s, 0.1 to 3600).
    trip_gap: 10.0
    # Messages queued for each topic (1 to 10000), and ten times as many for odometry, IMU and markings.
    # Beyond this the oldest are dropped and counted.
    queue_size: 1000
    # * How far ahead lanes and stop lines are reported (m, 1 to 10000).
    horizon_length: 1000.0

    # ---- Model
    # * bias-hmm also estimates the receiver's bias; hmm is the published model.
    method: bias-hmm
    # * Fixes in the real-time Viterbi window (1 to 1000).
    window: 5
    # * hmm: start each window from the probabilities before it (propagated), or from equal ones (uniform).
    window_start: propagated
    # * The hardest ordinary braking or cornering, taken as three sigma of the process noise (m/s^2, 0.1 to 50).
    max_acceleration: 3.0
    # * bias-hmm: the sigma of the lateral offset while driving along a lane's centre (m, 0.05 to 2).
    lane_keeping_sigma: 0.35
    # * bias-hmm: the vehicle's width, which sets its offset when it drives along a lane's edge (m, 0.3 to 5).
    vehicle_width: 1.8
    # * bias-hmm: the mean driving time between lane changes (s, 2 to 3600).
    lane_change_interval: 30.0
    # * bias-hmm: the correlation time of the drifting part of the receiver's error (s, 5 to 3600).
    bias_time: 100.0
