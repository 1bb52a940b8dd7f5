"""Past a limit a file is refused, in words that name it. Large limits are lowered here, to keep the files small."""
import gzip
import json

import pytest
from support.map_files import (
    SMALL_MAPS,
    assert_same_lanes,
    eastward,
    geojson,
    geojson_line,
    j2735_message,
    loaded,
    osm,
    refusal,
    xodr,
    xodr_road,
)
from support.ruled_maps import RULED_MAPS

from lane_hmm_ros.maps.syntax import limits

MAPS = SMALL_MAPS | RULED_MAPS | {
    'xer': '<MapData><intersections/></MapData>', 'uper': b'\0\x12\1a\0\x12\1b', 'hex': '0012' + '00\n' * 20,
    'xodrz': gzip.compress(SMALL_MAPS['opendrive'].encode()), 'malformed': '<osm>&</osm>', 'cp1252': b'lanes: \xb0',
    'namesakes': json.dumps([j2735_message(), j2735_message(lon=117_000_000)]),
    'crs': geojson(geojson_line([(0, 0), (9, 0)]), crs={'properties': {'name': 'EPSG:4326'}}),
}
CASES = {
    'TEXT_MIB': 'yaml lanelet2 geojson xodrz hex', 'DECODED_MIB': 'yaml', 'MENDED_MIB': 'malformed cp1252',
    'VALUES': 'yaml geojson j2735 opendrive xer', 'STREAMED_VALUES': 'lanelet2', 'WAYS': 'lanelet2',
    'ELEMENTS': 'opendrive xer',
    'MESSAGES': 'j2735 uper hex', 'UPER_MIB': 'uper', 'NODES': 'j2735', 'SYSTEMS': 'crs',
    'LANES': 'yaml lanelet2 geojson opendrive j2735', 'POINTS': 'yaml lanelet2 geojson opendrive j2735',
    'LINKS': 'lanelet2 geojson', 'PAIRS': 'lanelet2 opendrive namesakes', 'ID_LENGTH': 'opendrive j2735',
}


@pytest.mark.parametrize(('name', 'kind'), [(name, kind) for name, kinds in CASES.items() for kind in kinds.split()])
def test_each_reader_keeps_to_its_limits(tmp_path, monkeypatch, name, kind):
    monkeypatch.setattr(getattr(limits, name), 'most', 0)
    assert f'beyond the limit of 0 {getattr(limits, name).what}' in refusal(tmp_path, MAPS[kind])


def test_endless_faults_end_with_the_first(tmp_path, monkeypatch):
    monkeypatch.setattr(limits.REMARKS, 'most', 2)
    assert 'left out or mended; the first: feature 1' in refusal(tmp_path, geojson({}, {}, {}))


PILE = ''.join(f'- {{id: a{k}, center: [[0, 0], [0.5, 0]], width: 3}}\n' for k in range(2400))


@pytest.mark.parametrize(('content', 'words'), [
    ('<osm>' + '<a>' * 200_000 + '</a>' * 200_000 + '</osm>', 'more than 64 levels'),
    (xodr('<!--' + ' ' * 20_000 + '-->' + '<a>' * 200_000), 'more than 64 levels'),
    ('<osm><node id="' + '1' * 5 * 2**20, 'limit of 4 MiB for one XML tag'),
    ('<?xml version="1.0" encoding="punycode"?><osm></osm>', 'no character set'),
    ('%TAG !a! b\n---\nlanes: []', 'declares YAML tags'),
    (f'x-a: &a {"1" * 100_000}\nlanes: [{"*a," * 1000}]', 'aliases stand for more'),
    (f'lanes: [{{id: {"a" * 10_001}}}]', 'limit of 10,000 characters'),
    (xodr(xodr_road(shape='<arc curvature="1e11"/>')), 'limit of 100 full circles'),
    ('origin: {lat: 48, lon: 11}\nlanes:\n' + PILE, 'limit of 5,000,000 links'),
], ids=range(9))
def test_little_text_that_asks_for_much(tmp_path, content, words):
    assert words in refusal(tmp_path, content)


def test_namespaces_cost_nothing(tmp_path):
    text = osm({1: eastward(0, 9)})
    declared = text.replace('<osm ', '<osm xmlns="urn:osm" ' + ''.join(f'xmlns:n{k}="urn:{k}" ' for k in range(3000)))
    assert_same_lanes(loaded(tmp_path, declared), loaded(tmp_path, text))
