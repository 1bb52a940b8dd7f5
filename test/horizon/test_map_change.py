"""A further or a newer map arrives while the vehicle drives."""
import json
import math

import numpy as np
import pytest
from support.map_files import loaded
from support.roads import drive_along
from support.ruled_maps import j2735_junction
from support.sensor_drives import AVENUE, arriving, drive, on_time, spoiled

from lane_hmm_ros import Fix, Lane, LaneMap, Sensor, Status, Tracker, TrackerConfig
from lane_hmm_ros.geodesy import GridProjection, TangentPlane
from lane_hmm_ros.maps.frames import moved

FRAMES = {'same': AVENUE.projection, 'utm': GridProjection('EPSG:32611'),
          'far plane': TangentPlane(AVENUE.projection.lat + 0.1, AVENUE.projection.lon + 0.1, AVENUE.projection.alt),
          'turned': GridProjection('+proj=tmerc +lat_0=34 +lon_0=-114 +datum=WGS84')}


def renamed(frame, shift=(0.0, 0.0)):
    """The avenue in this frame, with other ids and in another order."""
    return LaneMap([Lane(f'new {lane.id}', lane.left + shift, lane.right + shift, markings=lane.markings)
                    for lane in moved(AVENUE.lanes, AVENUE.projection, frame)[::-1]], frame)


def followed(measurements, new_map=None, at=60.0, lane_map=AVENUE, **settings):
    """The answers from the change on, and the tracker."""
    tracker, estimates = Tracker(lane_map, TrackerConfig(**settings), lambda _: None), []
    start = next(each.time for each in measurements if isinstance(each, Fix)) + at
    for each in measurements:
        if each.time >= start and new_map and tracker.lane_map is not new_map:
            tracker.change_map(new_map)
        answers = [tracker.update(each)] if isinstance(each, Fix) else tracker.add(each)
        estimates += answers * (each.time >= start)
    return estimates, tracker


def assert_same_answers(changed, steady, new_map):
    assert [(each.time, each.trip, each.lane_id and each.lane_id.removeprefix('new ')) for each in changed] == [
        (each.time, each.trip, each.lane_id) for each in steady]
    assert [each.probability for each in changed] == pytest.approx([each.probability for each in steady], abs=0.03)
    places = new_map.projection.points_to_wgs84([each.pose[:2] for each in changed])
    np.testing.assert_allclose(AVENUE.projection.points_to_map(*places.T[:2])[:, :2],
                               [each.pose[:2] for each in steady], rtol=0, atol=0.2)


@pytest.mark.parametrize('frame', FRAMES)
@pytest.mark.parametrize('with_sensors', [False, True])
def test_the_answers_go_on_as_if_nothing_had_happened(frame, with_sensors):
    simulated, new_map = drive(mean_error=1.5), renamed(FRAMES[frame])
    measurements = list(simulated.measurements() if with_sensors else simulated.fixes)
    changed, steady = followed(measurements, new_map)[0], followed(measurements)[0]
    assert_same_answers(changed, steady, new_map)
    assert math.hypot(*changed[0].bias) == pytest.approx(math.hypot(*steady[0].bias), abs=0.02)
    assert changed[0].context.speed_scale == pytest.approx(steady[0].context.speed_scale, abs=1e-4)
    assert changed[0].context.gyro_bias == pytest.approx(steady[0].context.gyro_bias, abs=1e-5)


def test_in_a_tunnel_and_with_late_fixes():
    simulated, new_map = drive(), renamed(FRAMES['utm'])
    fixes = [fix for fix in simulated.fixes if not 55 < fix.time - simulated.fixes[0].time < 68]
    measurements = arriving(on_time(fixes, 0.9), on_time(simulated.odometry), on_time(simulated.markings, 0.3))
    for at in 60.0, 80.6:
        changed = followed(measurements, new_map, at)[0]
        assert any(each.context.dead_reckoned for each in changed) or at > 68
        assert_same_answers(changed, followed(measurements, at=at)[0], new_map)


def test_a_faulty_sensor_stays_set_aside():
    simulated = drive()
    doubled = spoiled(simulated.odometry, lambda sample, _: sample._replace(speed=2 * sample.speed), 20)
    changed, tracker = followed(arriving(on_time(simulated.fixes), doubled), renamed(FRAMES['utm']), at=40.0)
    assert Sensor.SPEED not in changed[0].context.sensors
    assert tracker.health[Sensor.SPEED].times_set_aside == 1


def test_a_map_that_draws_the_lanes_elsewhere_may_have_another_shift():
    fixes = drive().fixes
    changed, steady = followed(fixes, renamed(AVENUE.projection, (0.0, 1.0)))[0], followed(fixes)[0]
    assert changed[0].pose.covariance.yy > steady[0].pose.covariance.yy
    assert [each.lane_id for each in changed[:20]] == [each.lane_id and f'new {each.lane_id}' for each in steady[:20]]
    assert changed[10].bias[1] - steady[10].bias[1] == pytest.approx(-1, abs=0.4)


@pytest.mark.parametrize('method', ['bias-hmm', 'hmm'])
def test_the_junction_and_the_ingress_lane_keep_their_names_when_a_second_arrives(tmp_path, method):
    near, far = j2735_junction(ingress=300), j2735_junction(8, 300, ingress=200)
    one, two = loaded(tmp_path, json.dumps(near)), loaded(tmp_path, json.dumps([far, near]))
    fixes = drive_along([(-300, 0), (-20, 0)])
    before, after = (followed(fixes, new_map, 15.0, one, method=method)[0] for new_map in (None, two))
    assert ({each.lane_id for each in before}, {each.lane_id for each in after}) == ({'1'}, {'7:1'})
    for old, new in zip(before, after, strict=True):
        assert new.horizon.next_stop[3:6] == old.horizon.next_stop[3:6]
        assert new.horizon.next_stop.distance == pytest.approx(old.horizon.next_stop.distance, abs=0.05)


@pytest.mark.parametrize('at', [0.0, 60.0])
def test_a_map_of_somewhere_else_and_back(at):
    elsewhere = LaneMap(AVENUE.lanes, TangentPlane(-33.9, 151.2))
    fixes = drive().fixes
    estimates, tracker = followed(fixes[:80], elsewhere, at)
    assert {each.status for each in estimates} == {Status.OUTSIDE_MAP}
    tracker.change_map(AVENUE)
    back, steady = [tracker.update(fix) for fix in fixes[80:]], followed(fixes, at=80.0)[0]
    assert np.mean([one.lane_id == other.lane_id for one, other in zip(back, steady, strict=True)]) > 0.8
