import pytest
from support.receiver_output import START

from lane_hmm_ros.errors import LogError
from lane_hmm_ros.fix import Fix, Quality


def point(inner='', time='2023-11-14T22:13:20Z', lat='34.5'):
    return f'<trkpt lat="{lat}" lon="-117"><time>{time}</time>{inner}</trkpt>'


def gpx(*points, version='1.1'):
    return (f'<?xml version="1.0"?>\n<gpx version="{version}" xmlns="http://www.topografix.com/GPX/1/{version[-1]}" '
            f'xmlns:app="urn:app"><wpt lat="1" lon="2"/><trk><trkseg>{"".join(points)}</trkseg></trk></gpx>')


@pytest.mark.parametrize('time', ['2023-11-14T22:13:20Z', '2023-11-14T22:13:20', '2023-11-14T23:13:20.000+01:00'])
@pytest.mark.parametrize('encoding', ['utf-8', 'utf-8-sig', 'utf-16'])
def test_a_point_whose_height_is_above_sea_level(read, time, encoding):
    assert read(gpx(point('<ele>280</ele>', time)).encode(encoding)) == ([Fix(START, 34.5, -117)], 0)


@pytest.mark.parametrize(('version', 'motion'), [
    ('1.0', '<course>180</course><speed>3</speed>'),
    ('1.1', '<extensions><app:point><app:speed>3</app:speed><app:course>180</app:course></app:point></extensions>')])
def test_velocity_height_and_quality(read, version, motion):
    inner = f'<ele>280</ele><geoidheight>-32</geoidheight><fix>none</fix>{motion}'
    (fix,), _ = read(gpx(point(inner), version=version))
    assert (fix.alt, *fix.velocity) == pytest.approx((248, 0, -3))
    assert fix.quality is Quality.NO_FIX


def test_a_bad_point_costs_only_itself(read):
    text = gpx(point(), point(lat='x'), '<trkpt lat="1" lon="2"/>', point(time=''), f'<!-- {point()} -->',
               point(time='2023-11-14T22:13:21Z'), point())
    fixes, skipped = read(text[:-40])
    assert ([fix.time for fix in fixes], skipped) == ([START, START + 1], 4)


def test_waypoints_are_no_drive_and_entities_are_not_expanded(read):
    with pytest.raises(LogError, match='no track points'):
        read(gpx())
    with pytest.raises(LogError, match='no fix in it is readable'):
        read(gpx(point('<name>&a;</name>')).replace('\n', '<!DOCTYPE gpx [<!ENTITY a "b">]>'))
