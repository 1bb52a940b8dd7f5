# What the release's manual describes. In a signature, = marks a default, and * starts the keyword-only arguments.
imports:
  lane_hmm_ros: [Candidate, ConfigError, Covariance, Fix, FixError, InvalidFixError, Lane, LaneEstimate, LaneHmmError,
    LaneMap, LateFixError, LogError, LogOptions, MapError, MissingPackageError, OutputError, Placement, Pose, Quality,
    Status, Tracker, TrackerConfig, load_map, match, read_log, save_map]
  lane_hmm_ros.logs: [Log, LogOptions, read_log, write_bag, write_csv]
  lane_hmm_ros.maps: [Lane, LaneMap, load_map, parse_origin, save_map]
  lane_hmm_ros.geodesy: [TangentPlane]
  lane_hmm_ros.tracker: [Tracker, match]
  lane_hmm_ros.evaluation.accuracy: [accuracy]
  lane_hmm_ros.evaluation.avenue: [avenue]
  lane_hmm_ros.evaluation.simulation: [DriveSettings, simulate]
members:
  lane_hmm_ros:Covariance: [is_valid]
  lane_hmm_ros:Fix: [defect]
  lane_hmm_ros:Lane: [has_height]
  lane_hmm_ros:LaneEstimate: [time]
  lane_hmm_ros:Quality: [UNKNOWN, NO_FIX, STANDALONE, DIFFERENTIAL, RTK_FLOAT, RTK_FIXED]
  lane_hmm_ros:Status: [NO_FIX, IN_LANE, OFF_ROAD, OUTSIDE_MAP, STALE]
  lane_hmm_ros:Tracker: [trusts_velocity]
  lane_hmm_ros.logs:Log: [first_skip, skipped]
signatures:
  lane_hmm_ros:Candidate: lane_id probability
  lane_hmm_ros:Covariance: xx xy yy
  lane_hmm_ros:Covariance.ellipse: self
  lane_hmm_ros:Covariance.from_accuracy: accuracy
  lane_hmm_ros:Covariance.from_ellipse: semi_major semi_minor bearing
  lane_hmm_ros:Covariance.from_sigma: sigma
  lane_hmm_ros:Covariance.rotated: self angle
  lane_hmm_ros:Fix: time lat lon alt= velocity= position_covariance= velocity_covariance= quality=
  lane_hmm_ros:Lane: id left right * two_way= successors=
  lane_hmm_ros:Lane.from_center: id center width * two_way= successors=
  lane_hmm_ros:LaneEstimate: fix trip status lane_id probability off_road_probability candidates lane_sequence pose
    placement bias lane_change_left lane_change_right distance_to_map outlier
  lane_hmm_ros:LaneMap: lanes projection name=
  lane_hmm_ros:LaneMap.center_line: self lane_id
  lane_hmm_ros:LaneMap.distance: self x y
  lane_hmm_ros:LaneMap.lane: self lane_id
  lane_hmm_ros:LaneMap.lanes_near: self x y radius heading=
  lane_hmm_ros:LaneMap.leads_to: self start goal within
  lane_hmm_ros:LaneMap.length: self lane_id
  lane_hmm_ros:LaneMap.lookup: self x y heading=
  lane_hmm_ros:LaneMap.neighbours: self lane_id reverse=
  lane_hmm_ros:LaneMap.place: self lane_id x y heading
  lane_hmm_ros:LaneMap.successors: self lane_id reverse=
  lane_hmm_ros:LaneMap.width_range: self lane_id
  lane_hmm_ros:LogOptions: driver= fix_topic= velocity_topic= velocity_frame= date_order= date=
  lane_hmm_ros:Placement: lateral_offset distance_along lane_width heading_error left_lane_id right_lane_id
  lane_hmm_ros:Pose: x y z heading covariance
  lane_hmm_ros:Tracker: lane_map config= warn=
  lane_hmm_ros:Tracker.reset: self
  lane_hmm_ros:Tracker.update: self fix
  lane_hmm_ros:TrackerConfig: method= window= window_start= trip_gap= map_margin= default_position_sigma= default_velocity_sigma=
    max_acceleration= lane_keeping_sigma= vehicle_width= lane_change_interval= bias_time= antenna_forward= antenna_left=
  lane_hmm_ros:load_map: path origin=
  lane_hmm_ros:match: lane_map fixes config= mode= on_refused=
  lane_hmm_ros:read_log: path options= progress=
  lane_hmm_ros:save_map: lane_map path
  lane_hmm_ros.logs:write_bag: fixes path driver=
  lane_hmm_ros.logs:write_csv: fixes path
  lane_hmm_ros.maps:parse_origin: text
  lane_hmm_ros.geodesy:TangentPlane: lat lon alt=
  lane_hmm_ros.geodesy:TangentPlane.points_to_map: self lat lon alt=
  lane_hmm_ros.geodesy:TangentPlane.points_to_wgs84: self points
  lane_hmm_ros.geodesy:TangentPlane.rotation: self lat lon
  lane_hmm_ros.geodesy:TangentPlane.to_map: self lat lon alt=
  lane_hmm_ros.evaluation.accuracy:accuracy: truth lane_ids
  lane_hmm_ros.evaluation.avenue:avenue: lane_width= lanes= median=
  lane_hmm_ros.evaluation.simulation:DriveSettings: seed= duration= trip_duration= rate= speed= lane_change_interval=
    stop_interval= long_stop= keep_left= mean_error= accuracy_factor= positions_only=
  lane_hmm_ros.evaluation.simulation:simulate: lane_map settings=
flags:
  match: [--add-map, --antenna-forward, --antenna-left, --bias-time, --date, --date-order, --default-position-sigma,
    --default-velocity-sigma, --driver, --fix-topic, --format, --lane-change-interval, --lane-keeping-sigma, --map-margin,
    --max-acceleration, --method, --mode, --origin, --report, --trip-gap, --vehicle-width, --velocity-frame, --velocity-topic,
    --window, --window-start, -o]
  evaluate: [--add-map, --antenna-forward, --antenna-left, --any-quality, --bias-time, --compare, --date, --date-order,
    --default-position-sigma, --default-velocity-sigma, --driver, --fix-topic, --json, --lane-change-interval, --lane-keeping-sigma,
    --map-margin, --max-acceleration, --max-gap, --method, --mode, --no-any-quality, --origin, --report, --time-offset,
    --trip-gap, --truth, --truth-topic, --vehicle-width, --velocity-frame, --velocity-topic, --window, --window-start]
  simulate: [--accuracy-factor, --add-map, --driver, --duration, --format, --keep-left, --lane-change-interval,
    --long-stop, --mean-error, --no-positions-only, --origin, --positions-only, --rate, --seed, --speed, --stop-interval,
    --trip-duration, --truth, -o]
  map info: [--add-map, --all, --draw, --origin]
  map convert: [--add-map, --origin, -o]
drivers:
  generic: {fix: sensor_msgs/msg/NavSatFix, fix_velocity: geometry_msgs/msg/TwistWithCovarianceStamped}
  ublox_gps: {navpvt: ublox_msgs/msg/NavPVT, fix: sensor_msgs/msg/NavSatFix, fix_velocity: geometry_msgs/msg/TwistWithCovarianceStamped}
  ublox_gps_3: {ublox_gps_node/navpvt: ublox_msgs/msg/NavPVT, ublox_gps_node/fix: sensor_msgs/msg/NavSatFix, ublox_gps_node/fix_velocity: geometry_msgs/msg/TwistWithCovarianceStamped,
    navcov: ublox_msgs/msg/NavCOV}
  ublox_dgnss: {ubx_nav_pvt: ublox_ubx_msgs/msg/UBXNavPVT, fix: sensor_msgs/msg/NavSatFix, ubx_nav_vel_ned: ublox_ubx_msgs/msg/UBXNavVelNED,
    ubx_nav_cov: ublox_ubx_msgs/msg/UBXNavCov}
  nmea_navsat_driver: {vel: geometry_msgs/msg/TwistStamped, fix: sensor_msgs/msg/NavSatFix}
replay_parameters: [log_file, driver, rate, loop, subscribers, start_delay, log.driver, log.fix_topic, log.velocity_topic,
  log.velocity_frame, log.date_order, log.date]
launch_arguments:
  lane_hmm.launch.py: [map_file, map_origin, params_file, method, namespace, rviz, driver, fix_topic, velocity_topic,
    navpvt_topic, navcov_topic, lane_state_topic, use_sim_time]
  replay.launch.py: [map_file, map_origin, params_file, method, namespace, rviz, driver, log_file, rate, loop, clock_topic,
    exit_when_done, log.driver, log.fix_topic, log.velocity_topic, log.velocity_frame, log.date_order, log.date]
