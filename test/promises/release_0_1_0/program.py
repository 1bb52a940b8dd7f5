"""A program written against release 0.1.0. Never edit it: it must run as it is, in a folder with its map and drive."""
from lane_hmm_ros import (
    ConfigError,
    Covariance,
    Fix,
    FixError,
    InvalidFixError,
    Lane,
    LaneHmmError,
    LaneMap,
    LateFixError,
    MapError,
    Quality,
    Status,
    Tracker,
    TrackerConfig,
    load_map,
    match,
    read_log,
    save_map,
)
from lane_hmm_ros.evaluation.accuracy import accuracy
from lane_hmm_ros.evaluation.avenue import avenue
from lane_hmm_ros.evaluation.simulation import DriveSettings, simulate
from lane_hmm_ros.geodesy import TangentPlane
from lane_hmm_ros.logs import LogOptions, write_csv

lane_map = load_map('road.yaml')
log = read_log('drive.csv', LogOptions(date_order='dmy'))
fixes = list(log)
write_csv(fixes, 'again.csv')
print(len(fixes), log.skipped, list(read_log('again.csv')) == fixes)

for method in ('bias-hmm', 'hmm'):
    for mode in ('realtime', 'batch'):
        refused = []
        estimates = match(lane_map, [*fixes, Fix(0.0, 0.0, 0.0)], TrackerConfig(method, 5), mode,
                          lambda fix, error, refused=refused: refused.append(type(error).__name__))
        print(method, mode, *dict.fromkeys(estimate.lane_id for estimate in estimates), refused)

warnings = []
tracker = Tracker(lane_map, TrackerConfig(antenna_left=0.3), warn=warnings.append)
for fix in fixes[:5]:
    estimate = tracker.update(fix)
(lane_id, probability), *rivals = estimate.candidates
placement, pose = estimate.placement, estimate.pose
print(estimate.status is Status.IN_LANE, lane_id, estimate.lane_sequence[-1], estimate.time, estimate.fix is fix)
print(round(probability + sum(rival.probability for rival in rivals) + estimate.off_road_probability, 6))
print(placement.left_lane_id, placement.right_lane_id, round(placement.lane_width, 1), round(placement.distance_along))
print(round(pose.x), round(pose.y), round(pose.z), abs(pose.heading) < 0.05, pose.covariance.is_valid)
print(len(estimate.bias), estimate.outlier, estimate.trip, estimate.distance_to_map, tracker.trusts_velocity, warnings)

no_fix = Fix(fix.time + 1, fix.lat, fix.lon, None, None, Covariance.from_accuracy(0.5), None, Quality.NO_FIX)
for bad in (fix, no_fix):
    try:
        tracker.update(bad)
    except FixError as error:
        print(isinstance(error, LateFixError), isinstance(error, InvalidFixError))
tracker.reset()
print(tracker.update(Fix(time=0.0, lat=48.2, lon=11.6)).status.name)

for mistake in (lambda: load_map('absent.yaml'), lambda: TrackerConfig(window=0)):
    try:
        mistake()
    except LaneHmmError as error:
        print(isinstance(error, MapError), isinstance(error, ConfigError))

save_map(LaneMap([Lane.from_center('approach', [(0, 0), (50, 0)], width=3.5),
                  Lane('onward', left=[(50, 1.75), (90, 1.75)], right=[(50, -1.75), (90, -1.75)])],
                 TangentPlane(48.1, 11.6)), 'made.yaml')
road = load_map('made.yaml')
x, y, _ = road.projection.to_map(48.1, 11.6003)
print(road.lookup(x, y), [link.lane_id for link in road.successors('approach')], round(road.length('onward')),
      round(road.distance(0, 10), 2), [lane.id for lane in road.lanes])

road = avenue(lane_width=3.2, lanes=3, median=0.0)
drive = simulate(road, DriveSettings(seed=7, duration=30.0, mean_error=0.2))
print(accuracy(drive.truth, [estimate.lane_id for estimate in match(road, drive.fixes)]).share > 0.8)
