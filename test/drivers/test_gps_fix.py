"""gpsd_client and NovAtel's driver, with the fields that their sources fill."""
import math
import random
from itertools import pairwise

import pytest
from support.driver_messages import plain_message
from support.receiver_output import START

from lane_hmm_ros.drivers import DRIVERS, EpochAssembler, MessageType

FIX, GPS_FIX = MessageType.NAV_SAT_FIX, MessageType.GPS_FIX
INERTIAL = 1 | 32 | 64  # position_source: satellites, gyro and accelerometer


def message(kind, stamp=0.0, *, place=0, diagonal=None, speed=0.0, time=0.0, source=1, err=math.nan):
    """`place` counts solutions that differ. Without a `diagonal` the covariance is unknown."""
    sec, nanosec = divmod(START * 10**9 + round(stamp * 1e9), 10**9)
    east, north = diagonal or (0, 0)
    return kind, plain_message({
        'header': {'stamp': {'sec': sec, 'nanosec': nanosec}}, 'latitude': 34 + place * 1e-7, 'longitude': -117.0,
        'altitude': 255.0, 'position_covariance': [east, 0, 0, 0, north, 0, 0, 0, 1],
        'position_covariance_type': 2 if diagonal else 0,
        'status': {'status': 0, 'motion_source': 2, 'position_source': source},
        'time': time, 'speed': speed, 'track': 0.0, 'err': err, 'err_horz': 0.0, 'err_speed': 0.0})


def assemble(driver, *batches):
    """The epochs of these batches of messages, with each batch queued as a whole."""
    assembler = EpochAssembler(DRIVERS[driver], {kind for batch in batches for kind, _ in batch})
    epochs = []
    for index, batch in enumerate(batches):
        for kind, content in batch:
            assembler.add(kind, content, index * 0.01)
        epochs += assembler.drain(index * 0.01)
    return epochs + assembler.drain(math.inf)


@pytest.mark.parametrize(('in_fix', 'in_gps_fix', 'variances'), [
    pytest.param((1, 8), None, (0.25, 16), id='old'),
    pytest.param((0.25, 16), (0.25, 16), (0.25, 16), id='new'),
    pytest.param((1, 8), (0.26, 16.7), (0.26, 16.7), id='new with legacy_fix_semantics'),
    pytest.param(None, None, (2, 2), id='only a horizontal bound')])
@pytest.mark.parametrize('order', [list, reversed])
@pytest.mark.parametrize('lag', [0.0, 0.3])
def test_every_gpsd_client_gives_variances(in_fix, in_gps_fix, variances, order, lag):
    epoch, = assemble('gpsd_client', *order([[message(GPS_FIX, lag, diagonal=in_gps_fix, err=4.0)],
                                             [message(FIX, diagonal=in_fix)]]))
    assert epoch.fix.position_covariance[::2] == pytest.approx(variances)


def test_a_new_gpsd_clients_gps_fix_alone_gives_its_variances():
    epoch, = assemble('gpsd_client', [message(GPS_FIX, diagonal=(0.25, 16), err=4.0)])
    assert epoch.fix.position_covariance == (0.25, 0, 16)


def test_gpsd_clients_nav_sat_fix_alone_is_read_as_the_larger_error():
    epoch, = assemble('gpsd_client', [message(FIX, diagonal=(0.25, 8))])
    assert epoch.fix.position_covariance == (0.25, 0, 16)


def published(stamp, kinds=(GPS_FIX, FIX), **fields):
    """Each message is stamped as it leaves."""
    return [message(kind, stamp + index * 3e-5, **fields) for index, kind in enumerate(kinds)]


def seconds(epochs):
    return [round(epoch.stamp / 1e9 - START, 3) for epoch in epochs]


@pytest.mark.parametrize('driver', ['novatel_oem7', 'gpsd_client'])
@pytest.mark.parametrize('kinds', [(GPS_FIX, FIX), (FIX, GPS_FIX), (GPS_FIX,)])
@pytest.mark.parametrize('period', [0.05, 1.0])
@pytest.mark.parametrize(('speed', 'step'), [(8.0, 1), (0.3, 1), (0.0, 1), (0.0, 0)])
def test_each_solution_counts_once_by_its_own_time(driver, kinds, period, speed, step):
    epochs = assemble(driver, *(
        published((index + lag) * period, kinds, place=index * step, speed=speed, time=1e9 + index * period)
        for index in range(10) for lag in (0, 0.1, 0.7)))
    assert seconds(epochs) == pytest.approx([index * period for index in range(10)])


@pytest.mark.parametrize('kinds', [(GPS_FIX, FIX), (GPS_FIX,), (FIX,)])
@pytest.mark.parametrize(('speed', 'step'), [(8.0, 1), (0.3, 1), (0.0, 1), (0.0, 0)])
def test_novatels_positions_at_10_hz_count_once_under_inertial_times_at_50_hz(kinds, speed, step):
    epochs = assemble('novatel_oem7', *(
        published(tick / 50, kinds, place=tick // 5 * step, speed=speed, time=1e9 + tick / 50, source=INERTIAL)
        for tick in range(100)))
    assert seconds(epochs) == pytest.approx([index / 10 for index in range(20)])


@pytest.mark.parametrize('ticks', [2, 10, 50])
def test_a_held_position_keeps_the_rate_that_driving_has_shown(ticks):
    epochs = assemble('novatel_oem7', *(
        published(tick / 50, place=min(tick // ticks, 5), speed=8.0 * (tick < 5 * ticks), time=1e9 + tick / 50,
                  source=INERTIAL) for tick in range(12 * ticks)))
    assert seconds(epochs) == pytest.approx([index * ticks / 50 for index in range(12)])


def test_gpsd_clients_held_position_without_a_time_outlasts_uneven_polling():
    chance = random.Random(0)
    stamps = [second + chance.uniform(0, 0.1) for second in range(60)]
    epochs = assemble('gpsd_client', *(published(stamp + lag, place=min(index, 10), speed=8.0 * (index < 10))
                                       for index, stamp in enumerate(stamps) for lag in (0, 0.1)))
    assert seconds(epochs) == pytest.approx(stamps, abs=1e-3)


def test_an_outage_does_not_slow_the_answers_for_a_held_position():
    epochs = assemble('gpsd_client', published(0, place=1, speed=8.0), published(60, place=2, speed=8.0),
                      *(published(second) for second in range(61, 70)))
    assert max(later - earlier for earlier, later in pairwise(seconds(epochs)[1:])) == 1
    assert len(epochs) == 11


def test_a_left_over_gps_fix_costs_a_held_position_no_epoch():
    def report(second, lag):  # with use_gps_time, only the GPSFix has the host's clock
        return [message(GPS_FIX, second + lag, time=1e9 + second), message(FIX, second)]

    epochs = assemble('gpsd_client', *(report(second, 0.2) + report(second, 0.3) for second in range(5)))
    assert seconds(epochs) == [0, 1, 2, 3, 4]
