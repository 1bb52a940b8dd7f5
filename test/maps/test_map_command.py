import pytest
from support.map_files import SMALL_MAPS, TWO_LANES, assert_same_lanes, loaded, written, xodr, xodr_road
from support.ruled_maps import JUNCTION_FILE

from lane_hmm_ros.cli.main import main
from lane_hmm_ros.maps import load_map
from lane_hmm_ros.maps.doubts import find_doubts

ROAD = 'origin: {lat: 48.1, lon: 11.6}\nlanes:\n- {id: a, center: [[0, 0], [50, 0]], width: 3.5}\n'
MARKED = ROAD + """\
- {id: b, center: [[0, 9], [50, 9]], width: 3.5, markings: {left: dashed, right: {type: solid, may_cross: true}}}
- id: c
  center: [[0, 19], [50, 19]]
  width: 3.5
  markings: {left: [{from: 5, type: solid_dashed}, {from: 20.5}, {from: 30, may_cross: false}],
             right: {type: dashed, may_cross: null}}
"""


def run(*arguments):
    return main(['map', *map(str, arguments)])


def test_convert_joins_files(tmp_path):
    sources = [written(tmp_path, SMALL_MAPS[kind], kind) for kind in ('opendrive', 'j2735', 'geojson')]
    assert run('convert', *sources[:2], '--add-map', sources[2], '-o', tmp_path / 'out.yaml') == 0
    assert_same_lanes(load_map(tmp_path / 'out.yaml'), load_map(sources))


def test_convert_keeps_the_origin_that_it_is_given(tmp_path):
    source = written(tmp_path, xodr(xodr_road(), header=''))
    assert run('convert', source, '--origin=-33.9,151.2', '-o', tmp_path / 'out.yaml') == 0
    assert load_map(tmp_path / 'out.yaml').projection.to_map(-33.9, 151.2) == pytest.approx((0, 0, 0), abs=1e-6)


def test_convert_spares_its_source_and_an_old_result(tmp_path, capsys):
    source = written(tmp_path, SMALL_MAPS['lanelet2'])
    assert run('convert', source, '-o', source) == 2
    assert run('convert', tmp_path, '-o', source) == 2
    assert run('convert', written(tmp_path, 'lanes: [', 'broken'), '-o', source) == 2
    assert 'broken: line' in capsys.readouterr().err
    assert source.read_text() == SMALL_MAPS['lanelet2']


def test_info(tmp_path, capsys):
    assert run('info', written(tmp_path, TWO_LANES)) == 0
    lines = [' '.join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert 'lanes: 2 (0 two-way), 0.20 km in all, without heights' in lines
    assert 'extent: 100 m by 7 m: x 0.0 to 100.0, y -3.6 to 3.6' in lines
    assert 'east_1 100.0 3.6 - east_2 -' in lines
    assert 'doubtful geometry: none' in lines


def test_convert_keeps_markings(tmp_path):
    source, result = written(tmp_path, MARKED), tmp_path / 'out.yaml'
    assert run('convert', source, '-o', result) == 0
    assert [lane.markings for lane in load_map(result).lanes] == [lane.markings for lane in load_map(source).lanes]
    assert result.read_text().count('markings') == 2
    assert 'markings: {left: dashed, right: {type: solid, may_cross: true}}' in result.read_text()


def test_info_shows_markings(tmp_path, capsys):
    assert run('info', written(tmp_path, MARKED)) == 0
    lines = [' '.join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert 'b 50.0 3.5 - - - dashed solid (may cross)' in lines
    assert any('solid_dashed from 5 m, unknown from 20 m, unknown (no crossing) from 30 m' in line for line in lines)


@pytest.mark.parametrize(('text', 'dashed'), [(ROAD, 0), (MARKED, 3)])
def test_drawing_shows_dashed_lines(tmp_path, text, dashed):
    pytest.importorskip('matplotlib')
    assert run('info', written(tmp_path, text), '--draw', tmp_path / 'map.svg') == 0
    assert (tmp_path / 'map.svg').read_text('utf-8').count('stroke-dasharray') == dashed


def test_info_shortens_long_lists_unless_asked(tmp_path, capsys):
    path = written(tmp_path, ROAD + ''.join(f'- {{id: n{y}, center: [[0, {y}], [50, {y}]], width: 1}}\n'
                                            for y in range(5, 65)))
    run('info', path)
    assert '... and 11 more' in capsys.readouterr().out
    run('info', path, '--all')
    assert "lane 'n64': at most 1.00 m wide" in capsys.readouterr().out


@pytest.mark.parametrize(('name', 'start'), [('map.png', b'\x89PNG'), ('map.SVG', b'<?xml'), ('map.pdf', b'%PDF')])
def test_drawing_takes_any_id_as_text(tmp_path, name, start):
    pytest.importorskip('matplotlib')
    source = written(tmp_path, TWO_LANES.replace('east_1', r'$\oops$--><script>'))
    assert run('info', source, '--draw', tmp_path / name) == 0
    assert (tmp_path / name).read_bytes().startswith(start)
    assert b'--><script>' not in (tmp_path / name).read_bytes()


@pytest.mark.parametrize(('lane', 'words'), [
    ('center: [[50, 0], [90, 0]], width: 3.5', None),
    ('center: [[0, 3.5], [50, 3.5]], width: 3.5', None),
    ('center: [[25, -20], [25, 20]], width: 3.5', None),
    ('center: [[0, 9], [50, 9]], width: 1.2', 'at most 1.20 m wide'),
    ('center: [[0, 9], [50, 9]], width: 12', 'at least 12.0 m wide'),
    ('center: [[0, 9], [0.4, 9]], width: 3', 'only 0.40 m long'),
    ('left: [[0, 9], [30, 9], [20, 9.1], [50, 9]], right: [[0, 6], [50, 6]]', 'left edge turns by 180° at point 3'),
    ('left: [[0, 9], [25, 5], [50, 9]], right: [[0, 6], [50, 6]]', 'its edges cross'),
    ('center: [[10, 0.2], [40, 0.2]], width: 3.5', "it lies on lane 'a' from end to end"),
    ('center: [[52, 0], [90, 0]], width: 3.5', "lane 'b' starts 2.0 m ahead, but is not its successor"),
    ('center: [[90, 0], [50, 0]], width: 3.5', 'head on'),
    ('center: [[200, 0], [250, 0]], width: 3.5, successors: [a]', "its successor 'a' starts 250 m from its end"),
    ('center: [[5000, 0], [5050, 0]], width: 3.5', 'no other lane lies within 1000 m'),
])
def test_doubts(tmp_path, lane, words):
    doubts = find_doubts(loaded(tmp_path, f'{ROAD}- {{id: b, {lane}}}'))
    assert bool(doubts) == bool(words)
    assert not words or words in '\n'.join(doubt.text for doubt in doubts)


def test_info_lists_the_rules_and_draws_the_stop_lines(tmp_path, capsys):
    pytest.importorskip('matplotlib')
    assert run('info', JUNCTION_FILE, '--draw', tmp_path / 'map.svg') == 0
    (pocket,) = (line for line in capsys.readouterr().out.splitlines() if line.startswith('pocket'))
    assert pocket.split()[-4:] == ['50', 'km/h', 'signal', '5']
    assert (tmp_path / 'map.svg').read_text('utf-8').count('stroke: #d7191c') == 5
