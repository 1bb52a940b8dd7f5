"""Drives along given paths, for building maps from. Paths are arrays of x + iy."""
import numpy as np
from scipy.spatial import cKDTree

from lane_hmm_ros.fix import Fix
from lane_hmm_ros.maps import BuildSettings, build_map
from support.ros_road import PLANE, START


def road(y=0.0, start=0, end=600):
    """East along y, or west if `end` is the smaller."""
    return np.linspace(start, end, abs(end - start) * 2 + 1) + 1j * y


def ramp(path, start, end):
    """0 before x = start and 1 after x = end, smoothly."""
    return (1 - np.cos(np.pi * np.clip((path.real - start) / (end - start), 0, 1))) / 2


def shifted(path, start, end, by):
    return path + 1j * by * ramp(path, start, end)


def circle(radius, start=0.0, end=360.0, center=0j):
    return center + radius * np.exp(1j * np.radians(np.linspace(start, end, round(abs(end - start)) * 4)))


def drive(path, speed=12.0, rate=5.0, stops=(), z=None, wander=0.0, seed=0, **fields):
    """Fixes with 2 cm of noise. `stops` are metres driven, at each of which the vehicle stands for 20 s."""
    random = np.random.default_rng(seed)
    along = np.append(0, np.abs(np.diff(path)).cumsum())
    to_stop = np.abs(along[:, None] - [*stops, -1e9]).min(axis=1)
    times = (np.diff(along, prepend=0) / np.clip(np.sqrt(4 * to_stop), 0.5, speed)).cumsum()
    times += 20.0 * (along[:, None] > np.array(stops)).sum(axis=1)
    stamps = np.arange(0, times[-1], 1 / rate)
    sway = wander * np.sin(along / random.uniform(25, 60) + random.uniform(0, 7))
    points = np.interp(stamps, times, path + 1j * np.exp(1j * np.angle(np.gradient(path))) * sway)
    points += random.normal(0, 0.02, (len(stamps), 2)) @ (1, 1j)
    heights = np.interp(stamps, times, np.broadcast_to(0.0 if z is None else z, len(path)))
    places = PLANE.points_to_wgs84(np.column_stack([points.real, points.imag, heights]))
    return [Fix(START + 1000 * seed + stamp, lat, lon, None if z is None else alt, **fields)
            for stamp, (lat, lon, alt) in zip(stamps.tolist(), places.tolist(), strict=True)]


def drives(*paths, **options):
    return [drive(path, seed=seed, **options) for seed, path in enumerate(paths)]


def built(*logs, **settings):
    return build_map(*logs, settings=BuildSettings(**settings)).lane_map


def centre(lane_map, lane):
    """A point every half metre, in the frame of the paths."""
    line = lane_map.center_line(lane.id)[:, :2 + lane_map.has_height]
    x, y, _ = PLANE.points_to_map(*lane_map.projection.points_to_wgs84(line).T[:2 + lane_map.has_height]).T
    along = np.append(0, np.hypot(np.diff(x), np.diff(y)).cumsum())
    return np.interp(np.arange(0, along[-1], 0.5), along, x + 1j * y)


def lane_at(lane_map, point):
    return min(lane_map.lanes, key=lambda lane: np.abs(centre(lane_map, lane) - point).min())


def assert_follows(lane_map, *paths, within=0.3):
    """No lane leaves the paths, and the lanes cover them but for their ends."""
    def miss(points, lines):
        dense = np.concatenate([np.linspace(line[:-1], line[1:], 6).ravel() for line in lines])
        return cKDTree(np.column_stack([dense.real, dense.imag])).query(np.column_stack([points.real, points.imag]))[0]

    lines = [centre(lane_map, lane) for lane in lane_map.lanes]
    assert np.quantile(miss(np.concatenate(lines), paths), 0.98) < within
    assert np.quantile(miss(np.concatenate(paths), lines), 0.96) < within


def reached(lane_map, lane):
    """The ids of all lanes that follow, however far on."""
    found, pending = set(), [lane.id]
    while pending:
        new = {link.lane_id for link in lane_map.successors(pending.pop())} - found
        found |= new
        pending += new
    return found
