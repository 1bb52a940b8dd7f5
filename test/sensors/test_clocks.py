"""Sensors on other clocks, fixes that come late, and odometry that comes early."""
import re

import numpy as np
import pytest
from support.sensor_drives import AVENUE, UNSEEN, arriving, assert_unharmed, drive, follow, on_time, spoiled

from lane_hmm_ros import Sensor, match

ALL = Sensor.SPEED | Sensor.YAW_RATE
YEARS = 1e8


def shifted(samples, offset, *stretch):
    return spoiled(samples, lambda sample, first: sample._replace(time=sample.time + offset), *stretch)


def said_offset(warnings, name):
    size, side = re.search(rf'clock of the {name} is ([\d.]+) s (ahead|behind)', warnings).groups()
    return float(size) * (1 if side == 'ahead' else -1)


@pytest.mark.parametrize('offset', [0.5, -1.0, 18.0, -18.0, 100.0, -100.0, 3600.0, -YEARS])
def test_the_clock_of_a_file_is_found(offset, caplog):
    odometry = [sample for _, sample in shifted(drive().odometry, offset)]
    estimates = list(match(AVENUE, drive().fixes, odometry=odometry))
    assert said_offset(caplog.text, 'wheel speed') == pytest.approx(offset, abs=0.25)
    assert 'stopped' not in caplog.text
    assert ALL in estimates[-1].context.sensors
    assert_unharmed(estimates, drive(), UNSEEN)


@pytest.mark.parametrize('offset', [18.0, -100.0, YEARS])
def test_and_that_of_a_cameras_file(offset, caplog):
    markings = [sample for _, sample in shifted(drive().markings, offset)]
    estimates = list(match(AVENUE, drive().fixes, markings=markings))
    assert said_offset(caplog.text, 'camera') == pytest.approx(offset, abs=0.4)
    assert_unharmed(estimates, drive())


@pytest.mark.parametrize('offset', [1.0, -1.0, 18.0, -3600.0, YEARS])
def test_the_order_of_arrival_shows_a_clock(offset):
    simulated = drive()
    result = follow(arriving(shifted(simulated.odometry, offset), shifted(simulated.markings, offset),
                             on_time(simulated.fixes)))
    for name in 'yaw rate', 'camera':
        assert f'clock of the {name}' in result.warnings
        assert said_offset('\n'.join(result.faults.values()), name) == pytest.approx(offset, abs=0.4)
    assert 'stopped' not in result.warnings
    assert result.use(ALL, 90) == 1
    assert_unharmed(result.estimates, simulated, UNSEEN)


@pytest.mark.parametrize('offset', [0.05, -0.05])
def test_a_small_offset_does_no_harm(offset):
    result = follow(arriving(shifted(drive().odometry, offset), on_time(drive().fixes)))
    assert result.use(ALL, 5) == 1
    assert_unharmed(result.estimates, drive())


def test_a_clock_that_steps_is_followed():
    result = follow(arriving(shifted(drive().odometry, -500.0, 30, 70), on_time(drive().fixes)))
    assert (result.use(ALL, 40, 70), result.use(ALL, 80), result.faults) == (1, 1, {})
    assert_unharmed(result.estimates, drive())


@pytest.mark.parametrize('lateness', [0.3, 1.5])
def test_late_fixes_are_named_and_change_no_answer(lateness):
    simulated = drive(rate=5.0, duration=40.0)
    prompt, late = (follow(arriving(on_time(simulated.odometry), on_time(simulated.fixes, each)))
                    for each in (0, lateness))
    assert re.fullmatch('the fixes arrive .* later .*', late.warnings)
    assert [each.pose for each in late.estimates] == [each.pose for each in prompt.estimates]


@pytest.mark.parametrize('mode', ['realtime', 'batch'])
def test_rows_stay_in_order_when_dead_reckoning_overtakes_a_fix(mode):
    simulated = drive(duration=60.0)
    fixes = [(fix.time + 0.9 * (k % 20 == 19), fix) for k, fix in enumerate(simulated.fixes)]
    measurements = arriving(on_time(simulated.odometry), fixes)
    assert len(follow(measurements).estimates) > len(fixes)
    estimates = list(match(AVENUE, measurements, mode=mode))
    assert np.diff([each.time for each in estimates]).min() > 0
    assert sum(not each.context.dead_reckoned for each in estimates) == len(fixes)


@pytest.mark.parametrize('latency', [-0.01, 0.15])
def test_a_camera_that_trails_the_fixes_is_used(latency):
    simulated = drive(rate=5.0, duration=30.0)
    views = [(view.time + abs(latency), view._replace(time=view.time - min(latency, 0))) for view in simulated.markings]
    assert follow(arriving(views, on_time(simulated.fixes))).use(Sensor.CAMERA, 5) > 0.5


@pytest.mark.parametrize(('first_fix', 'first_sample'), [(10, 0), (70, 0), (0, 10), (0, 70)])
def test_logs_that_start_apart_on_one_clock_are_left_alone(first_fix, first_sample, caplog):
    estimates = list(match(AVENUE, drive().fixes[first_fix:], odometry=drive().odometry[20 * first_sample:],
                           markings=drive().markings[5 * first_sample:]))
    assert (caplog.text, estimates[0].time) == ('', drive().fixes[first_fix].time)
    assert ALL in estimates[-1].context.sensors


def test_a_row_depends_on_no_later_input():
    simulated = drive(duration=80.0, tunnel_interval=50.0, tunnel_duration=15.0, city_error=3.0)
    in_kmh = spoiled(simulated.odometry, lambda sample, first: sample._replace(speed=3.6 * sample.speed), 20, 26)
    odometry = [sample for _, sample in in_kmh]

    def rows(seconds):
        fixes, samples, views = ([each for each in stream if each.time <= simulated.fixes[0].time + seconds]
                                 for stream in (simulated.fixes, odometry, simulated.markings))
        return [(each.time, each.lane_id, each.probability, each.pose, each.context)
                for each in match(AVENUE, fixes, odometry=samples, markings=views)]

    whole = rows(80)
    for seconds in 21, 43, 52:
        part = rows(seconds)
        assert part == whole[:len(part)]
        assert part[-1][0] == pytest.approx(whole[0][0] + seconds, abs=0.3)
