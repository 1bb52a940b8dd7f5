import re

import pytest
from support.receiver_output import START

from lane_hmm_ros.errors import LogError
from lane_hmm_ros.fix import Fix, Quality
from lane_hmm_ros.logs.source import MAX_LINE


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


POINTS = [point('<speed>3</speed><course>180</course>', f'2023-11-14T22:13:2{second}Z') for second in range(4)]
CLEAN = gpx(*POINTS)
DIALECTS = {
    'prefixes': re.sub(r'<(/?)(?=\w)', r'<\1ns0:', CLEAN).replace('xmlns=', 'xmlns:ns0='),
    'inner namespace': CLEAN.replace('<trk>', '<trk xmlns:e="urn:e">').replace('speed>', 'e:speed>'),
    'undeclared prefix': CLEAN.replace('course>', 'e:Bearing>'),
    'options': CLEAN.replace('<speed>', '<fix>rtk</fix><sat>7.0</sat><ele>-</ele><hdop/><name>A & B</name><speed>'),
    'foreign time': CLEAN.replace('</trkpt>', '<extensions><app:time>7</app:time><app:speed/></extensions></trkpt>'),
    'white space': CLEAN.replace('<time>', '<time>\n  ').replace('</', '\n</').replace(' lat="34.5"', "\nlat = '34.5'"),
    'decimal commas': CLEAN.replace('34.5', '34,5'),
    'cdata': CLEAN.replace('<speed>3', f'<desc><![CDATA[{point()}]]></desc><speed><![CDATA[3]]>'),
    'concatenated': gpx(*POINTS[:2]) + gpx(f'<!-- {point()} -->', *POINTS[2:]),
    'broken metadata': CLEAN.replace('<trk>', '<name>\x01 <b></name><trk>'),
    'legacy encoding': CLEAN.replace('?>', ' encoding="cp1252"?>').replace('<speed>', '<name>é</name><speed>'),
    'many namespaces': CLEAN.replace('<gpx', '<gpx' + ''.join(f' xmlns:n{n}="urn:{n}"' for n in range(3000))),
}


@pytest.mark.parametrize('dialect', DIALECTS)
def test_a_dialect_gives_what_the_clean_file_does(read, dialect):
    fixes, skipped = read(DIALECTS[dialect].encode('cp1252'))
    assert (fixes, skipped) == read(CLEAN)
    assert [fix.velocity for fix in fixes] == [pytest.approx((0, -3))] * 4


def test_a_cut_anywhere_in_a_point_costs_that_point(read):
    whole, _ = read(CLEAN)
    for length in range(len('<trkpt '), len(POINTS[1]), 3):
        cut = CLEAN[:CLEAN.index(POINTS[1]) + length]
        assert read(cut) == (whole[:1], 1)
        assert read(cut + POINTS[2] + POINTS[3]) == (whole[:1] + whole[2:], 1)
        assert read(cut + gpx(*POINTS[2:])) == (whole[:1] + whole[2:], 1)


def test_damage_at_the_edge_of_a_block(read):
    whole, _ = read(CLEAN)
    text = gpx(POINTS[0], POINTS[1].replace('</speed>', '\0\0'), *POINTS[2:])
    for place in range(text.index('<trkpt'), text.index(POINTS[3]), 3):
        assert read(' ' * (MAX_LINE - place) + text) == (whole[:1] + whole[2:], 1)


@pytest.mark.parametrize(('inner', 'limit'), [
    ('<a>' * 200_000, '100 levels'), ('<!--' + 'x' * 5 * 2**20, '4 MiB'),
    ('<trkpt lat="1" lon="2">' * 2000, '1000 faults'),
    (''.join(f'<a{n}/>' for n in range(2000)), '1000 different names')], ids=range(4))
def test_limits(read, monkeypatch, inner, limit):
    monkeypatch.setattr('lane_hmm_ros.logs.gpx.MAX_FAULTS', 1000)
    monkeypatch.setattr('lane_hmm_ros.logs.gpx.MAX_NAMES', 1000)
    with pytest.raises(LogError, match=f'limit of {limit}'):
        read(gpx(point(), point(inner)))
