"""Whatever a file holds, it gives a usable map or a MapError that names it."""
import gzip
import json
import os
import random
import re

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from support.map_files import (
    SMALL_MAPS,
    eastward,
    geojson,
    geojson_line,
    j2735_lane,
    j2735_message,
    j2735_uper,
    osm,
    written,
    xodr,
    xodr_lane,
    xodr_road,
    xodr_section,
)
from support.ruled_maps import RULED_MAPS

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.maps import load_map
from lane_hmm_ros.maps.doubts import find_doubts

MAPS = SMALL_MAPS | RULED_MAPS
TOKEN = re.compile(r'[\w.+-]+')
ODD_TOKENS = ['', '0', '-1', '1e-320', '1e11', '1e400', 'nan', '9' * 5000, 'null', 'true', '[]', '{}', '[[]]', '""',
              '*a', '&a', '\\ud800', '\\u0000', '\0', 'é']
ODD_VALUES = [None, True, '', 'x', 0, -1, 1e11, 1e300, [], {}, [[]], [{}], {'value': []}, ['a', 'b']]


def load_or_refuse(folder, content, **options):
    path = written(folder, content)
    try:
        lane_map = load_map(path, **options)
    except MapError as error:
        assert str(error).startswith(str(path))
    else:
        assert np.isfinite(lane_map.bounds).all()
        find_doubts(lane_map)


def damaged(data, content):
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(content)))
        content = content[:start] + data.draw(st.binary(max_size=4)) + content[start + data.draw(st.integers(0, 4)):]
    return content


def slots(tree):
    for key in tree if isinstance(tree, dict) else range(len(tree)):
        yield tree, key
        if isinstance(tree[key], (dict, list)):
            yield from slots(tree[key])


@pytest.mark.parametrize('kind', MAPS)
@given(st.data())
def test_damaged_bytes(tmp_path, kind, data):
    load_or_refuse(tmp_path, damaged(data, MAPS[kind].encode()))


@given(st.data())
def test_damaged_uper(tmp_path, data):
    load_or_refuse(tmp_path, damaged(data, j2735_uper(j2735_message())))


@pytest.mark.parametrize('kind', MAPS)
@given(st.data())
def test_odd_words_and_numbers(tmp_path, kind, data):
    text = MAPS[kind]
    for _ in range(data.draw(st.integers(1, 2))):
        start, end = data.draw(st.sampled_from([token.span() for token in TOKEN.finditer(text)]))
        text = text[:start] + data.draw(st.sampled_from(ODD_TOKENS + TOKEN.findall(text))) + text[end:]
    load_or_refuse(tmp_path, text)


@pytest.mark.parametrize('kind', ['yaml', 'j2735', 'geojson', 'yaml rules', 'j2735 rules'])
@given(st.data())
def test_values_of_the_wrong_type(tmp_path, kind, data):
    tree = yaml.safe_load(MAPS[kind])
    places = list(slots(tree))
    parent, key = places[data.draw(st.integers(0, len(places) - 1))]
    parent[key] = data.draw(st.sampled_from(ODD_VALUES))
    load_or_refuse(tmp_path, json.dumps(tree))


def xer(tag, value):
    if isinstance(value, list):
        return ''.join(xer(tag, item) for item in value)
    return f'<{tag}>{"".join(xer(*item) for item in value.items()) if isinstance(value, dict) else value}</{tag}>'


COMPUTED = j2735_message([
    j2735_lane(1, '80', [(-900, 0), {'delta': {'node-LatLon': {'lat': 481_000_000, 'lon': 115_990_000}},
                                     'attributes': {'dWidth': 20}}], connectsTo=[{'connectingLane': {'lane': 2}}]),
    j2735_lane(2, '40', {'computed': {'referenceLaneId': 1, 'offsetXaxis': {'small': 0}, 'offsetYaxis': {'large': 400},
                                      'rotateXY': 80, 'scaleXaxis': 10}})])
MARKED = ('<border sOffset="0" a="-3"/><roadMark sOffset="2" type="solid broken" laneChange="both"/>'
          '<speed sOffset="0" max="9"/><userData><vectorLane travelDir="backward"/></userData>')
NETWORK = xodr(
    xodr_road(1, '<poly3 a="0" b="0" c="0.001" d="0"/>', 20, rule='', more=(
        '<link><successor elementType="junction" elementId="9"/></link><elevationProfile><elevation s="0" a="1" '
        'b="0.1"/></elevationProfile><lateralProfile><superelevation s="0" a="0.1"/></lateralProfile>'),
        lanes='<laneOffset s="0" a="1"/>' + xodr_section(right=xodr_lane(-1, links='<successor id="-1"/>'))
        + xodr_section(10, '', xodr_lane(-1, MARKED)).replace('s="10"', 's="10" singleSide="true"')),
    xodr_road(2, '<paramPoly3 bU="9" cV="1" pRange="normalized"/>', 9, 20),
    xodr_road(3, '<arc curvature="0.1"/>', 9, 30,
              more='<link><predecessor elementType="road" elementId="2" contactPoint="end"/></link>'),
    '<junction id="9"><connection incomingRoad="1" connectingRoad="2" contactPoint="start">'
    '<laneLink from="-1" to="-1"/></connection></junction>',
    header='<geoReference>+proj=utm +zone=32 +x_0=0</geoReference><offset x="690000" y="5330000" z="1" hdg="0.1"/>')
AUTOWARE = osm({1: eastward(0, 20)}, lambda x, y: (
    '', '', {'local_x': x, 'local_y': y, 'ele': 5, 'mgrs_code': '32UPU'}))
DIALECTS = {kind: MAPS[kind] for kind in MAPS if 'rules' in kind} | {
    'xer': xer('MapData', COMPUTED), 'computed lanes': json.dumps(COMPUTED), 'network': NETWORK, 'autoware': AUTOWARE,
    'carla': xodr(xodr_road(length=9), header='<geoReference>+lat_0=49 +lon_0=8</geoReference>'),
    'geojson': geojson(geojson_line([(0, 0), (9, 0)], name='a', fid=1, left_marking='solid', successors=['b']),
                       {'id': 'b', 'properties': {'name': 'a'}, 'geometry': {'type': 'MultiLineString', 'coordinates': [
                           [[11.6, 48.1001, 1], [11.61, 48.1001, 1]], [[11.6, 48.1, 2], [11.61, 48.1, 2]]]}},
                       crs={'properties': {'name': 'EPSG:4326'}}),
    'yaml grid': ('origin: {lat: 48.1, lon: 11.6}\nprojection: {crs: "EPSG:32632", offset: [690000, 5330000]}\n'
                  'points: lat_lon\nx-a: &a {width: [3, 4]}\nlanes:\n- <<: *a\n  id: a\n  center:\n'
                  '  - [48.1, 11.6]\n  - [48.1, 11.61]\n'),
}
PIECE = re.compile(r'<(\w+)[^<>]*/>|<(\w+)[^<>]*>.*?</\2>|\w+="[^"]*"|\[[^][]*\],?|"[\w-]+": [^,{}]*,|.*\n')
ROUNDS = int(os.environ.get('LANE_HMM_FUZZ_ROUNDS', 15))


def mutated(rng, text):
    """With words replaced, and whole elements, attributes or lines dropped, repeated or moved."""
    for _ in range(rng.randint(1, 3)):
        tokens = list(TOKEN.finditer(text))
        if not tokens:
            break
        token, other = rng.choice(tokens), rng.choice(tokens)
        piece = rng.random() < 0.5 and PIECE.match(text, max(token.start() - rng.randint(0, 1), 0))
        if piece:
            text = text[:piece.start()] + piece[0] * rng.choice([0, 0, 2]) + text[piece.end():]
            place = text.find('>', other.start()) + 1
            text = text[:place] + piece[0] * (rng.random() < 0.2) + text[place:]
        else:
            token = rng.choice([token, rng.choice([each for each in tokens if each[0][-1].isdigit()] or tokens)])
            word = rng.choice(rng.choice([ODD_TOKENS, [other[0], f'-{token[0]}', '90', '1e-9', '1e4', '1e7', 'inf']]))
            text = text[:token.start()] + word + text[token.end():]
    return text


@pytest.mark.parametrize('kind', DIALECTS)
def test_mutated_structure(tmp_path, kind):
    assert load_map(written(tmp_path, DIALECTS[kind])).lanes
    rng = random.Random(kind)
    for _ in range(ROUNDS):
        load_or_refuse(tmp_path, mutated(rng, DIALECTS[kind]),
                       **rng.choice([{}, {}, {'origin': (48, 11, 0)}, {'force_origin': (48, 11, 0)}]))


@pytest.mark.parametrize('kind', ['MGRS', 'LocalCartesianUTM', 'TransverseMercator'])
def test_mutated_projector_files(tmp_path, kind):
    text = (f'projector_type: {kind}\nvertical_datum: EGM2008\nmgrs_grid: 32UPU\nscale_factor: 0.9996\n'
            'map_origin:\n  latitude: 48.1\n  longitude: 11.6\n')
    rng = random.Random(kind)
    for _ in range(ROUNDS):
        written(tmp_path, mutated(rng, text), 'map_projector_info.yaml')
        load_or_refuse(tmp_path, rng.choice([AUTOWARE, SMALL_MAPS['lanelet2']]))


@pytest.mark.parametrize('kind', ['hex', 'xodrz', 'UTF-16'])
def test_flipped_bits(tmp_path, kind):
    sound = (j2735_uper(COMPUTED) if kind == 'hex' else gzip.compress(NETWORK.encode(), mtime=0) if kind == 'xodrz'
             else AUTOWARE.encode('utf-16'))
    rng = random.Random(kind)
    for _ in range(ROUNDS):
        data = bytearray(sound)
        data[rng.randrange(len(data))] ^= 1 << rng.randrange(8)
        load_or_refuse(tmp_path, data.hex(' ') if kind == 'hex' else bytes(data))
