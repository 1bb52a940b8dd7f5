"""Roads and drives simple enough to score in one's head."""
from lane_hmm_ros.evaluation.truth import truth_at
from lane_hmm_ros.fix import Covariance, Fix
from lane_hmm_ros.geodesy import TangentPlane
from lane_hmm_ros.maps.lane import Lane
from lane_hmm_ros.maps.lane_map import LaneMap

ORIGIN = TangentPlane(48.0, 11.0)
RIGHT, LEFT, SHOULDER = 0.0, 4.0, -4.0  # y


def straight(lane_id, start, end, y=RIGHT, **options):
    """Along x, 4 m wide."""
    return Lane.from_center(lane_id, [[start, y], [end, y]], 4.0, **options)


# Two lanes east, with a joint at x = 100 and an unmapped junction from 200 to 208.
ROAD = LaneMap([straight(f'{name}{number}', start, end, y) for name, y in (('right', RIGHT), ('left', LEFT))
                for number, (start, end) in enumerate([(0, 100), (100, 200), (208, 300)], 1)], ORIGIN)


def fix_at(time, x, y, sigma=None, **fields):
    lat, lon, _ = ORIGIN.points_to_wgs84([x, y])[0].tolist()
    return Fix(time, lat, lon, position_covariance=sigma and Covariance.from_sigma(sigma), **fields)


def eastward(ys, start=5.0, rate=1.0):
    """Time, x and y at 10 m/s."""
    return [(k / rate, start + 10 * k / rate, y) for k, y in enumerate(ys)]


def fixes_along(ys, sigma=0.3, **options):
    return [fix_at(*point, sigma, velocity=(10.0, 0.0)) for point in eastward(ys, **options)]


def truth_along(ys, **options):
    return [truth_at(ROAD, *point, heading=0.0) for point in eastward(ys, **options)]
