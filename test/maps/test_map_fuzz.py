"""Whatever a file holds, it gives a usable map or a MapError that names it."""
import json
import re

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from support.map_files import SMALL_MAPS, j2735_message, j2735_uper, written
from support.ruled_maps import RULED_MAPS

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.maps import load_map
from lane_hmm_ros.maps.doubts import find_doubts

MAPS = SMALL_MAPS | RULED_MAPS
TOKEN = re.compile(r'[\w.+-]+')
ODD_TOKENS = ['', '0', '-1', '1e-320', '1e11', '1e400', 'nan', '9' * 5000, 'null', 'true', '[]', '{}', '[[]]', '""',
              '*a', '&a', '\\ud800', '\\u0000', '\0', 'é']
ODD_VALUES = [None, True, '', 'x', 0, -1, 1e11, 1e300, [], {}, [[]], [{}], {'value': []}, ['a', 'b']]


def load_or_refuse(folder, content):
    path = written(folder, content)
    try:
        lane_map = load_map(path)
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
