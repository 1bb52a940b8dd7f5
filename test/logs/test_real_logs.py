import csv
from collections import Counter

import pytest
from support.reference import reference

from lane_hmm_ros.fix import Quality

pytest.importorskip('pyubx2')


@pytest.mark.parametrize(('name', 'count', 'skipped', 'start'), [
    ('ublox/pygpsdata-MIXED2.log', 1, 0, 1_613_984_887), ('ublox/pygpsdata-NAV.log', 1, 0, 1_638_617_699),
    ('ublox/walk_gnss_1730.ubx', 536, 0, 1_756_402_221.75), ('ublox/drive_gnss_1934_sf.pos', 2197, 0, 1_752_003_240.5),
    ('ublox/ublox-zed-f9p-nmea.log', 29, 0, 1_555_029_596), ('ublox/ucenter_export.csv', 1454, 1, 1_607_809_417),
    ('j2735_anthem/anthem_bsm.csv', 4098, 0, 0)])
def test_every_sample_loads(read, name, count, skipped, start):
    fixes, unread = read(reference(f'samples/{name}'))
    assert (len(fixes), unread) == (count, skipped)
    assert fixes[0].time == pytest.approx(start, abs=0.002)
    assert not any(fix.defect for fix in fixes)


def test_one_receivers_ubx_and_nmea_agree(read):
    walk = reference('samples/ublox/walk_gnss_1730.ubx').read_bytes()
    binary, _ = read(walk)
    text, _ = read(walk.replace(b'\xb5\x62\x01\x07', b'\xb5\x62\x01\x06'))
    assert Counter(fix.quality for fix in binary) == {Quality.RTK_FIXED: 349, Quality.RTK_FLOAT: 187}
    for one, other in zip(binary, text, strict=True):
        assert (one.time, one.alt) == pytest.approx((other.time, other.alt), abs=0.002)
        assert (one.lat, one.lon) == pytest.approx((other.lat, other.lon), abs=1e-7)
        assert one.quality is other.quality
        assert other.velocity is None or one.velocity == pytest.approx(other.velocity, abs=0.2)


def test_u_centers_export_is_the_lot_drive(read):
    exported = {fix.time: (fix.lat, fix.lon) for fix in read(reference('samples/ublox/ucenter_export.csv'))[0]}
    with reference('drives/lot_standalone/gnss.csv').open() as file:
        rows = list(csv.DictReader(file))
    assert [exported[float(row['time'])] for row in rows] == [(float(row['lat']), float(row['lon'])) for row in rows]
