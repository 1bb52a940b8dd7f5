"""Single bad stamps and values among sound samples, and a gyro in a stream of its own."""
import functools
from dataclasses import replace

import pytest
from support.ros_road import START
from support.sensor_drives import FREEWAY, follow, speeds, steered, swerve, without_camera

from lane_hmm_ros import Fix, LaneMarkings, Odometry, Sensor, Tracker, match
from lane_hmm_ros.errors import InvalidSampleError

ALL, _ = steered(speeds(15.0, (2, 10.0), (8, 16.0)), swerve(15, 16.0), 26,
                 error=lambda time: None if 14 < time < 21 else 0j)
MEASUREMENTS = without_camera(ALL)
FIXES, ODOMETRY = ([each for each in ALL if type(each) is kind] for kind in (Fix, Odometry))


@functools.cache
def clean():
    return list(match(FREEWAY, FIXES, odometry=ODOMETRY))


def assert_as_clean(estimates, since=0):
    ours, theirs = ([each for each in run if START + since <= each.time < START + 26] for run in (estimates, clean()))
    assert [each.time for each in ours] == pytest.approx([each.time for each in theirs], abs=1e-3)
    assert [each.pose.y for each in ours] == pytest.approx([each.pose.y for each in theirs], abs=0.3)
    assert ours[-1].lane_id == 'middle'


@pytest.mark.parametrize(('shift', 'places'), [
    *((shift, [place]) for shift in (86_400, 1.5, -START, 1e18) for place in (0, 320)),
    (86_400, [320, 321, 322])], ids=str)
def test_wild_stamps_in_recorded_odometry_cost_nothing(shift, places):
    odometry = [each._replace(time=each.time + shift * (k in places)) for k, each in enumerate(ODOMETRY)]
    assert_as_clean(list(match(FREEWAY, FIXES, odometry=odometry)))


@pytest.mark.parametrize('shift', [86_400, 1.5, -START])
def test_nor_does_one_that_arrives_live(shift):
    wild = ODOMETRY[320]
    result = follow([each._replace(time=each.time + shift) if each is wild else each for each in MEASUREMENTS], FREEWAY)
    assert (result.warnings, result.use(Sensor.YAW_RATE, 1), result.estimates[-1].lane_id) == ('', 1, 'middle')


@pytest.mark.parametrize('place', [0, 5])
def test_a_fix_with_a_wild_stamp_costs_the_odometry_nothing(place):
    fixes = [replace(fix, time=fix.time + 86_400 * (k == place)) for k, fix in enumerate(FIXES)]
    assert_as_clean(list(match(FREEWAY, fixes, odometry=ODOMETRY)), since=7)


def test_stamps_in_nanoseconds_are_refused():
    warnings = []
    tracker = Tracker(FREEWAY, warn=warnings.append)
    tracker.update(replace(FIXES[0], time=START * 1e9))
    with pytest.raises(InvalidSampleError, match=r'1\.75e\+18, which is too large for seconds'):
        tracker.add(Odometry(START * 1e9, 15.0, 0.0))
    assert 'too large for seconds' in warnings[0]


def test_fixes_in_nanoseconds_do_not_hang_samples_in_seconds(caplog):
    fixes = [replace(fix, time=fix.time * 1e9) for fix in FIXES[:6]]
    assert len(list(match(FREEWAY, fixes, odometry=ODOMETRY, output_rate=10.0))) == 6
    assert 'too large for seconds' in caplog.text


@pytest.mark.parametrize('places', [[1, 2, 3], [100], [318, 319, 320, 321]], ids=str)
@pytest.mark.parametrize('code', [{'speed': 655.35 / 3.6}, {'speed': 255 / 3.6}, {'speed': -327.68}, {'yaw_rate': 2.86},
                                  {'yaw_rate': 5.72}], ids=str)
def test_a_code_for_not_available_is_a_missing_sample(caplog, code, places):
    odometry = [each._replace(**code) if k in places else each for k, each in enumerate(ODOMETRY)]
    assert_as_clean(list(match(FREEWAY, FIXES, odometry=odometry)))
    assert ('not available' in caplog.text, 'set aside' in caplog.text) == (True, False)


@pytest.mark.parametrize(('place', 'rate'), [(0, 2.86), (0, 0.6), (1, 1.4), (320, -1.4)])
def test_a_single_leap_of_the_yaw_rate_is_skipped(caplog, place, rate):
    odometry = [each._replace(yaw_rate=rate) if k == place else each for k, each in enumerate(ODOMETRY)]
    estimates = list(match(FREEWAY, FIXES, odometry=odometry))
    assert_as_clean(estimates)
    assert 'set aside' not in caplog.text


def test_a_cameras_code_costs_only_its_own_side():
    result = follow([each._replace(left=255.0) if type(each) is LaneMarkings else each for each in ALL], FREEWAY)
    assert (result.warnings, result.use(Sensor.CAMERA, 2, 14)) == ('', 1)


@pytest.mark.parametrize('clock', [0.0, -START])
def test_a_gyro_of_its_own_replaces_the_odometrys_yaw_rate_on_any_clock(clock):
    wheels = [each._replace(yaw_rate=0.3) for each in ODOMETRY]
    gyro = [Odometry(each.time + clock, 99.0, each.yaw_rate) for each in ODOMETRY]
    assert_as_clean(list(match(FREEWAY, FIXES, odometry=wheels, gyro=gyro)))
