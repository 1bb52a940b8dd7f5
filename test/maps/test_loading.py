import codecs
import gzip
import json
import pickle
import re
import subprocess
import sys

import numpy as np
import pytest
import yaml
from support.map_files import SMALL_MAPS, TWO_LANES, assert_same_lanes, following, loaded, on_plane, refusal, written
from support.reference import REPOSITORY

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.maps import load_map, save_map
from lane_hmm_ros.maps.doubts import find_doubts
from lane_hmm_ros.maps.syntax.limits import MAX_FILE_BYTES


@pytest.mark.parametrize('kind', SMALL_MAPS)
@pytest.mark.parametrize('save', [
    lambda text: text.encode('utf-8-sig'), lambda text: text.encode('utf-16'), lambda text: text.encode('utf-16-le'),
    lambda text: codecs.BOM_UTF16_BE + text.encode('utf-16-be'), lambda text: '\r\n' + text.replace('\n', '\r\n'),
], ids=['BOM', 'UTF-16', 'UTF-16 without BOM', 'UTF-16 BE', 'CRLF and an empty line'])
def test_every_format_as_editors_save_it(tmp_path, kind, save):
    assert_same_lanes(loaded(tmp_path, save(SMALL_MAPS[kind])), loaded(tmp_path, SMALL_MAPS[kind]), within=0)


def test_a_code_page_is_taken_from_the_declaration_or_guessed_aloud(tmp_path, caplog):
    text = SMALL_MAPS['opendrive'].replace('<header>', '<header name="Łódź">').replace('?>', ' encoding="ISO-8859-2"?>')
    assert loaded(tmp_path, text.encode('iso-8859-2')).name == 'Łódź'
    assert not caplog.text
    assert loaded(tmp_path, TWO_LANES.replace('two lanes', 'Straße').encode('cp1252')).name == 'Straße'
    assert 'Windows-1252' in caplog.text
    assert loaded(tmp_path, TWO_LANES.replace('two lanes', 'Straße').encode() + b'# 5\xb0').name == 'Straße'


def test_the_lane_format_written_as_json(tmp_path):
    assert_same_lanes(loaded(tmp_path, json.dumps(yaml.safe_load(TWO_LANES))), loaded(tmp_path, TWO_LANES))


@pytest.mark.parametrize('kind', SMALL_MAPS)
def test_every_format_survives_saving_and_pickling(tmp_path, kind):
    original = loaded(tmp_path, SMALL_MAPS[kind])
    save_map(original, tmp_path / 'saved')
    for copy in load_map(tmp_path / 'saved'), pickle.loads(pickle.dumps(original)):
        assert_same_lanes(copy, original)
        assert copy.projection.to_map(48.2, 11.7) == pytest.approx(original.projection.to_map(48.2, 11.7), abs=1e-6)


def test_yaml_and_lanelet2_need_no_optional_package(tmp_path):
    paths = [str(written(tmp_path, SMALL_MAPS[kind], kind)) for kind in ('yaml', 'lanelet2')]
    script = ('import sys; sys.modules.update(dict.fromkeys(["pycrate_asn1dir", "matplotlib", "lanelet2"]));'
              f'from lane_hmm_ros.maps import load_map; print(len(load_map({paths}).lanes))')
    assert subprocess.check_output([sys.executable, '-c', script], text=True) == '4\n'


def test_files_in_different_frames_are_one_map_and_only_clashing_ids_change(tmp_path):
    town = 'origin: {lat: 48.1, lon: 11.6}\nlanes:\n- {id: "1", center: [[-50, 1.5], [-20, 1.5]], width: 3, ' \
           'successors: [gate]}\n- {id: gate, center: [[-20, 1.5], [0, 1.5]], width: 3}'
    lane_map = load_map([written(tmp_path, SMALL_MAPS['lanelet2'], 'campus.osm'), written(tmp_path, town, 'town.yaml')])
    assert {lane.id: following(lane_map, lane.id) for lane in lane_map.lanes} == {
        'town:1': {'gate'}, 'gate': {'campus:1'}, 'campus:1': {'2'}, '2': set()}
    np.testing.assert_allclose(on_plane(lane_map, lane_map.lane('gate').left), [(-20, 3), (0, 3)], atol=1e-3)


def test_a_repeated_id_within_one_of_several_files_is_still_a_fault(tmp_path):
    written(tmp_path, SMALL_MAPS['lanelet2'], 'other')
    written(tmp_path, TWO_LANES.replace('east_2', 'east_1'))
    with pytest.raises(MapError, match='two lanes have this id'):
        load_map(tmp_path)


def test_a_folder_says_what_it_leaves_out(tmp_path, caplog):
    written(tmp_path, 'time,lat,lon\n', 'drive.csv')
    with pytest.raises(MapError, match='no file in this folder is'):
        load_map(tmp_path)
    written(tmp_path, TWO_LANES)
    assert len(load_map(tmp_path).lanes) == 2
    assert 'left out: drive.csv' in caplog.text


def test_an_origin_that_is_not_needed_changes_nothing_and_says_so(tmp_path, caplog):
    assert loaded(tmp_path, TWO_LANES, origin=(1, 2, 3)).projection.lat == 48.1
    assert 'is not used' in caplog.text


def test_the_yaml_examples_in_the_docs(tmp_path):
    examples = re.findall(r'```yaml\n(.*?)```', (REPOSITORY / 'docs/maps.md').read_text('utf-8'), re.DOTALL)
    assert [find_doubts(loaded(tmp_path, example)) for example in examples] == [[], [], []]


def test_a_missing_file(tmp_path):
    with pytest.raises(MapError, match='absent: cannot read it: No such file'):
        load_map(tmp_path / 'absent')
    with pytest.raises(MapError, match='not the name of a map file'):
        load_map('')


@pytest.mark.parametrize(('content', 'words'), [
    ('', 'it is empty'),
    ('time,lat,lon\n1,2,3\n', 'it is not lane YAML, Lanelet2'),
    (b'\x89PNG\r\n\x1a\n\0', 'it is not lane YAML, Lanelet2'),
    ('lanes: ' + '[' * 64 + ']' * 64, 'more than 64 levels'),
    ('lanes: ' + '[' * 100_000, 'nest'),
    ('{"features": ' + '[' * 100_000, 'more than 64 levels'),
    ('{"features": ' + '[' * 64 + ']' * 64 + '}', 'more than 64 levels'),
    ('<osm>' + '<a>' * 100_000, 'more than 64 levels'),
    ('a0: &a0 [1, 2]\n' + ''.join(f'a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n' for n in range(50)) + 'lanes: *a50',
     'aliases stand for more than 1,000,000 values'),
    ('lanes: &self [*self]', 'follows no complete anchor'),
    ('<!DOCTYPE osm [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><osm>&b;</osm>', 'declares XML entities'),
    ('<!DOCTYPE osm [<!ENTITY a SYSTEM "other.xml">]><osm>&a;</osm>', 'declares XML entities'),
], ids=range(12))
def test_what_is_no_map_or_beyond_the_limits_is_refused(tmp_path, content, words):
    assert words in refusal(tmp_path, content)


@pytest.mark.parametrize(('content', 'name'), [
    (f'{{"mapFeatureCollection": {SMALL_MAPS["geojson"]}}}', 'ProcessedMap'),
    ('<?xml version="1.0"?>\n<commonRoad timeStepSize="0.1"/>', 'CommonRoad'),
    ('<net version="1.9">\n<location netOffset="0,0"/></net>', 'SUMO'),
    ('header {\n}\nlane {\n  id {\n', 'Apollo'),
    (b'\x16\0\0\0\0\0\0\0serialization::archive\x11\0', "Lanelet2's binary"),
    (gzip.compress(TWO_LANES.encode()), 'compressed'),
], ids=range(6))
def test_a_format_that_is_not_read_is_refused_under_its_own_name(tmp_path, content, name):
    assert name in refusal(tmp_path, content)


def test_a_file_over_the_limit_is_refused(tmp_path):
    with (tmp_path / 'sparse').open('wb') as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(MapError, match='larger than the limit of 1024 MiB'):
        load_map(tmp_path / 'sparse')
