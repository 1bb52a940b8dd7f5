"""A straight road and drives along it, for the tests of the node and its messages. No ROS is needed."""
from dataclasses import replace

import numpy as np

from lane_hmm_ros.fix import Covariance, Fix, Quality
from lane_hmm_ros.geodesy import GridProjection, TangentPlane
from lane_hmm_ros.maps import Lane, LaneMap
from lane_hmm_ros.maps.marking import Marking, Markings
from lane_hmm_ros.sensors import LaneMarkings, LineType, Odometry

PLANE = TangentPlane(48.1, 11.6)
START = 1_750_000_000.0
SPEED = 10.0
LEFT, RIGHT = 1.8, -1.8  # y of the two centre lines


def road(prefix='', projection=PLANE, at=(0.0, 0.0)):
    """Two lanes, 'left' and 'right', that run east for 5 km."""
    x, y = at
    return LaneMap([Lane.from_center(prefix + name, [(x - 50, y + offset), (x + 5000, y + offset)], 3.6)
                    for name, offset in (('left', LEFT), ('right', RIGHT))], projection, name=f'{prefix}road')


def marked_road():
    """The same with solid outer lines. The line between the lanes is dashed up to x = 500, and solid from there."""
    outer, inner = (Marking.of(LineType.SOLID),), (Marking.of(LineType.DASHED), Marking.of(LineType.SOLID, 550.0))
    return LaneMap([Lane(lane.id, lane.left, lane.right, markings=markings) for lane, markings in zip(
        road().lanes, (Markings(outer, inner), Markings(inner, outer)), strict=True)], PLANE, name='road')


def road_in_utm():
    """The same road in a frame whose northings exceed five million metres, and where its (0, 0) lies there."""
    grid = GridProjection('EPSG:32632')
    at = grid.to_map(PLANE.lat, PLANE.lon)[:2]
    return road(projection=grid, at=at), at


def fix_at(time, x, y, plane=PLANE, **changes):
    ((lat, lon, _),) = plane.points_to_wgs84([(x, y)]).tolist()
    fix = Fix(time, lat, lon, 0.0, (SPEED, 0.0), Covariance.from_sigma(0.3), Covariance.from_sigma(0.05),
              Quality.STANDALONE)
    return replace(fix, **changes)


def drive(count, y=RIGHT, start=START, x=0.0, step=0.125, **changes):
    """Fixes heading east. The default step is exact as a float and in nanoseconds."""
    return [fix_at(start + index * step, x + index * step * SPEED, y, **changes) for index in range(count)]


def with_samples(fixes, clock=0.0, step=0.125):
    """Before each fix: a speed, a yaw rate and the camera's lines, each twice, on a clock that is this far ahead."""
    measurements = []
    for fix in fixes:
        for time in (fix.time + clock - step / 2, fix.time + clock):
            measurements += [Odometry(time, speed=SPEED), Odometry(time, yaw_rate=0.001),
                             LaneMarkings(time, 1.75, 1.85, LineType.DASHED, LineType.SOLID)]
        measurements.append(fix)
    return measurements


def as_tracked(measurements):
    """As the fixture `tracked` lists them."""
    return [each.time if isinstance(each, Fix) else each for each in measurements]


def along(offsets, step, **changes):
    """Fixes heading east at these values of y, with velocities to match."""
    times = np.arange(len(offsets)) * step
    rows = np.column_stack([times, offsets, np.gradient(offsets, times)]).tolist()
    return [fix_at(START + time, SPEED * time, y, velocity=(SPEED, sideways), **changes) for time, y, sideways in rows]


def lane_change(start, end):
    """Half a minute at 4 Hz. Fix 80 is halfway from one y to the other."""
    return along(start + (end - start) * (1 + np.tanh((np.arange(120) - 80) / 5)) / 2, 0.25)


def city(lanes, line=None):
    """Rows of 100 lanes, each 30 m long, named 'row_column', between lines of this type."""
    markings = Markings(*[(Marking.of(line),)] * 2) if line else Markings()
    return LaneMap([Lane(f'{row}_{column}', [(30 * column, 3.6 * row + 3.6), (30 * column + 30, 3.6 * row + 3.6)],
                         [(30 * column, 3.6 * row), (30 * column + 30, 3.6 * row)], markings=markings)
                    for row in range(lanes // 100) for column in range(100)], PLANE, name='city')


def marker_points(marker):
    """In the map frame."""
    anchor = marker.pose.position
    return np.array([(point.x + anchor.x, point.y + anchor.y, point.z + anchor.z) for point in marker.points])
