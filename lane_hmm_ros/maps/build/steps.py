"""The steps from fixes to a lane map."""
from __future__ import annotations

import logging
import math
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lane_hmm_ros.errors import LogError
from lane_hmm_ros.fix import Fix, Quality
from lane_hmm_ros.geodesy import Floats, TangentPlane
from lane_hmm_ros.maps.build.lanes import centred, make_lanes
from lane_hmm_ros.maps.build.linking import link_lines
from lane_hmm_ros.maps.build.passes import MAX_INTERVAL, MIN_LENGTH, Pass, Track, find_passes, without_lone_swerves
from lane_hmm_ros.maps.build.poses import SAME_LANE, SAME_LEVEL, Flags, Poses
from lane_hmm_ros.maps.build.tracing import trace_lines
from lane_hmm_ros.maps.build.traffic import Traffic
from lane_hmm_ros.maps.build.types import BuildSettings, BuiltMap
from lane_hmm_ros.maps.frames import plane_among
from lane_hmm_ros.maps.lane_map import LaneMap

logger = logging.getLogger(__name__)

_WIDEST = 1.35  # of the usual width; lanes farther apart are not neighbours
_FEW_IMPRECISE = 0.1  # share of the fixes that may be left out without a warning
# The largest standard deviation that passes (m). A float solution states centimetres while it is metres off.
_MAX_SIGMA = {Quality.RTK_FIXED: 0.3, Quality.UNKNOWN: 0.15, Quality.DIFFERENTIAL: 0.1, Quality.STANDALONE: 0.1}


class Epochs(NamedTuple):
    """One log's fixes that have a position."""

    time: Floats
    geodetic: Floats  # rows of latitude, longitude and altitude, which may be NaN
    precise: Flags

    def precise_only(self) -> Epochs:
        return Epochs(self.time[self.precise], self.geodetic[self.precise], self.precise[self.precise])


class _Survey(NamedTuple):
    plane: TangentPlane
    passes: list[Pass]
    has_height: bool


def build(logs: Iterable[Iterable[Fix]], settings: BuildSettings, name: str,
          progress: Callable[[float], None]) -> BuiltMap:
    left_out: Counter[str] = Counter()
    epochs = [read_epochs(fixes, left_out) for fixes in logs]
    count = left_out.total() + sum(len(log.time) for log in epochs)
    plane, passes, has_height = _best_passes(epochs, settings, left_out)
    del epochs
    lines = []
    if passes:
        traffic = Traffic(without_lone_swerves(passes), lambda share: progress(0.1 + 0.2 * share))
        lines = list(trace_lines(traffic, lambda share: progress(0.3 + 0.5 * share)))
    if not lines:
        reasons = ', '.join(f'{number} {reason}' for reason, number in (+left_out).most_common())
        raise LogError(f'no usable movement in {count} fixes{f" ({reasons})" * bool(reasons)}: a lane needs '
                       f'{MIN_LENGTH:.0f} m of forward driving, with a fix at least every {MAX_INTERVAL:.0f} s')
    widest = _WIDEST * max(settings.width, BuildSettings.width)
    network = link_lines(lines, traffic, widest)
    for share in 0.85, 0.9:
        progress(share)
        network = centred(network, traffic)
    lanes, counts = make_lanes(network, traffic, settings.width, widest, has_height)
    progress(1.0)
    return BuiltMap(LaneMap(lanes, plane, name), counts, count, dict((+left_out).most_common()))


def read_epochs(fixes: Iterable[Fix], left_out: Counter[str]) -> Epochs:
    """A log that says nothing of its precision is taken to be precise."""
    values = array('d')
    says_nothing = True
    for fix in fixes:
        if fix.defect:
            left_out['without a position'] += 1
            continue
        covariance = fix.position_covariance
        sigma = covariance.ellipse()[0] if covariance and covariance.is_valid else None
        says_nothing = says_nothing and sigma is None and fix.quality is Quality.UNKNOWN
        precise = fix.quality is Quality.RTK_FIXED if sigma is None else sigma <= _MAX_SIGMA.get(fix.quality, -1)
        alt = fix.alt if fix.alt is not None and abs(fix.alt) < 1e4 else math.nan
        values.extend((fix.time, fix.lat, fix.lon, alt, precise))
    rows = np.array(values).reshape(-1, 5)
    return Epochs(rows[:, 0], rows[:, 1:4], (rows[:, 4] > 0) | says_nothing)


def _best_passes(epochs: Sequence[Epochs], settings: BuildSettings, left_out: Counter[str]) -> _Survey:
    """From the precise fixes, or from all if those hold no pass."""
    imprecise, total = sum(int((~log.precise).sum()) for log in epochs), sum(len(log.time) for log in epochs)
    dropped = Counter({'not precise': imprecise})
    survey = _passes([log.precise_only() for log in epochs], settings, dropped)
    if survey.passes and imprecise > _FEW_IMPRECISE * total:
        logger.warning('the receiver was not precise enough for lanes in %.0f%% of the fixes; they are left out, so '
                       'the map may have holes', 100 * imprecise / total)
    if not survey.passes and imprecise:
        dropped.clear()
        # Such a receiver's heights would put the passes of one lane on different levels.
        survey = _passes([log._replace(geodetic=log.geodetic * (1, 1, np.nan)) for log in epochs], settings, dropped)
        if survey.passes:
            logger.warning('the receiver was not precise enough for lanes: no stretch was driven with an RTK fix. This '
                           'map is a sketch, whose lanes may be metres off, doubled or missing; survey again with RTK')
    left_out.update(dropped)
    return survey


def _passes(epochs: Sequence[Epochs], settings: BuildSettings, left_out: Counter[str]) -> _Survey:
    """In the order driven, so that the order of the logs does not matter."""
    epochs = sorted((log for log in epochs if len(log.time)), key=lambda log: (log.time[0], *log.geodetic[0, :2]))
    if not epochs:
        return _Survey(TangentPlane(0, 0), [], False)
    places = np.concatenate([log.geodetic for log in epochs])
    with_height = [bool(np.isfinite(log.geodetic[:, 2]).any()) for log in epochs]
    has_height = all(with_height)
    if any(with_height) and not has_height:
        logger.warning('not every log has heights, so the map has none')
    middle = plane_among(places[:, :2])
    plane = TangentPlane(round(middle.lat, 6), round(middle.lon, 6),
                         round(float(np.nanmedian(places[:, 2]))) if has_height else 0.0)
    by_log = []
    for log in epochs:
        lat, lon, alt = log.geodetic.T
        known = np.flatnonzero(np.isfinite(alt))
        filled = np.interp(np.arange(len(alt)), known, alt[known]) if has_height else None
        x, y, z = plane.points_to_map(lat, lon, filled).T
        by_log.append(list(find_passes(Track(log.time, x + 1j * y, z * has_height),
                                       complex(settings.antenna_forward, settings.antenna_left), left_out)))
    if has_height and sum(map(bool, by_log)) > 1:
        _check_levels([Poses.joined([each.poses for each in passes]) for passes in by_log if passes])
    return _Survey(plane, [each for passes in by_log for each in passes], has_height)


def _check_levels(logs: Sequence[Poses]) -> None:
    """Against the longest log. One may hold heights above sea level, and another above the ellipsoid."""
    longest = max(logs, key=len)
    flat = replace(longest, z=0 * longest.z)
    for log in logs:
        some = log[::max(len(log) // 1000, 1)]
        pairs = replace(some, z=0 * some.z).nearest(flat, SAME_LANE)
        rise = abs(np.median(some.z[pairs.own] - longest.z[pairs.other])) if len(pairs.own) > 20 else 0
        if log is not longest and rise > SAME_LEVEL:
            logger.warning('one log drives a road %.0f m above or below another, so its lanes are mapped twice; unless '
                           'the road has two decks, give both logs the same height datum', rise)
            return
