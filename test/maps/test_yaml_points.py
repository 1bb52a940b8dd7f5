"""The short cut past the YAML parser gives what the parser gives, or gives up."""
import pytest
import yaml
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support.map_files import TWO_LANES, loaded

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.maps.formats.common.outline import CheckedLine, as_line
from lane_hmm_ros.maps.formats.lane_yaml.points import parse_with_points
from lane_hmm_ros.maps.syntax.yaml_tree import parse_yaml

LAYOUTS = [TWO_LANES, TWO_LANES.replace('\n', '\r\n'),
           yaml.safe_dump(yaml.safe_load(TWO_LANES), default_flow_style=None)]
EDITS = ['', ' ', '\n', '#', '"', '[', ']', ',', '- ', ': ', '{', '}', '1', 'e', '&a ', '*a', '|\n', ', 1',
         '\n- [1, 2]', '\n  - [1, 2]', ': [[1, 2], [3, 4]]']


def assert_same(quick, slow):
    if isinstance(quick, CheckedLine):
        assert quick.rows.tolist() == as_line(slow, 'it').tolist()
    elif isinstance(quick, dict):
        assert list(quick) == list(slow)
        assert_same(list(quick.values()), list(slow.values()))
    elif isinstance(quick, list):
        for one, other in zip(quick, slow, strict=True):
            assert_same(one, other)
    else:
        assert quick == slow


@st.composite
def edited(draw):
    text = draw(st.sampled_from(LAYOUTS))
    for _ in range(draw(st.integers(1, 2))):
        place = draw(st.integers(0, len(text)))
        text = text[:place] + draw(st.sampled_from(EDITS)) + text[place + draw(st.integers(0, 2)):]
    return text


@pytest.mark.parametrize('text', LAYOUTS)
def test_the_usual_layouts_take_it(text):
    document = parse_with_points(text)
    assert isinstance(document['lanes'][0]['right'], CheckedLine)
    assert_same(document, parse_yaml(text))


@given(edited())
@settings(max_examples=500)
@example('a: [[1, 2], [3, 4]]e')
@example('{a:\n - [1, 2]\n - [3, 4]\n}')
@example('- a:\n- [1, 2]\n- [3, 4]')
@example('a: ' + '[' * 61 + '{b: [[1, 2], [3, 4]]}' + ']' * 61)
def test_it_never_differs(text):
    try:
        quick = parse_with_points(text)
    except MapError:
        return
    assert_same(quick, parse_yaml(text))


def test_lists_in_comments_and_strings_stay_there(tmp_path):
    lane_map = loaded(tmp_path, '# was: [[7, 7], [8, 8]]\n' + TWO_LANES.replace('two lanes', '"at: [[1, 2], [3, 4]]"'))
    assert lane_map.name == 'at: [[1, 2], [3, 4]]'
    assert lane_map.lane('east_1').left.tolist() == [[0, 3.6], [100, 3.6]]
