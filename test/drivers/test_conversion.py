import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.driver_messages import plain_message
from support.receiver_output import START, drive

from lane_hmm_ros.drivers import DRIVERS, EpochAssembler, MessageType, driver_named, messages_for
from lane_hmm_ros.drivers.gps_time import gps_to_unix, time_of_week, week_to_unix
from lane_hmm_ros.errors import ConfigError
from lane_hmm_ros.fix import Covariance, Fix, Quality

HEADER = {'stamp': {'sec': START, 'nanosec': 250_000_000}}
GENERIC = DRIVERS['generic']


def observe(driver, *messages):
    assembler = EpochAssembler(driver)
    for kind, fields in messages:
        assembler.add(kind, plain_message(fields), 0.0)
    epoch, = assembler.drain(math.inf)
    return epoch.fix


def nav_sat_fix(status=0, matrix=(0.25, 0, 0, 0, 0.25, 0, 0, 0, 1), altitude=255_123 * 1e-3, known=2):
    return MessageType.NAV_SAT_FIX, {'header': HEADER, 'status': {'status': status}, 'latitude': 340_011_146 * 1e-7,
                                     'longitude': -1_173_392_998 * 1e-7, 'altitude': altitude,
                                     'position_covariance': matrix, 'position_covariance_type': known}


def twist(x=7578 * 1e-3, y=-731 * 1e-3, xx=(120 * 1e-3)**2, yy=(120 * 1e-3)**2):
    return MessageType.TWIST_WITH_COVARIANCE, {
        'header': HEADER, 'twist': {'twist': {'linear': {'x': x, 'y': y}}, 'covariance': [xx, *[0] * 6, yy, *[0] * 28]}}


def nav_pvt(fix_type=3, flags=1):
    return MessageType.NAV_PVT, {
        'i_tow': 252_818_250, 'year': 2023, 'month': 11, 'day': 14, 'hour': 22, 'min': 13, 'sec': 21,
        'nano': -750_000_000, 'fix_type': fix_type, 'flags': flags, 'lat': 340_011_146, 'lon': -1_173_392_998,
        'height': 255_123, 'h_acc': 500, 'vel_e': 7578, 'vel_n': -731, 's_acc': 120}


def gps_fix(status=0, motion_source=0, **fields):
    return MessageType.GPS_FIX, {
        **nav_sat_fix(known=0)[1], 'status': {'status': status, 'motion_source': motion_source, 'position_source': 1},
        'time': 0.0, 'speed': 10.0, 'track': 270.0, 'err': 0.0, 'err_horz': 0.0, 'err_speed': 0.0, **fields}


def nav_cov(position_valid=1):
    return MessageType.NAV_COV, {
        'i_tow': 252_818_250, 'pos_cov_valid': position_valid, 'vel_cov_valid': 1, 'pos_cov_nn': 0.2,
        'pos_cov_ne': -0.01, 'pos_cov_ee': 0.05, 'vel_cov_nn': 0.004, 'vel_cov_ne': 0.001, 'vel_cov_ee': 0.01}


def test_ublox_gps_gives_one_observation_by_either_route():
    driver = DRIVERS['ublox_gps']
    standard = observe(driver, nav_sat_fix(), twist())
    assert standard == observe(driver, nav_pvt()) == observe(driver, nav_pvt(), nav_sat_fix(), twist())
    assert standard.position_covariance == (0.125, 0, 0.125)
    assert standard.velocity_covariance == pytest.approx((0.0072, 0, 0.0072))
    assert standard.time == START + 0.25


def test_generic_takes_covariances_at_face_value():
    fix = observe(GENERIC, nav_sat_fix(matrix=(0.3, 0.1, 0, 0.1, 0.2, 0, 0, 0, 1)), twist(xx=0.01, yy=0.04))
    assert (fix.position_covariance, fix.velocity_covariance) == ((0.3, 0.1, 0.2), (0.01, 0, 0.04))


@pytest.mark.parametrize('route', [[nav_pvt()], [nav_sat_fix(), twist()]])
def test_nav_cov_turns_from_north_east_and_wins_where_valid(route):
    fix = observe(DRIVERS['ublox_gps_3'], *route, nav_cov())
    assert (fix.position_covariance, fix.velocity_covariance) == ((0.05, -0.01, 0.2), (0.01, 0.001, 0.004))
    assert observe(DRIVERS['ublox_gps_3'], *route, nav_cov(position_valid=0)).position_covariance == (0.125, 0, 0.125)


def test_ned_velocities_become_east_and_north():
    fix = observe(replace(GENERIC, velocity_frame='ned'), nav_sat_fix(), twist(1.0, 2.0, 0.01, 0.04))
    assert (fix.velocity, fix.velocity_covariance) == ((2.0, 1.0), (0.04, 0, 0.01))
    ned = MessageType.UBX_NAV_VEL_NED, {'header': HEADER, 'itow': 5, 'vel_n': 100, 'vel_e': -250, 's_acc': 20}
    fix = observe(DRIVERS['ublox_dgnss'], nav_sat_fix(), ned)
    assert (*fix.velocity, *fix.velocity_covariance) == pytest.approx((-2.5, 1.0, 0.02, 0, 0.02))


@pytest.mark.parametrize('variance', [0.0, -1.0, math.inf, math.nan])
def test_what_is_invalid_is_absent(variance):
    fix = observe(GENERIC, nav_sat_fix(matrix=[variance, 0, 0, 0] * 3, altitude=math.nan), twist(x=math.nan))
    assert (fix.alt, fix.velocity, fix.position_covariance, fix.velocity_covariance) == (None,) * 4
    assert fix.defect is None


@pytest.mark.parametrize(('fix_type', 'flags', 'quality'), [
    (0, 0, Quality.NO_FIX), (3, 0, Quality.NO_FIX), (1, 1, Quality.NO_FIX), (5, 1, Quality.NO_FIX),
    (3, 1, Quality.STANDALONE), (4, 3, Quality.DIFFERENTIAL), (3, 67, Quality.RTK_FLOAT),
    (3, 131, Quality.RTK_FIXED)])
def test_nav_pvt_quality(fix_type, flags, quality):
    assert observe(DRIVERS['ublox_gps'], nav_pvt(fix_type, flags)).quality is quality


def test_a_nav_pvt_that_marks_its_position_invalid_is_no_fix():
    kind, fields = nav_pvt()
    assert observe(DRIVERS['ublox_gps'], (kind, {**fields, 'reserved1': [1, 0, 0, 0, 0, 0]})).quality is Quality.NO_FIX


def test_a_covariance_of_unknown_type_is_a_placeholder():
    assert observe(GENERIC, nav_sat_fix(known=0)).position_covariance is None


def test_a_twist_with_a_variance_of_minus_one_is_no_velocity_but_one_of_zero_is():
    assert observe(GENERIC, nav_sat_fix(), twist(0.0, 0.0, xx=-1.0, yy=0.0)).velocity is None
    assert observe(GENERIC, nav_sat_fix(), twist(1.0, 2.0, xx=0.0, yy=0.0)).velocity == (1.0, 2.0)


def test_gps_fix_gives_a_track_from_north_and_bounds_at_95_percent():
    fix = observe(DRIVERS['novatel_oem7'], gps_fix(err=9.0, err_horz=2.0, err_speed=0.4))
    assert (*fix.velocity, *fix.position_covariance, *fix.velocity_covariance) == pytest.approx(
        (-10, 0, 0.5, 0, 0.5, 0.02, 0, 0.02))
    assert fix.alt is None


def test_gpsds_bounds_become_variances():
    fix = observe(DRIVERS['gpsd_client'], gps_fix(err=9.0, err_speed=30.0), nav_sat_fix(matrix=(6, 0, 0, 0, 8, 0, 0)))
    assert (fix.position_covariance, fix.velocity_covariance, fix.alt) == ((9, 0, 16), None, 255_123 * 1e-3)


@pytest.mark.parametrize(('fields', 'velocity'), [
    ({'track': math.nan}, None), ({'track': -2e10}, None), ({'speed': -2e10}, None), ({'speed': 0, 'track': 0}, None),
    ({'speed': 0, 'track': 0, 'motion_source': 4}, (0, 0))])
def test_gps_fix_without_motion(fields, velocity):
    assert observe(DRIVERS['novatel_oem7'], gps_fix(**fields)).velocity == velocity


@pytest.mark.parametrize(('status', 'bound', 'quality'), [
    (-1, 1, Quality.NO_FIX), (0, 1, Quality.STANDALONE), (33, 1, Quality.DIFFERENTIAL), (18, 0.04, Quality.RTK_FIXED),
    (18, 0, Quality.DIFFERENTIAL), (19, 1, Quality.RTK_FIXED), (20, 0.04, Quality.RTK_FLOAT),
    (34, 1, Quality.NO_FIX), (36, 1, Quality.NO_FIX)])
def test_gps_status(status, bound, quality):
    assert observe(DRIVERS['novatel_oem7'], gps_fix(status, err_horz=bound)).quality is quality


@pytest.mark.parametrize(('driver', 'status', 'variance', 'quality'), [
    ('generic', -1, 1, Quality.NO_FIX), ('ublox_dgnss', -2, 1, Quality.NO_FIX), ('generic', 7, 1, Quality.UNKNOWN),
    ('generic', -2, 1, Quality.UNKNOWN), ('generic', 2, 0, Quality.DIFFERENTIAL),
    ('ublox_gps', 2, 1, Quality.RTK_FIXED), ('ublox_dgnss', 1, 1e-4, Quality.UNKNOWN),
    ('nmea_navsat_driver', 2, 4e-4, Quality.RTK_FIXED), ('nmea_navsat_driver', 2, 16, Quality.RTK_FLOAT)])
def test_status_means_what_its_driver_means(driver, status, variance, quality):
    assert observe(DRIVERS[driver], nav_sat_fix(status, [variance, 0, 0, 0] * 3)).quality is quality


@pytest.mark.parametrize('driver', [*DRIVERS.values(), replace(GENERIC, velocity_frame='ned')])
def test_a_fix_survives_its_messages(driver):
    fix = drive(4)[3]
    back = observe(driver, *((topic.type, fields) for topic, fields in messages_for(fix, driver)))
    assert (back.time, back.lat, back.lon, back.alt) == (fix.time, fix.lat, fix.lon, fix.alt)
    assert (*back.velocity, *back.position_covariance) == pytest.approx((*fix.velocity, *fix.position_covariance))


@pytest.mark.parametrize('driver', DRIVERS.values(), ids=DRIVERS)
def test_messages_invent_nothing(driver):
    fix = Fix(START, 34.0, -117.0, quality=Quality.STANDALONE)
    assert observe(driver, *((topic.type, fields) for topic, fields in messages_for(fix, driver))) == fix


@given(st.floats(0, 2e9), st.lists(st.floats(), min_size=8, max_size=8), st.sampled_from(list(DRIVERS.values())))
def test_any_numbers_make_one_epoch(time, numbers, driver):
    fix = Fix(time, *numbers[:3], tuple(numbers[3:5]), Covariance(*numbers[5:]), Covariance(*numbers[5:]))
    back = observe(driver, *((topic.type, fields) for topic, fields in messages_for(fix, driver)))
    assert back.time == pytest.approx(time, abs=1e-6)


def test_a_time_that_fits_no_stamp_makes_no_messages():
    assert [messages_for(Fix(time, 34.0, -117.0), GENERIC) for time in (-1, math.nan, 1e12)] == [[], [], []]


def test_gps_time():
    assert week_to_unix(1930, 18) == 1_483_228_800  # the first second of 2017
    assert gps_to_unix(1_400_000_016) == 1_400_000_000  # 2014
    assert time_of_week(1_638_617_698_999_638_332) == 560_117_000
    assert time_of_week((315_964_800 + 2300 * 604_800 - 18) * 10**9 - 300_000) == 0


def test_an_unknown_driver_lists_the_known():
    with pytest.raises(ConfigError, match=r"'garmin'.*ublox_dgnss"):
        driver_named('garmin')
