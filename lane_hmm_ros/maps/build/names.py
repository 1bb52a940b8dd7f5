"""Readable ids: `east_3b` is the second lane from the left in the third stretch of road that heads east."""
from __future__ import annotations

from collections import Counter
from string import ascii_lowercase

import numpy as np

from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.lane import distances_along
from lane_hmm_ros.maps.sections import Layout

_COMPASS = ('east', 'northeast', 'north', 'northwest', 'west', 'southwest', 'south', 'southeast')


def name_sections(layout: Layout) -> dict[int, str]:
    """By the section's number, stretch by stretch."""
    sides = [list(zip(section.bounds, section.reversed, strict=True)) for section in layout.sections]
    having = [{both[side]: number for number, both in enumerate(sides)} for side in (0, 1)]
    names: dict[int, str] = {}
    counts: Counter[str] = Counter()
    for start, section in enumerate(layout.sections):
        if start in names:
            continue
        road = [start]
        for side in 0, 1:
            while (number := having[1 - side].get(sides[road[-side]][side], start)) not in road and number not in names:
                road.insert(side * len(road), number)
        heading = _heading(layout.edge(section, 0))
        counts[heading] += 1
        for place, number in enumerate(road):
            letter = ascii_lowercase[place % 26] * (place // 26 + 1) if len(road) > 1 else ''
            names[number] = f'{heading}_{counts[heading]}{letter}'
    return names


def _heading(line: Floats) -> str:
    x, y, _ = line[-1] - line[0]
    is_loop = np.hypot(x, y) < distances_along(line)[-1] / 20
    return 'loop' if is_loop else _COMPASS[round(np.arctan2(y, x) * 4 / np.pi) % 8]
