"""gpsd_client and NovAtel's driver, with the fields that their sources fill."""
import math

import pytest
from support.driver_messages import plain_message
from support.receiver_output import START

from lane_hmm_ros.drivers import DRIVERS, EpochAssembler, MessageType

FIX, GPS_FIX = MessageType.NAV_SAT_FIX, MessageType.GPS_FIX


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
