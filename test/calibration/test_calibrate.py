"""`calibrate` on simulated drives whose faults are known, and on real ones."""
import math
from dataclasses import replace

import numpy as np
import pytest
from support.reference import reference
from support.sensor_drives import FREEWAY
from support.vehicles import AVENUE, DEFAULTS, driven, reference_of

from lane_hmm_ros import LogError, TrackerConfig, load_map, match, read_log
from lane_hmm_ros.evaluation import calibration
from lane_hmm_ros.evaluation.calibration import Verdict, calibrate
from lane_hmm_ros.evaluation.calibration.findings import PARAMETERS
from lane_hmm_ros.evaluation.calibration.pieces import Streams
from lane_hmm_ros.evaluation.metrics import judge, measure
from lane_hmm_ros.evaluation.reference import Reference

pytestmark = pytest.mark.filterwarnings('error::RuntimeWarning')

MOUNTED = TrackerConfig(fix_delay=0.15, antenna_forward=1.4, antenna_left=-0.5)
EQUIPPED = replace(MOUNTED, velocity_delay=0.3, speed_delay=0.2, speed_factor=1.04, yaw_rate_delay=0.3,
                   yaw_rate_factor=0.93, camera_delay=0.15, camera_factor=1.12, camera_left=0.25)
SENSORS = {'odometry_rate': 10.0, 'camera_rate': 2.0, 'side_slip': 0.0}


def calibrated(streams, true_fixes, config=DEFAULTS, lane_map=AVENUE):
    return calibrate(lane_map, streams, reference_of(true_fixes, lane_map), config)


def pose_error(streams, true_fixes, config):
    estimates = list(match(AVENUE, streams.fixes, config))
    return measure(AVENUE, judge(estimates, reference_of(true_fixes))).pose_error.mean


def assert_placed(config, vehicle):
    assert config.fix_delay == pytest.approx(vehicle.fix_delay, abs=0.02)
    assert math.hypot(config.antenna_forward - vehicle.antenna_forward,
                      config.antenna_left - vehicle.antenna_left) < 0.15


@pytest.mark.parametrize(('seed', 'delay', 'settings'), [
    (101, 0.15, {}), (102, -0.1, {}), (103, 0.6, {}), (104, 0.25, {'positions_only': True, 'rate': 5.0})])
def test_it_recovers_the_delay_and_the_antenna_and_halves_the_error_of_an_unseen_drive(seed, delay, settings):
    vehicle = replace(MOUNTED, fix_delay=delay)
    found = calibrated(*driven(vehicle, seed=seed, duration=600.0, **settings))
    assert_placed(found.config, vehicle)
    assert found.after.mean_loss < found.before.mean_loss
    unseen = driven(vehicle, seed=seed + 100, duration=200.0, **settings)
    assert pose_error(*unseen, found.config) < pose_error(*unseen, DEFAULTS) / 2


def test_a_noisy_reference_with_gaps_and_another_datum_biases_nothing():
    streams, true_fixes = driven(MOUNTED, seed=105, duration=600.0, rate=10.0)
    noise = np.random.default_rng(0).normal(0, 0.02, (len(true_fixes), 2))
    noisy = [replace(fix, lat=fix.lat + (north + 1.0) / 111_200, lon=fix.lon + east / 90_000)
             for fix, (east, north) in zip(true_fixes, noise, strict=True) if fix.time % 40 < 35]
    assert_placed(calibrated(streams._replace(fixes=streams.fixes[::10]), noisy).config, MOUNTED)


def test_a_timer_that_repeats_each_fix_is_no_delay():
    streams, true_fixes = driven(seed=106, duration=400.0)
    repeated = [replace(fix, time=fix.time + k / 4) for fix in streams.fixes for k in range(4)]
    assert calibrated(streams._replace(fixes=repeated), true_fixes).verdicts['fix_delay'] is Verdict.AGREES


def test_each_sensors_delay_and_scale_lies_in_its_interval():
    found = calibrated(*driven(EQUIPPED, seed=107, duration=900.0, **SENSORS))
    for name in (name for name, each in PARAMETERS.items() if not each.is_noise):
        finding = found.findings[name]
        assert finding.value == pytest.approx(getattr(EQUIPPED, name), abs=3 * finding.sigma), name
        assert finding.differs_from(DEFAULTS), name
        is_fitted = found.verdicts[name] is Verdict.FITTED
        assert getattr(found.config, name) == (round(finding.value, 3) if is_fitted else getattr(DEFAULTS, name))
    assert found.verdicts['camera_factor'] is Verdict.FITTED


def test_it_measures_the_error_and_the_driver():
    found = calibrated(*driven(seed=108, duration=3000.0, accuracy_factor=0.25, keep_left=0.7)).findings
    for name, true in {'position_sigma_factor': 4.0, 'bias_time': 90.0, 'lane_keeping_sigma': 1.0,
                       'lane_change_interval': 30.0}.items():
        low, high = found[name].interval
        assert low < true < high < 4 * low, name


def test_a_receiver_that_claims_too_much_is_scaled_by_the_fit_of_the_priors(monkeypatch):
    searches = []
    monkeypatch.setattr(calibration, 'Search', lambda ranges, make=calibration.Search: searches.append(ranges) or
                        make(ranges))
    found = calibrated(*driven(seed=110, duration=1200.0, mean_error=1.5, accuracy_factor=0.1))
    low, high = searches[0]['position_sigma_factor']
    assert 5 < 0.95 * low < found.config.position_sigma_factor < 1.05 * high
    assert found.after.sure_wrong < found.before.sure_wrong


def test_a_size_beyond_its_limits_is_fitted_within_them():
    found = calibrated(*driven(seed=117, duration=600.0, mean_error=3.0, accuracy_factor=0.01))
    assert found.findings['position_sigma_factor'].value > 50
    assert found.verdicts['position_sigma_factor'] is Verdict.FITTED and 5 < found.config.position_sigma_factor <= 20


def test_an_open_sky_never_makes_it_surer_but_a_city_may():
    settings = {'seed': 110, 'duration': 1500.0, 'accuracy_factor': 5.0, 'lane_change_interval': 150.0}
    calm, rough = (calibrated(*driven(city_error=size, **settings)) for size in (0.0, 5.0))
    for name in 'position_sigma_factor', 'lane_keeping_sigma', 'lane_change_interval':
        assert calm.verdicts[name] is Verdict.TOO_SURE
        assert getattr(calm.config, name) == getattr(DEFAULTS, name)
        assert rough.verdicts[name] in (Verdict.FITTED, Verdict.NO_BETTER)


def test_a_sound_vehicle_keeps_its_defaults():
    found = calibrated(*driven(seed=111, duration=600.0, **SENSORS))
    assert found.config == DEFAULTS and found.before == found.after
    assert found.verdicts['fix_delay'] is found.verdicts['speed_factor'] is Verdict.AGREES


def test_a_straight_road_does_not_take_the_receivers_error_for_the_antenna():
    for seed in range(5):
        found = calibrated(*driven(lane_map=FREEWAY, seed=seed, duration=90.0, mean_error=1.5), lane_map=FREEWAY)
        assert found.verdicts['antenna_left'] is found.verdicts['antenna_forward'] is Verdict.NOT_SHOWN


def test_what_holds_only_on_the_fitted_part_is_not_kept():
    (late, true_fixes), (sound, _) = (driven(vehicle, seed=112, duration=330.0) for vehicle in (MOUNTED, DEFAULTS))
    found = calibrated(Streams([*late.fixes[:200], *sound.fixes[200:]]), true_fixes)
    assert found.findings['fix_delay'].value == pytest.approx(0.15, abs=0.03)
    assert found.verdicts['fix_delay'] is Verdict.NO_BETTER and found.config.fix_delay == 0


def test_a_wrong_unit_or_another_clock_is_named_and_not_written():
    streams, true_fixes = driven(seed=113, duration=400.0, **SENSORS)
    found = calibrated(streams._replace(
        odometry=[each._replace(speed=3.6 * each.speed) for each in streams.odometry],
        gyro=[each._replace(time=each.time + 7.0) for each in streams.gyro],
        markings=[each._replace(time=each.time - streams.fixes[0].time) for each in streams.markings]), true_fixes)
    assert found.findings['speed_factor'].value == pytest.approx(1 / 3.6, rel=0.01)
    assert found.findings['yaw_rate_delay'].value == pytest.approx(7.0, abs=0.2)
    for name in 'speed_factor', 'yaw_rate_delay', 'camera_delay':
        assert found.verdicts[name] is Verdict.OUT_OF_RANGE
        assert getattr(found.config, name) == getattr(DEFAULTS, name)


def test_a_reference_in_gps_time_is_refused_with_its_offset():
    streams, true_fixes = driven(seed=114, duration=300.0)
    with pytest.raises(LogError, match=r'18.0\d s earlier .* add -18.0\d to --time-offset|17.99 s earlier'):
        calibrated(streams, [replace(fix, time=fix.time + 18) for fix in true_fixes])


@pytest.mark.parametrize('duration', [1.0, 20.0])
def test_a_moment_of_driving_shows_nothing(duration, caplog):
    found = calibrated(*driven(MOUNTED, duration=duration))
    assert found.config == DEFAULTS and set(found.verdicts.values()) == {Verdict.NOT_SHOWN}
    assert 'which shows nothing' in caplog.text


def test_a_log_against_itself_and_dead_sensors_are_no_trouble():
    streams, true_fixes = driven(seed=115, duration=100.0, **SENSORS)
    found = calibrated(Streams(true_fixes, [each._replace(speed=math.nan, yaw_rate=0.0) for each in streams.odometry],
                               [each._replace(left=None, right=0.0) for each in streams.markings]), true_fixes)
    assert found.config.fix_delay == 0 and found.config.yaw_rate_factor == 1
    assert found.verdicts['speed_factor'] is found.verdicts['camera_factor'] is Verdict.NOT_SHOWN


def test_a_wild_sample_spoils_nothing():
    streams, true_fixes = driven(EQUIPPED, seed=118, duration=200.0, **SENSORS)
    streams.odometry[50] = streams.odometry[50]._replace(speed=1e300)
    streams.markings[40:60] = [each._replace(left=1e300) for each in streams.markings[40:60]]
    found = calibrated(streams, true_fixes).findings
    assert (found['speed_factor'].value, found['camera_factor'].value) == pytest.approx((1.04, 1.12), abs=0.02)


def test_a_long_drive_is_scored_within_the_budget(monkeypatch):
    monkeypatch.setattr(calibration, 'HELD_OUT_STEPS', 300)
    streams, true_fixes = driven(MOUNTED, seed=116, duration=1500.0)
    shares = []
    found = calibrate(AVENUE, streams, reference_of(true_fixes), DEFAULTS, shares.append)
    assert 100 < found.after.fixes < 300 and found.fitted_on > 1000
    assert shares == sorted(shares) and 0 <= shares[0] < shares[-1] <= 1


def test_the_real_freeway_drive_is_stamped_early():
    folder = reference('streets/freeway')
    lane_map = load_map(folder / 'map.yaml')
    found = calibrate(lane_map, Streams(list(read_log(folder / 'gnss.csv'))),
                      Reference(lane_map, read_log(folder / 'rtk.csv'), DEFAULTS), DEFAULTS)
    assert found.config == replace(DEFAULTS, fix_delay=found.config.fix_delay,
                                   velocity_delay=found.config.velocity_delay)
    assert found.config.fix_delay == pytest.approx(-0.12, abs=0.02)
    assert found.after.mean_pose_error < 0.5 < 2 < found.before.mean_pose_error
