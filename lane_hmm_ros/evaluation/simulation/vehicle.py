"""What a simulated vehicle's lane camera, wheel encoders and gyro report of a drive."""
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lane_hmm_ros.evaluation.simulation.motion import TrueMotion, TruePath
from lane_hmm_ros.evaluation.simulation.noise import episodes, gauss_markov
from lane_hmm_ros.evaluation.simulation.settings import DriveSettings
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.lane import Points
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.sensors import LaneMarkings, LineType, Odometry

_TIGHTEST_BEND = 40.0  # m of radius; in a tighter one the lines leave the picture
_MOST_ASKEW = math.radians(30)  # between the vehicle and its lane
_NOISE_TIME = 1.0  # s; half of the noise's variance lasts so long, and the rest is white
_EPISODE = 3.0  # s, the mean length of a blind spell, a false line or a wrong type
_FALSE_LINE = (0.3, 1.0)  # m from the true one
_OTHER_TYPE = {LineType.SOLID: LineType.DASHED, LineType.DASHED: LineType.SOLID, None: None}

_DRIFT_TIME = 300.0  # s, of the gyro's bias
_STANDING = 1e-6  # m/s


class _Line(NamedTuple):
    distance: float = math.nan
    type: LineType | None = None


def lane_markings(lane_map: LaneMap, path: TruePath, settings: DriveSettings,
                  random: np.random.Generator) -> list[LaneMarkings]:
    """A blind camera still reports, with nothing in its samples."""
    times = path.times(settings.camera_rate)
    motion = path.at(times)
    sees = np.abs(motion.curvature) < 1 / _TIGHTEST_BEND
    for spell in episodes(times, settings.blind_share, _EPISODE, random):
        sees[spell] = False
    views = [_lines(lane_map, x, y, course) if seeing else (_Line(), _Line())
             for (x, y, course, _), seeing in zip(motion.poses(), sees.tolist(), strict=True)]
    (left, left_types), (right, right_types) = (
        _reported(times, side, settings, random) for side in zip(*views, strict=True))
    return list(map(LaneMarkings, times.tolist(), left, right, left_types, right_types))


def _lines(lane_map: LaneMap, x: float, y: float, course: float) -> tuple[_Line, _Line]:
    """The true lines on the left and on the right."""
    lane_id = lane_map.lookup(x, y, course)
    if lane_id is None:
        return _Line(), _Line()
    placement, _ = lane_map.place(lane_id, x, y, course)
    if abs(placement.heading_error) > _MOST_ASKEW:
        return _Line(), _Line()
    reverse = any(point.lane_id == lane_id and math.cos(course - point.heading) < 0
                  for point in lane_map.lanes_near(x, y, 1.0, course))
    left, right = lane_map.markings_at(lane_id, placement.distance_along, reverse)
    return (_line(placement.lane_width / 2 - placement.lateral_offset, left.type, placement.left_lane_id),
            _line(placement.lane_width / 2 + placement.lateral_offset, right.type, placement.right_lane_id))


def _line(distance: float, mapped: LineType | None, neighbour: str | None) -> _Line:
    """Where the map does not say, the paint is dashed between lanes and solid elsewhere."""
    if mapped is None:
        return _Line(distance, LineType.DASHED if neighbour else LineType.SOLID)
    return _Line() if mapped is LineType.UNMARKED else _Line(distance, mapped.nearer_line)


def _reported(times: Floats, lines: Sequence[_Line], settings: DriveSettings,
              random: np.random.Generator) -> tuple[list[float | None], list[LineType | None]]:
    """The distances and types of one side, with their errors."""
    noise = gauss_markov(times, _NOISE_TIME, random.normal(size=len(times))) + random.normal(size=len(times))
    distances = np.array([line.distance for line in lines]) + settings.camera_noise / math.sqrt(2) * noise
    for spell in episodes(times, settings.false_line_share, _EPISODE, random):
        distances[spell] += random.choice([-1, 1]) * random.uniform(*_FALSE_LINE)
    types = [line.type for line in lines]
    for spell in episodes(times, settings.wrong_type_share, _EPISODE, random):
        types[spell] = [_OTHER_TYPE[kind] for kind in types[spell]]
    return [None if math.isnan(distance) else distance for distance in distances.clip(0).round(3).tolist()], types


def odometry(path: TruePath, settings: DriveSettings, random: np.random.Generator) -> list[Odometry]:
    rate = settings.odometry_rate
    times = path.times(rate)
    motion = path.at(times)
    forward = motion.speed * (_facing(motion, settings) / motion.direction).real
    speeds = forward / settings.speed_scale + settings.speed_noise * random.normal(size=len(times))
    speeds = np.where(motion.speed > _STANDING, np.maximum(speeds, 0.0), 0.0)  # wheels at rest count no ticks

    # The mean over each sample's own period, so that the samples sum to the true turn at any rate.
    before, after = (_facing(path.at(times + side / (2 * rate)), settings) for side in (-1, 1))
    bias = settings.gyro_bias + settings.gyro_drift * gauss_markov(times, _DRIFT_TIME, random.normal(size=len(times)))
    noise = settings.gyro_noise * math.sqrt(rate) * random.normal(size=len(times))
    yaw_rates = np.angle(after / before) * rate + bias + noise
    return list(map(Odometry, times.tolist(), speeds.round(4).tolist(), yaw_rates.round(6).tolist()))


def _facing(motion: TrueMotion, settings: DriveSettings) -> Points:
    """The vehicle's axis. Its tyres slip outward in a bend, so it points to the inside of its path."""
    return np.asarray(motion.direction * np.exp(1j * settings.side_slip * motion.speed**2 * motion.curvature))
