from dataclasses import replace

import pytest
from support.receiver_output import (
    START,
    drive,
    gga,
    hnr_pvt,
    nav_cov,
    nav_ecef,
    nav_hpposllh,
    nav_posllh,
    nav_pvat,
    nav_pvt,
    nav_pvt_payload,
    nav_status,
    nav_timegps,
    nav_velned,
    rmc,
    time_of_week,
    ubx_frame,
)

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


def test_a_time_only_fix_and_an_invalid_position_are_no_fixes(read, caplog):
    fixes, _ = read(nav_pvt(SENT[0], invalid=True) + FRAMES[1] + nav_pvt(SENT[2], fix_type=5))
    assert [fix.quality for fix in fixes] == [Quality.NO_FIX, Quality.STANDALONE, Quality.NO_FIX]
    assert 'base station' in caplog.text


def test_nav_posllh_takes_the_velocity_of_its_own_epoch(read):
    fixes, skipped = read(nav_velned(SENT[0]) + nav_posllh(SENT[0]) + nav_velned(SENT[1]) + nav_posllh(SENT[2])
                          + nav_timegps(SENT[2]) + nav_posllh(SENT[3], h_acc=2**32 - 1))
    assert [(fix.time, fix.velocity) for fix in fixes[:2]] == [(START, (8, -0.5)), (START + 0.5, None)]
    assert (fixes[0].lat, fixes[0].lon, fixes[0].alt, skipped) == (34, -117.34, 255, 0)
    assert (*fixes[0].position_covariance, fixes[0].velocity_covariance.xx) == pytest.approx((0.125, 0, 0.125, 0.02))
    assert fixes[2].quality is Quality.NO_FIX


def test_nav_hpposllh_is_preferred_and_keeps_its_precision(read):
    statuses = [{'flags': 3, 'carrier': 2}, {'fix_type': 1}, {'fix_type': 5}, {}]
    fixes, _ = read(b''.join(nav_posllh(fix) + nav_hpposllh(fix, invalid=not status) + nav_status(fix, **status)
                             for fix, status in zip(SENT, statuses, strict=False)), date='2023-11-14')
    assert [fix.quality for fix in fixes] == [Quality.RTK_FIXED, *[Quality.NO_FIX] * 3]
    assert (fixes[0].time, fixes[0].lat, fixes[0].lon, fixes[0].alt) == pytest.approx(
        (START, 34.000000025, -117.340000025, 255.0003), abs=1e-10)
    assert fixes[0].position_covariance.xx == pytest.approx(0.014**2 / 2)


def test_without_a_date_times_count_on_through_the_end_of_the_week(read, caplog):
    late = [replace(SENT[0], time=START - time_of_week(SENT[0]) / 1000 + second) for second in (-1, 0)]
    assert [fix.time for fix in read(b''.join(map(nav_posllh, late)))[0]] == [604_799, 604_800]
    assert '--date' in caplog.text


def test_hnr_pvt(read):
    fixes, _ = read(hnr_pvt(SENT[0]) + hnr_pvt(SENT[1]) + hnr_pvt(SENT[2], fix_type=1))
    assert [fix.time for fix in fixes[:2]] == [START, START + 0.25]
    assert (fixes[0].lat, fixes[0].lon, *fixes[0].velocity) == pytest.approx((34, -117.34, 10, 0))
    assert [fix.quality for fix in fixes[1:]] == [Quality.STANDALONE, Quality.NO_FIX]


def test_nmea_is_read_in_place_of_nav_posllh_unless_it_is_rare(read):
    text = rmc('221320').encode()
    assert read(text + nav_posllh(SENT[0])) == read(text)
    assert len(read(text + b''.join(map(nav_posllh, SENT)))[0]) == len(SENT)


def secondary(frame):
    return ubx_frame(0x29, frame[3], frame[6:-2])


@pytest.mark.parametrize('message', [nav_pvt, nav_pvat])
@pytest.mark.parametrize('output', [bytes, secondary])
def test_nav_pvat_and_the_secondary_output_say_what_nav_pvt_does(read, message, output):
    text = b''.join(output(message(fix, flags=131)) + output(nav_cov(fix, POSITION, VELOCITY)) for fix in SENT)
    assert read(text) == ([replace(fix, position_covariance=POSITION, velocity_covariance=VELOCITY,
                                   quality=Quality.RTK_FIXED) for fix in SENT], 0)


def test_the_secondary_output_is_not_mixed_into_the_primary(read):
    text = b''.join(nav_pvat(fix) + secondary(nav_pvt(replace(fix, lat=35)))
                    + secondary(nav_cov(fix, POSITION, VELOCITY)) for fix in SENT)
    assert read(text) == (SENT, 0)


def test_a_message_that_was_polled_once_does_not_displace_the_logged_one(read):
    sent = drive(60)
    assert read(FRAMES[0] + b''.join(map(nav_pvat, sent))) == (sent, 0)


@pytest.mark.parametrize('names', [['SOL'], ['POSECEF', 'VELECEF'], ['HPPOSECEF', 'VELECEF'], ['POSECEF', 'SOL']])
def test_earth_centred_messages(read, names):
    fixes, _ = read(b''.join(nav_timegps(fix) + b''.join(map(nav_ecef(fix).get, names)) for fix in SENT))
    for fix, sent in zip(fixes, SENT, strict=True):
        assert (fix.time, fix.lat, fix.lon) == pytest.approx((sent.time, sent.lat, sent.lon), rel=0, abs=1e-7)
        assert (fix.alt, *fix.velocity) == pytest.approx((sent.alt, *sent.velocity), abs=0.01)
        assert fix.position_covariance.xx == pytest.approx(0.125)


def test_the_centre_of_the_earth_is_no_fix(read):
    assert read(ubx_frame(1, 1, bytes(20)))[0][0].quality is Quality.NO_FIX


def test_a_flood_of_false_starts_costs_no_fix(read):
    assert read(FRAMES[0] + b'\xb5\x62\x02\x15\xff\x1f' * 50_000 + b''.join(FRAMES[1:]) + bytes(9000))[0] == SENT
