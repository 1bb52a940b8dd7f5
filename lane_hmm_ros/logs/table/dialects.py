"""Makers whose tables use units and codes that their titles do not name. A title of their own gives each away."""
from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from lane_hmm_ros.fix import Quality
from lane_hmm_ros.logs.table.units import plain


class Dialect(NamedTuple):
    scales: dict[str, float]  # what a whole number counts, by role
    fix_types: dict[int, Quality]
    roles: dict[str, str | None]  # titles that mean something else here, or nothing of use


_AUTOPILOT_FIX_TYPES = {0: Quality.NO_FIX, 1: Quality.NO_FIX, 2: Quality.STANDALONE, 3: Quality.STANDALONE,
                        4: Quality.DIFFERENTIAL, 5: Quality.RTK_FLOAT, 6: Quality.RTK_FIXED}
_PLACE = {'lat': 1e-7, 'lon': 1e-7, 'alt': 1e-3}

_PLAIN = Dialect({}, {0: Quality.NO_FIX}, {})
_U_BLOX = Dialect(
    {**_PLACE, 'course': 1e-5, **dict.fromkeys(('itow', 'msl', 'vel_e', 'vel_n', 'speed', 'h_acc', 's_acc'), 1e-3)},
    dict.fromkeys((0, 1, 5), Quality.NO_FIX), {})  # 1 is dead reckoning alone, and 5 a time without a position
_PX4 = Dialect({**_PLACE, 'time': 1e-6}, _AUTOPILOT_FIX_TYPES | {8: Quality.NO_FIX}, {'heading': None})
_MAVLINK = Dialect({**_PLACE, 'speed': 0.01, 'course': 0.01, 'h_acc': 1e-3, 's_acc': 1e-3}, _AUTOPILOT_FIX_TYPES,
                   {'eph': None})  # its eph is a dilution of precision
_ARDUPILOT = Dialect({'lat': 1e-7, 'lon': 1e-7, 'time_of_week': 1e-3}, _AUTOPILOT_FIX_TYPES,
                     {'status': 'fix_type', 'i': 'provider'})
_RESULT = _PLAIN._replace(roles={'heading': None, 'speed': None})  # our own heading is no compass course
_SIGNATURES = (({'itow'}, _U_BLOX), ({'svariancems'}, _PX4), ({'satellitesvisible', 'epv', 'cog'}, _MAVLINK),
               ({'gcrs'}, _ARDUPILOT), ({'gms'}, _ARDUPILOT), ({'offroadprobability'}, _RESULT))


def short_name(title: str) -> str:
    return plain(title.replace('/', '.').rpartition('.')[2])


def dialect_of(titles: Iterable[str], roles: Iterable[str]) -> Dialect:
    names = {*map(short_name, titles), *roles}
    return next((dialect for signature, dialect in _SIGNATURES if signature <= names), _PLAIN)
