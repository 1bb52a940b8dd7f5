from dataclasses import replace

import pytest
from support.receiver_output import drive, gga, nav_cov, nav_pvt, nav_pvt_payload, ubx_frame

from lane_hmm_ros.errors import LogError
from lane_hmm_ros.fix import Quality

pytest.importorskip('pyubx2')

SENT = drive(8, 0.25)
FRAMES = [nav_pvt(fix) for fix in SENT]
RTCM = b'\xd3\x00\x08' + b'\x3e\xd0\xb5\x62\x01\x07\x5c\x00' + b'\x12\x34\x56'  # its payload looks like a frame's start
POSITION, VELOCITY = (0.25, -0.125, 0.5), (0.0625, 0.03125, 0.125)


def test_nav_pvt_among_other_protocols(read):
    others = gga('221320').encode() + RTCM + ubx_frame(2, 0x15, bytes(range(200)))
    assert read(others.join(FRAMES)) == (SENT, 0)


def test_nav_cov_goes_to_its_own_epoch_only(read):
    covariances = [nav_cov(fix, POSITION, VELOCITY, valid=fix is not SENT[4]) for fix in SENT]
    fixes, _ = read(b''.join([FRAMES[0], covariances[0], covariances[1], FRAMES[1], covariances[2], FRAMES[3],
                              FRAMES[4], covariances[4]]))
    full = [replace(fix, position_covariance=POSITION, velocity_covariance=VELOCITY) for fix in SENT[:2]]
    assert fixes == [*full, SENT[3], SENT[4]]


def test_quality_and_u_blox_7(read):
    fixes, _ = read(nav_pvt(SENT[0], fix_type=0, flags=0) + nav_pvt(SENT[1], flags=131)
                    + ubx_frame(1, 7, nav_pvt_payload(SENT[2])[:84]))
    assert [fix.quality for fix in fixes[:2]] == [Quality.NO_FIX, Quality.RTK_FIXED]
    assert fixes[2] == SENT[2]


@pytest.mark.parametrize('place', [0, 3, 4, 5, 30, 99], ids=['sync', 'id', 'length', 'length', 'data', 'checksum'])
def test_a_damaged_byte_costs_one_fix(read, place):
    damaged = bytearray(FRAMES[2])
    damaged[place] ^= 0x02
    assert read(b''.join([*FRAMES[:2], damaged, *FRAMES[3:]])) == (SENT[:2] + SENT[3:], 1)


def test_cut_at_both_ends(read):
    assert read(b''.join(FRAMES)[40:-40]) == (SENT[1:-1], 2)


def test_without_nav_pvt_the_message_says_what_to_enable(read):
    with pytest.raises(LogError, match='enable UBX-NAV-PVT'):
        read(ubx_frame(2, 0x15, bytes(16)) * 3)
