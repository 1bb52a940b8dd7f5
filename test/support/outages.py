"""Answers as the tracker gives them in an outage, for the tests of what scores and shows them."""
import math

from lane_hmm_ros.estimate import Context, Status
from lane_hmm_ros.fix import Fix, Quality
from lane_hmm_ros.sensors import Sensor

ODOMETRY = Sensor.SPEED | Sensor.YAW_RATE


def dead_reckoned(estimate, time_since_fix=1.0):
    fix = Fix(estimate.time, math.nan, math.nan, quality=Quality.NO_FIX)
    return estimate._replace(fix=fix).with_context(
        Context(True, time_since_fix, ODOMETRY, speed_scale=0.985, gyro_bias=0.0035))


def withdrawn(estimate, time_since_fix=1.0):
    return dead_reckoned(estimate, time_since_fix)._replace(
        status=Status.STALE, lane_id=None, placement=None, probability=0.0, candidates=())
