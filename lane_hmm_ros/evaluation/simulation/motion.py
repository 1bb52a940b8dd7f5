"""How the simulated driver follows a route: never quite on the centre line, and within a car's limits."""
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lane_hmm_ros.evaluation.simulation.route import STEP, Waypoint
from lane_hmm_ros.evaluation.simulation.settings import DriveSettings
from lane_hmm_ros.evaluation.truth import Truth, truth_at
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.lane import Points
from lane_hmm_ros.maps.lane_map import LaneMap

SPEED_SPREAD = 0.06  # of the cruising speed

# Metres. A length is the standard deviation of a Gaussian kernel along the road.
_STAY_OFFSET = 0.2
_STAY_OFFSET_LENGTH = 12.0
_WANDER = 0.12
_WANDER_LENGTH = 30.0
_SPEED_LENGTH = 150.0
_STEERING_LENGTH = 1.5
_EDGE_CLEARANCE = 0.5

_ACCELERATION = 1.8  # m/s²
_BRAKING = 2.2
_CORNERING = 2.2
_STOP_TIME = (5.0, 20.0)  # s

START_TIME = 1_750_000_000.0
TRIP_PAUSE = 60.0  # s


class TrueMotion(NamedTuple):
    """The vehicle in the map frame, at each of some times."""

    position: Points
    z: Floats
    direction: Points  # of length 1
    speed: Floats
    curvature: Floats  # 1/m, positive in a left bend

    def poses(self) -> list[list[float]]:
        """Rows of x, y, course and z."""
        columns = self.position.real, self.position.imag, np.angle(self.direction), self.z
        return list(np.column_stack(columns).tolist())


class TripSchedule(NamedTuple):
    """A path and its schedule. Times are seconds from its start."""

    fix_times: Floats
    stations: Floats  # m along the path
    passing: TrueMotion  # at each station
    arrivals: Floats
    waits: Floats

    def at(self, times: Floats) -> TrueMotion:
        station, speed = _progress(times.clip(0, self.arrivals[-1]), self.stations, self.arrivals, self.waits,
                                   self.passing.speed)
        between = TrueMotion._make(np.interp(station, self.stations, column) for column in self.passing)
        return between._replace(direction=np.exp(1j * np.angle(between.direction)), speed=speed)


Motion, Trip = TrueMotion, TripSchedule  # released names


def drive_route(route: list[Waypoint], settings: DriveSettings, fixes: int, long_stop: float,
                random: np.random.Generator) -> TripSchedule:
    """Long enough for `fixes` epochs at the settings' rate; fewer if the route ends first."""
    holding = np.array([point.link is not None for point in route])
    path = _path(route, holding, settings.keep_left, random)
    stations = np.append(0.0, np.abs(np.diff(path)).cumsum())
    direction = np.exp(1j * np.angle(np.gradient(path)))
    curvature = np.gradient(np.unwrap(np.angle(direction))) / np.gradient(stations)
    cruise = settings.speed * (1 + SPEED_SPREAD * _smooth_noise(len(path), _SPEED_LENGTH, random))
    limit = np.minimum(cruise, np.sqrt(_CORNERING / np.maximum(np.abs(curvature), 1e-9)))

    times = np.arange(fixes) / settings.rate
    waits = _waits(holding, settings, random)
    if long_stop:
        arrivals = _schedule(stations, limit, waits)[0]
        halfway = min(arrivals[-1], times[-1] - long_stop) / 2
        waits[np.argmin(np.where(holding, np.abs(arrivals - halfway), np.inf))] += long_stop
    arrivals, speeds = _schedule(stations, limit, waits)
    passing = TrueMotion(path, np.array([point.z for point in route]), direction, speeds, curvature)
    return TripSchedule(times[times <= arrivals[-1]], stations, passing, arrivals, waits)


def _path(route: list[Waypoint], holding: NDArray[np.bool_], keep_left: float, random: np.random.Generator) -> Points:
    """The route with its corners rounded, an offset for each stay in a lane, and wander."""
    line = _smooth(np.array([point.position for point in route]), _STEERING_LENGTH)
    stays = np.append(0, np.diff(holding.astype(int)) != 0).cumsum()
    offset = (keep_left + random.normal(0, _STAY_OFFSET, stays[-1] + 1)[stays]
              + _WANDER * _smooth_noise(len(route), _WANDER_LENGTH, random))
    room = np.maximum(np.array([point.width for point in route]) / 2 - _EDGE_CLEARANCE, 0.0)
    leftward = 1j * np.exp(1j * np.angle(np.gradient(line)))
    return _smooth(line + leftward * _smooth(np.clip(offset, -room, room), _STAY_OFFSET_LENGTH), _STEERING_LENGTH)


def _waits(holding: NDArray[np.bool_], settings: DriveSettings, random: np.random.Generator) -> Floats:
    """Seconds at a standstill at each waypoint."""
    chance = STEP / (settings.stop_interval * settings.speed) if settings.stop_interval else 0.0
    stops = holding & (random.random(len(holding)) < chance / holding.mean())
    return np.where(stops, random.uniform(*_STOP_TIME, len(holding)), 0.0)


def _schedule(stations: Floats, limit: Floats, waits: Floats) -> tuple[Floats, Floats]:
    """Time of arrival and speed at each station: the fastest that keeps v² within v_j² + 2 a |s - s_j| for all j."""
    squared = np.where(waits > 0, 0.0, limit**2)
    gain, loss = 2 * _ACCELERATION * stations, 2 * _BRAKING * stations
    squared = np.minimum.accumulate(squared - gain) + gain
    squared = np.minimum.accumulate((squared + loss)[::-1])[::-1] - loss
    speeds = np.sqrt(np.maximum(squared, 0.0))
    creeping = 0.1  # m/s between two stops in a row
    travel = np.diff(stations) / np.maximum((speeds[1:] + speeds[:-1]) / 2, creeping)
    return np.append(0.0, (waits[:-1] + travel).cumsum()), speeds


def _progress(times: Floats, stations: Floats, arrivals: Floats, waits: Floats,
              speeds: Floats) -> tuple[Floats, Floats]:
    """Station and speed at `times`, with a constant acceleration from each station to the next."""
    last = np.minimum(np.searchsorted(arrivals, times, side='right') - 1, len(stations) - 2)
    departure = arrivals[last] + waits[last]
    share = np.maximum(times - departure, 0.0) / (arrivals[last + 1] - departure)
    before, after = np.maximum(speeds[last], 1e-9), speeds[last + 1]
    speed = before + share * (after - before)
    return stations[last] + share * (before + speed) / (before + after) * np.diff(stations)[last], speed


def _kernel(length: float) -> Floats:
    reach = round(4 * length / STEP)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) * STEP / length) ** 2)
    return np.asarray(weights / weights.sum())


def _smooth(values: NDArray[Any], length: float) -> NDArray[Any]:
    kernel = _kernel(length)
    return np.convolve(np.pad(values, len(kernel) // 2, mode='reflect', reflect_type='odd'), kernel, mode='valid')


def _smooth_noise(count: int, length: float, random: np.random.Generator) -> Floats:
    """With a standard deviation of 1."""
    kernel = _kernel(length)
    return np.convolve(random.normal(size=count + len(kernel) - 1), kernel / np.linalg.norm(kernel), mode='valid')


class TruePath:
    """Times are on the fixes' clock. In the pause between two trips the vehicle is at the nearer end of one."""

    def __init__(self, lane_map: LaneMap, trips: Sequence[TripSchedule], rate: float) -> None:
        self._map, self._trips = lane_map, trips
        counts = np.array([len(trip.fix_times) for trip in trips])
        pauses = np.repeat(TRIP_PAUSE * np.arange(len(trips)), counts)
        self.epochs = START_TIME + (np.arange(len(pauses)) / rate + pauses).round(3)  # the receiver's
        self._starts, self._ends = self.epochs[counts.cumsum() - counts], self.epochs[counts.cumsum() - 1]

    def times(self, rate: float) -> Floats:
        """Those of a sensor that runs at this rate during each trip."""
        return np.concatenate([start + (np.arange(math.floor((end - start) * rate + 1e-3) + 1) / rate).round(6)
                               for start, end in zip(self._starts, self._ends, strict=True)])

    def at_epochs(self) -> TrueMotion:
        """At the exact times, which `epochs` rounds to milliseconds."""
        return _joined([trip.at(trip.fix_times) for trip in self._trips])

    def at(self, times: ArrayLike) -> TrueMotion:
        """At one time, or at several in rising order."""
        times = np.atleast_1d(np.asarray(times, float))
        parts = np.split(times, np.searchsorted(times, self._starts[1:] - TRIP_PAUSE / 2))
        return _joined([trip.at(part - start)
                        for trip, part, start in zip(self._trips, parts, self._starts, strict=True) if len(part)])

    def truth(self, time: float) -> Truth:
        return truth_at(self._map, time, *self.at(time).poses()[0])

    def lateral_offset(self, time: float, lane_id: str) -> float:
        """From this lane's centre line, positive to the left."""
        x, y, course, _ = self.at(time).poses()[0]
        return self._map.place(lane_id, x, y, course)[0].lateral_offset


def _joined(motions: Sequence[TrueMotion]) -> TrueMotion:
    return TrueMotion(*map(np.concatenate, zip(*motions, strict=True)))
