"""Awkward roads, and exact drives along any path, for the tests of the tracker."""
import numpy as np

from lane_hmm_ros.fix import Covariance
from lane_hmm_ros.maps import Lane, LaneMap
from support.ros_road import PLANE, START, fix_at

WIDTH = 3.6


def lane(lane_id, *center, width=WIDTH, **options):
    return Lane.from_center(lane_id, center, width, **options)


def map_of(*lanes):
    return LaneMap(lanes, PLANE)


def arc(radius, start, end, center=(0.0, 0.0), step=5.0):
    """Points of a circle, from one angle in degrees to another."""
    angles = np.radians(np.linspace(start, end, round(abs(end - start) / step) + 1))
    return (np.column_stack([np.cos(angles), np.sin(angles)]) * radius + center).round(9)


def chain(lengths, y=0.0, name='part'):
    """Lanes that follow each other east from x = 0."""
    joints = np.append(0.0, np.cumsum(lengths))
    return [lane(f'{name}{k}', (joints[k], y), (joints[k + 1], y)) for k in range(len(lengths))]


def fork():
    """East to x = 0, and then straight on or gently to the right."""
    return map_of(lane('stem', (-100, 0), (0, 0)), lane('through', (0, 0), (150, 0)),
                  lane('exit', *arc(200, 90, 60, (0, -200), step=1)))


def merge():
    """A ramp that joins from the right at x = 0."""
    return map_of(lane('ramp', *arc(200, 120, 90, (0, -200), step=1)), lane('main', (-150, 0), (0, 0)),
                  lane('merged', (0, 0), (100, 0)))


def crossing():
    """Two lanes east with a joint at x = 0, where a lane north crosses them."""
    eastward = [lane(f'{side}_{part}', (start, y), (end, y)) for side, y in (('left', 1.8), ('right', -1.8))
                for part, start, end in (('in', -100, 0), ('out', 0, 100))]
    return map_of(lane('north', (0, -100), (0, 100)), *eastward)


def decks():
    """Two roads east, one 8 m above the other, both with a joint at x = 100."""
    return map_of(*(lane(f'{level}{part}', (start, 0, z), (start + 100, 0, z))
                    for level, z in (('lower', 0), ('upper', 8)) for part, start in ((1, 0), (2, 100))))


def ring(radius=20.0):
    """One lane that closes on itself, counter-clockwise from (radius, 0)."""
    return map_of(lane('ring', *arc(radius, 0, 360, step=10)))


def drive_along(path, speed=10.0, rate=1.0, sigma=0.3, start=START, **changes):
    """Fixes with no error along a polyline, from its first point. They report `sigma`."""
    path = np.asarray(path, float)
    distances = np.append(0.0, np.hypot(*np.diff(path, axis=0).T).cumsum())

    def at(distance):
        return np.array([np.interp(distance, distances, column) for column in path.T])

    fixes = []
    for distance in np.arange(0.0, distances[-1] + 1e-9, speed / rate).tolist():
        ahead = at(distance + 0.01) - at(distance - 0.01)
        fields = {'velocity': tuple((ahead * speed / np.hypot(*ahead)).tolist()),
                  'position_covariance': Covariance.from_sigma(sigma), **changes}
        fixes.append(fix_at(start + distance / speed, *at(distance), **fields))
    return fixes


def position(fix):
    return PLANE.to_map(fix.lat, fix.lon)[:2]
