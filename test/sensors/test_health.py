"""One test and one life cycle for every sensor, and no sensor that holds the filter against the others."""
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from support.roads import WIDTH
from support.ros_road import START
from support.sensor_drives import FREEWAY, follow, speeds, steered, swerve, without_camera

from lane_hmm_ros import (
    Covariance,
    Fault,
    Fix,
    LaneMarkings,
    Odometry,
    Sensor,
    SensorState,
    Status,
    Tracker,
    TrackerConfig,
    match,
)
from lane_hmm_ros.config import METHODS
from lane_hmm_ros.model.monitor import Monitor
from lane_hmm_ros.sensors import MOST_EVIDENCE, Innovation

MOVES = [swerve(start, 15.0, side * WIDTH) for start, side in zip(range(10, 110, 10), [1, -1] * 5, strict=True)]
WEAVING, _ = steered(speeds(15.0), lambda time: sum(move(time) for move in MOVES), 110)


def straight(time):
    return 0.0


def changed(measurements, kind, change, start=0.0, end=math.inf):
    return [change(each) if type(each) is kind and start <= each.time - START < end else each for each in measurements]


def misses(result, places):
    return np.array([abs(complex(*each.pose[:2]) - places[round(each.time - START)])
                     for each in result.estimates if not each.context.dead_reckoned])


@pytest.mark.parametrize(('measured', 'expected'), [(0.0, 0.0), (0.3, 0.1), (1.0, 1.0), (1.0, -0.5), (90.0, 25.0)])
def test_the_evidence_is_a_log_likelihood_ratio(measured, expected):
    width = math.hypot(0.2, max(abs(measured), abs(expected)))
    ratio = stats.cauchy.logpdf(measured - expected, scale=width) - stats.t.logpdf(measured - expected, 4, scale=0.2)
    assert Innovation(measured, expected, 0.2).evidence == pytest.approx(min(ratio, MOST_EVIDENCE))


def test_each_relapse_takes_longer_to_work_off():
    monitor, counts = Monitor(Sensor.SPEED), []
    for innovation in [Innovation(30.0, 20.0, 0.2), Innovation(20.0, 20.0, 0.2)] * 2:
        was_in_use = monitor.is_in_use
        counts.append(0)
        while monitor.is_in_use is was_in_use:
            monitor = monitor.judged(0.0, innovation)
            counts[-1] += 1
    assert (counts, monitor.times_set_aside) == ([3, 3, 3, 5], 2)


@pytest.mark.parametrize(('sensor', 'fault', 'kind', 'change'), [
    (Sensor.GNSS, Fault.MISFIT, Fix, lambda fix: replace(fix, velocity=fix.velocity[::-1])),
    (Sensor.SPEED, Fault.WRONG_UNIT, Odometry, lambda sample: sample._replace(speed=3.6 * sample.speed)),
    (Sensor.YAW_RATE, Fault.WRONG_SIGN, Odometry, lambda sample: sample._replace(yaw_rate=-sample.yaw_rate)),
    (Sensor.CAMERA, Fault.SWAPPED, LaneMarkings, lambda view: view._replace(left=view.right, right=view.left))])
@pytest.mark.parametrize('mode', ['realtime', 'batch'])
def test_each_sensor_is_set_aside_alone_and_taken_back(sensor, fault, kind, change, mode):
    estimates = list(match(FREEWAY, changed(WEAVING, kind, change, 28, 58), mode=mode))
    for seconds, state in (20, SensorState.IN_USE), (55, SensorState.SET_ASIDE), (108, SensorState.TAKEN_BACK):
        assert {each.sensor: each.state for each in estimates[seconds].health} == {
            each: state if each is sensor else SensorState.IN_USE
            for each in (Sensor.GNSS, Sensor.SPEED, Sensor.YAW_RATE, Sensor.CAMERA)}
    assert [each.fault for each in estimates[55].health if each.faults] == [fault]
    assert ({each.trip for each in estimates}, [each.lane_id for each in estimates[47::10]]) == (
        {0}, ['right', 'middle'] * 3 + ['right'])


def test_the_texts_are_those_of_the_typed_faults():
    tracker = Tracker(FREEWAY, warn=lambda _: None)
    for each in changed(WEAVING[:300], Odometry, lambda sample: sample._replace(speed=3.6 * sample.speed)):
        tracker.update(each) if type(each) is Fix else tracker.add(each)
    health = tracker.health[Sensor.SPEED]
    assert (health.fault, health.times_set_aside, health.innovation.sigmas > 10) == (Fault.WRONG_UNIT, 1, True)
    assert tracker.faults == {Sensor.SPEED: 'the wheel speed is in km/h, not m/s, and is set aside'}
    tracker.reset()
    assert (tracker.health, tracker.faults) == ({}, {})


@pytest.mark.parametrize('method', METHODS)
def test_a_velocity_that_contradicts_the_positions_does_not_end_the_trip(method):
    fixes = [each for each in steered(speeds(15.0), straight, 40)[0] if type(each) is Fix]
    result = follow(changed(fixes, Fix, lambda fix: replace(fix, velocity=fix.velocity[::-1]), 15), FREEWAY,
                    TrackerConfig(method=method))
    assert 'does not fit the positions' in result.faults[Sensor.GNSS]
    assert {each.trip for each in result.estimates} == {0}
    assert {each.lane_id for each in result.between(18)} == {'right'}


@pytest.mark.parametrize('wild', [{30: 9j, 31: -12j}, {30: 15 + 7j, 32: -20j}, {30: 8j, 31: 25j, 32: -9j}], ids=str)
def test_wild_fixes_are_blamed_on_no_sensor(wild):
    measurements, places = steered(speeds(15.0), straight, 60, error=lambda time: wild.get(time, 0.3j))
    result = follow(without_camera(measurements), FREEWAY)
    assert (result.warnings, {(each.trip, each.lane_id) for each in result.estimates}) == ('', {(0, 'right')})
    assert misses(result, places).max() < 0.6


@pytest.mark.parametrize('velocity', [True, False])
@pytest.mark.parametrize('value', [0.0, 0.002])
def test_a_yaw_rate_that_is_never_filled_in_does_not_overrule_the_fixes(value, velocity):
    measurements, places = steered(speeds(15.0), swerve(20, 15.0), 50, velocity=velocity)
    measurements = changed(without_camera(measurements), Odometry, lambda each: each._replace(yaw_rate=value))
    result = follow(measurements, FREEWAY)
    assert {each.lane_id for each in result.between(24)} == {'middle'}
    assert misses(result, places).max() < 1


@pytest.mark.parametrize('velocity', [True, False])
def test_a_filter_that_a_tunnel_has_led_astray_starts_afresh_from_the_fixes(velocity):
    measurements, places = steered(speeds(15.0), straight, 90, velocity=velocity,
                                   error=lambda time: None if 30 <= time < 50 else 0.3j)

    def slipping(sample):
        return sample._replace(speed=sample.speed * (1 + 0.2 * math.sin((sample.time - START - 30) / 20 * math.pi)))

    result = follow(changed(without_camera(measurements), Odometry, slipping, 30, 50), FREEWAY)
    assert abs(complex(*result.between(49)[0].pose[:2]) - places[49]) > 30
    assert misses(result._replace(estimates=result.between(58)), places).max() < 2
    assert (result.between(49)[0].resets, result.estimates[-1].resets) == (0, 1)
    assert {(each.trip, each.lane_id) for each in result.between(58)} == {(0, 'right')}


@pytest.mark.parametrize('outage', [0, 14])
@pytest.mark.parametrize('far', [700j, -400 + 0j])
def test_fixes_at_a_place_that_the_wheels_cannot_have_reached_are_not_believed(far, outage):
    measurements, places = steered(speeds(15.0), straight, 60, velocity=False,
                                   error=lambda time: None if 30 - outage <= time < 30 else far * (30 <= time < 38))
    result = follow(without_camera(measurements), FREEWAY)
    assert misses(result, places).max() < 3
    assert all(each.outlier for each in result.between(30, 38))
    assert ({each.lane_id for each in result.estimates}, result.estimates[-1].resets) == ({'right'}, 0)


def test_but_in_the_end_they_are():
    measurements, _ = steered(speeds(15.0), straight, 100, error=lambda time: 400 * (time >= 30))
    last = follow(without_camera(measurements), FREEWAY).estimates[-1]
    assert (last.pose.x, last.lane_id, last.resets) == (pytest.approx(99 * 15 + 400, abs=2), 'right', 1)


@pytest.mark.parametrize('shift', [5.0, 6.0])
def test_a_shifted_map_is_no_cause_to_start_afresh(shift):
    measurements, places = steered(speeds(15.0), straight, 90, error=lambda time: -shift * 1j)
    result = follow(measurements, FREEWAY, TrackerConfig(map_sigma=5.0))
    assert {(each.lane_id, each.resets) for each in result.between(5)} == {('right', 0)}
    assert misses(result._replace(estimates=result.between(5)), places).max() < 0.5


@pytest.mark.parametrize('camera', [False, True])
@pytest.mark.parametrize('first', [25 + 0j, 30 + 4j, 10 + 30j, -20 - 7j])
def test_a_wild_first_fix_neither_turns_the_vehicle_round_nor_fixes_its_lane(first, camera):
    measurements, places = steered(speeds(8.0), straight, 40, velocity=False,
                                   error=lambda time: first if time < 1 else 0.3j)
    result = follow(measurements if camera else without_camera(measurements), FREEWAY)
    assert misses(result._replace(estimates=result.between(6)), places).max() < 5  # the receiver stays in doubt
    assert all(each.lane_id == 'right' or each.probability < 0.5 for each in result.between(6))


def test_a_filter_that_a_tunnel_has_turned_round_takes_its_heading_from_the_fixes():
    measurements, places = steered(speeds(8.0), straight, 70, error=lambda time: None if 30 <= time < 42 else 0.3j)
    turned = changed(without_camera(measurements), Odometry,
                     lambda sample: sample._replace(yaw_rate=sample.yaw_rate + math.pi / 8), 32, 40)
    result = follow(turned, FREEWAY)
    assert math.cos(result.between(41)[0].pose.heading) < -0.9
    assert misses(result._replace(estimates=result.between(52)), places).max() < 2
    assert result.estimates[-1].resets == 1


def test_a_receiver_that_repeats_its_last_position_does_not_stop_the_vehicle():
    measurements, places = steered(speeds(15.0), straight, 60)
    last = next(each for each in measurements if type(each) is Fix and each.time == START + 30)
    result = follow(changed(without_camera(measurements), Fix,
                            lambda fix: replace(last, time=fix.time, velocity=(0.0, 0.0)), 31, 41), FREEWAY)
    assert (result.warnings, misses(result, places).max() < 1) == ('', True)
    assert [each.outlier for each in result.between(30, 42)] == [False] + [True] * 10 + [False]
    assert result.between(40)[0].context.time_since_fix == 10


def repeating(measurements, start, end, **changes):
    last = next(each for each in measurements if type(each) is Fix and each.time == START + start)
    return changed(measurements, Fix, lambda fix: replace(last, time=fix.time, **changes), start + 0.01, end)


def test_nor_does_it_pull_the_vehicle_back_when_that_slows_down():
    measurements, places = steered(speeds(15.0, (32, 0.0), (45, 1.5)), straight, 60)
    result = follow(repeating(without_camera(measurements), 30, 60, velocity=(0.0, 0.0)), FREEWAY)
    assert misses(result, places).max() < 1.5


def test_a_position_that_is_held_at_a_stop_is_used():
    measurements, _ = steered(speeds(15.0, (10, 0.0)), straight, 200)
    result = follow(repeating(without_camera(measurements), 17, 200, velocity=(0.0, 0.0)), FREEWAY)
    assert {(each.lane_id, each.outlier) for each in result.estimates} == {('right', False)}


@pytest.mark.parametrize('changes', [{}, {'velocity': (0.0, 0.0), 'position_covariance': Covariance.from_sigma(9.0)}],
                         ids=['with its velocity', 'with a growing covariance'])
def test_without_odometry_a_repeated_position_is_refused(changes):
    measurements, _ = steered(speeds(15.0), swerve(35, 15.0), 90)
    fixes, refused = [each for each in measurements if type(each) is Fix], []
    estimates = list(match(FREEWAY, repeating(fixes, 30, 80, **changes), on_refused=lambda _, why: refused.append(why)))
    assert estimates == list(match(FREEWAY, fixes[:31] + fixes[80:]))
    assert (len(refused), 'repeats an old position' in str(refused[-1])) == (49, True)


@pytest.mark.parametrize('velocity', [True, False])
def test_but_not_one_that_is_held_at_a_stop_while_its_accuracy_changes(velocity):
    measurements, _ = steered(speeds(15.0, (10, 0.0)), straight, 30, rate=10, velocity=velocity)
    fixes = repeating([each for each in measurements if type(each) is Fix], 16, 30,
                      position_covariance=Covariance.from_sigma(0.6))
    assert len(list(match(FREEWAY, fixes))) == len(fixes)


def test_the_answers_to_a_repeated_position_are_withdrawn_as_dead_reckoning_is():
    measurements, _ = steered(speeds(15.0), straight, 45)
    result = follow(repeating(without_camera(measurements), 30, 45), FREEWAY, TrackerConfig(max_outage=8))
    assert [each.status for each in result.between(31)] == [Status.IN_LANE] * 8 + [Status.STALE] * 6


def test_a_yaw_rate_that_has_never_changed_is_not_used_until_it_does():
    measurements = changed(without_camera(WEAVING), Odometry, lambda sample: sample._replace(yaw_rate=0.0), 0, 9)
    result = follow(measurements, FREEWAY)
    assert (result.use(Sensor.YAW_RATE, 2, 9), result.use(Sensor.YAW_RATE, 10)) == (0, 1)
    assert ('the yaw rate has never changed' in result.warnings, result.faults) == (True, {})
