"""From one log's positions to passes: unbroken forward driving, with a point every STEP metres."""
from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import convolve1d, median_filter, percentile_filter
from scipy.signal import lfilter, savgol_filter

from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.build.poses import ROAD_REACH, STEP, Flags, Indices, Poses, runs
from lane_hmm_ros.maps.lane import Points, distances_along, unit

MAX_INTERVAL = 3.0  # s; a longer one is a gap
MIN_LENGTH = 10.0  # m

_MAX_SPEED = 100.0  # m/s
_LEAST_JUMP = 0.3  # m
_BRAKING, _STEERING = 6.0, 2.5  # m/s²
_LONGEST_FAULT = 10.0  # s, of a burst of outliers or a gap that is bridged
_LONGEST_BRIDGE = 80.0  # m
_BRIDGE_ERROR = 0.4  # m between a bridge and the arcs that continue its ends
_STANDING = 0.25  # m/s
_STOPPING = 2.0  # m/s
_LEAST_MOVE = 1.0  # m
_CUSP = 2.1  # rad between two moves, where the vehicle changes gear
_FASTEST_REVERSING, _LONGEST_REVERSING = 7.0, 300.0  # m/s, m

_SWERVE_REACHES = (30, 45, 60, 80, 100, 120)  # m before and after a stop, tried in turn
_FLANK = 40  # m beyond that reach, to which the road's course is fitted
_FLANK_ERROR = 0.3  # m
_SWERVE_DEPTH = (1.5, 6.0)  # m
_LEAST_STEERING = 0.035  # rad


class Track(NamedTuple):
    time: Floats
    position: Points
    z: Floats

    def at(self, chosen: Flags | Indices | slice) -> Track:
        return Track(self.time[chosen], self.position[chosen], self.z[chosen])


class Pass(NamedTuple):
    poses: Poses
    stopping: Flags


def find_passes(track: Track, antenna: complex, left_out: Counter[str]) -> Iterator[Pass]:
    """`antenna` is forward + i·left of the vehicle's reference point."""
    def kept(track: Track, keep: Flags, reason: str) -> Track:
        left_out[reason] += int((~keep).sum())
        return track.at(keep)

    track = kept(track, ~_repeated(track.time), 'repeated or out of order')
    intervals = np.diff(track.time)
    for trip in _split(track, (intervals < 0) | (intervals > _LONGEST_FAULT)):
        if len(trip.time) < 4:
            left_out['isolated'] += len(trip.time)
            continue
        trip = kept(trip, ~_outliers(trip), 'wild')
        for part in _split(trip, _breaks(trip)):
            part = kept(part, _moving(part), 'standing')
            moves = _thinned(part.position)
            legs = _legs(part.at(moves))
            # Two legs share the fix at which the gear changes. It counts once, for the later one.
            counts = np.diff([*(moves[leg.start] for leg, _ in legs), len(part.time)]).tolist()
            left_out['isolated'] += len(part.time) - sum(counts)
            for (leg, forward), count in zip(legs, counts, strict=True):
                leg_track = part.at(moves[leg])
                if not forward:
                    left_out['reversing'] += count
                elif len(leg_track.time) < 3 or distances_along(leg_track.position)[-1] < MIN_LENGTH:
                    left_out['isolated'] += count
                else:
                    yield _resampled(leg_track, antenna)


def _split(track: Track, breaks: Flags) -> list[Track]:
    return [track.at(run) for run in runs(np.append(1, 1 + breaks.cumsum())[:len(track.time)])]


def _repeated(time: Floats) -> Flags:
    """A stamp that is far older is no repeat: the clock was set back."""
    repeated = np.zeros(len(time), bool)
    last = -np.inf
    for index, stamp in enumerate(time.tolist()):
        if last - MAX_INTERVAL < stamp <= last + 1e-4:
            repeated[index] = True
        else:
            last = stamp
    return repeated


def _median_velocity(track: Track) -> Points:
    velocity = np.diff(track.position) / np.diff(track.time)
    usual: Points = median_filter(velocity.real, 7, mode='mirror') + 1j * median_filter(velocity.imag, 7, mode='mirror')
    return usual


def _jumps(track: Track) -> tuple[Points, Flags]:
    """Each step's residual against the running median, as ahead + i·left, and whether no driving explains it."""
    intervals = np.diff(track.time)
    velocity = np.diff(track.position) / intervals
    usual = _median_velocity(track)
    residuals = (velocity - usual) * intervals * unit(usual).conj()
    noise = percentile_filter(np.abs(np.diff(velocity, prepend=velocity[-1:])), 35, 15, mode='mirror') * intervals
    limit = _LEAST_JUMP + 5 * noise
    large = np.abs(residuals) > limit
    # The median cuts a turn of few fixes short. Unlike a spike, that does not zigzag against the steps next to it.
    local = convolve1d(velocity, [-0.5, 1, -0.5], mode='mirror')
    zigzag = np.all([(each[1:] * each[:-1].conj()).real < 0 for each in (residuals, local)], axis=0)
    spikes = np.append(large[1:] & large[:-1] & zigzag, False)
    return residuals, ((np.abs(residuals.imag) > limit + _STEERING * intervals**2) | spikes | np.roll(spikes, 1)
                       | (np.abs(residuals.real) > limit + _BRAKING * intervals**2) | (np.abs(velocity) > _MAX_SPEED))


def _outliers(track: Track) -> Flags:
    """The fixes between a jump away and the jump back."""
    residuals, jumps = _jumps(track)
    residuals = residuals * unit(_median_velocity(track))
    outliers = np.zeros(len(track.time), bool)
    steps = np.flatnonzero(jumps)
    lasts = np.searchsorted(track.time[steps], track.time[steps] + _LONGEST_FAULT)
    for number, step in enumerate(steps):
        if not outliers[step]:
            away = np.abs(residuals[steps[number:lasts[number]]].cumsum())
            back = np.flatnonzero(away < abs(residuals[step]) / 2)
            if len(back):
                outliers[step + 1:steps[number + back[0]] + 1] = True
    return outliers


def _breaks(track: Track) -> Flags:
    """The steps that are a lasting jump, or a gap that a straight line cannot be trusted to bridge."""
    if len(track.time) < 3:
        return np.ones(len(track.time) - 1, bool)
    residuals, jumps = _jumps(track)
    steps, intervals = np.diff(track.position), np.diff(track.time)
    gaps = intervals > MAX_INTERVAL
    breaks: Flags = jumps & ~gaps & ((np.abs(residuals.imag) > 2 * _LEAST_JUMP) | (np.abs(residuals) > MIN_LENGTH))
    along = distances_along(track.position)
    for step in np.flatnonzero(gaps & (np.abs(steps) > STEP)):
        before, after = np.interp(along[step:step + 2] + np.array([-3, 3]) * STEP, along, track.position)
        turns = np.angle(np.array([track.position[step] - before, after - track.position[step + 1]]) / steps[step])
        length = abs(steps[step])
        breaks[step] = length > _LONGEST_BRIDGE or np.abs(turns).max() * length / 4 > _BRIDGE_ERROR
    return breaks


def _moving(track: Track) -> Flags:
    before, after = (np.interp(track.time + shift, track.time, track.position) for shift in (-1, 1))
    moving: Flags = np.abs(after - before) > 2 * _STANDING
    return moving


def _thinned(line: Points) -> Indices:
    """The points that are far enough apart to give a direction."""
    kept, last = [], complex(np.inf)
    for index, point in enumerate(line.tolist()):
        if abs(point - last) >= _LEAST_MOVE:
            kept.append(index)
            last = point
    return np.array(kept, np.intp)


def _legs(track: Track) -> list[tuple[slice, bool]]:
    """The stretches between changes of gear, and whether each is forward: the longer and faster ones are."""
    steps = np.diff(track.position)
    cusps = np.abs(np.angle(steps[1:] / steps[:-1])) > _CUSP
    legs = runs(np.append(1, 1 + cusps.cumsum())[:len(steps)])
    lengths = np.array([np.abs(steps[leg]).sum() for leg in legs])
    speeds = np.array([np.median(np.abs(steps[leg]) / np.diff(track.time[leg.start:leg.stop + 1])) for leg in legs])
    forward = np.append((speeds > _FASTEST_REVERSING) | (lengths > _LONGEST_REVERSING), False)
    for number in np.argsort(-lengths * speeds, kind='stable'):
        forward[number] |= not (forward[number - 1] or forward[number + 1])
    return [(slice(leg.start, leg.stop + 1), bool(is_forward)) for leg, is_forward in zip(legs, forward, strict=False)]


def _heading(line: Points, lever: float) -> Floats:
    """The vehicle's heading. It lags the course of the antenna, which is `lever` steps ahead of the reference point."""
    sense = -1 if lever < 0 else 1
    course = np.unwrap(np.angle(np.gradient(line)))[::sense]
    lag = abs(lever) / (abs(lever) + 1)
    heading: Floats = course[0] + lfilter([1 - lag], [1, -lag], course - course[0])
    return heading[::sense]


def _resampled(track: Track, antenna: complex) -> Pass:
    along = distances_along(track.position)
    gaps = np.flatnonzero((np.diff(track.time) > MAX_INTERVAL) & (np.diff(along) > 2 * STEP))
    knots = np.unique(np.concatenate([along, *(np.arange(along[gap], along[gap + 1] - 1, STEP) for gap in gaps)]))
    fine = np.linspace(0, along[-1], round(along[-1] / STEP * 4) + 1)
    line = CubicSpline(knots, np.interp(knots, along, track.position))(fine)
    line = savgol_filter(line.real, 17, 3) + 1j * savgol_filter(line.imag, 17, 3)
    if antenna:
        line = line - antenna * np.exp(1j * _heading(line, antenna.real / fine[1]))
    driven = distances_along(line)
    stations = np.interp(np.linspace(0, driven[-1], max(round(driven[-1] / STEP), 2) + 1), driven, fine)
    speed = STEP / np.gradient(np.interp(stations, along, track.time))
    stopping = speed < _STOPPING
    stopping[[0, -1]] = speed[[0, -1]] < 2 * _STOPPING  # the last metres before a stop are not in the pass
    z = np.interp(stations, along, median_filter(track.z, 5, mode='nearest'))
    return Pass(Poses.along(np.interp(stations, fine, line), z), stopping)


def without_lone_swerves(passes: Sequence[Pass]) -> list[Pass]:
    """Remove shoulder stops from roads that were driven only once, where no other pass shows how the lane goes on."""
    poses = Poses.joined([each.poses for each in passes])
    starts = np.cumsum([0, *(len(each.poses) for each in passes)])
    stops = np.array([start + (stop.start + stop.stop) // 2 for each, start in zip(passes, starts, strict=False)
                      for stop in runs(each.stopping)], np.intp)
    alone = np.ones(len(stops), bool)
    for pairs in poses[stops].abreast(poses, ROAD_REACH):
        alone[pairs.own[np.abs(stops[pairs.own] - pairs.other) > 2]] = False
    lines = np.split(poses.position, starts[1:-1])
    for stop, number in zip(stops[alone], np.searchsorted(starts, stops[alone], side='right') - 1, strict=True):
        _straighten(lines[number], stop - starts[number])
    return [each._replace(poses=Poses.along(line, each.poses.z)) for each, line in zip(passes, lines, strict=True)]


def _straighten(line: Points, stop: int) -> None:
    """Where the vehicle left a smooth course to stop beside it and came back, put that course in its place."""
    for reach in _SWERVE_REACHES:
        half = round((reach + _FLANK) / STEP)
        if not half <= stop < len(line) - half:
            return
        driven, along = line[stop - half:stop + half + 1], np.arange(-half, half + 1) * STEP
        flanks = np.abs(along) >= reach
        course = np.polyval(np.polyfit(along[flanks], driven[flanks], 3), along)
        aside = ((driven - course) * unit(np.gradient(course)).conj()).imag
        depth = abs(aside[half])
        # A stop in a bend may lie beside the fitted course too, but is not reached and left in an S.
        steering = min(_steering(part, side) for part in (driven[:half], driven[half:]) for side in (1, -1))
        if (np.abs(aside[flanks]).max() < _FLANK_ERROR and steering > max(depth / reach, _LEAST_STEERING)
                and max(_SWERVE_DEPTH[0], 0.8 * np.abs(aside).max()) < depth < _SWERVE_DEPTH[1]):
            driven[~flanks] = course[~flanks]
            return


def _steering(line: Points, side: float) -> float:
    """The largest turn to that side."""
    heading = side * np.unwrap(np.angle(np.diff(line[::5])))
    return float((heading - np.minimum.accumulate(heading)).max())
