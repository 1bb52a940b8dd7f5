"""Wheel speed and yaw rate drive the prediction, so their innovations are taken over the receiver's legs."""
import math
from collections.abc import Iterator

from lane_hmm_ros import _kernel
from lane_hmm_ros.intake.epoch import Increment, Integral
from lane_hmm_ros.intake.legs import Legs
from lane_hmm_ros.intake.limits import STEERING_SPEED
from lane_hmm_ros.model.bias.priors import Priors
from lane_hmm_ros.sensors import Innovation, Sensor


def admitted(odometry: Increment, has_speed: bool, has_gyro: bool) -> Increment | None:
    """The part of it that comes from sensors in use."""
    if not has_speed:
        odometry = odometry._replace(distance=None, speed=0.0, may_reverse=False, creeps=False)
    if not has_gyro:
        odometry = odometry._replace(turn=None, yaw_rate=0.0, shape=(1.0, 0.0))
    return None if odometry[:2] == (None, None) and not odometry.creeps else odometry


def yaw_rate_of(odometry: Increment | None) -> float | None:
    return odometry.yaw_rate if odometry and odometry.turn is not None else None


def innovations(integral: Integral, legs: Legs, learned: _kernel.Calibration, antenna_forward: float,
                priors: Priors) -> Iterator[tuple[Sensor, Innovation]]:
    """(1 + k) |D + τ Δu| against the latest leg's length, and Δψ + τ Δω − b T against the change of course."""
    first, leg, (bias, bias_sigma) = legs.recent[0], legs.recent[-1], learned.gyro_bias
    duration, speed = leg.end - leg.start, abs(leg.velocity)
    odometry = integral(leg.start, leg.end)
    if odometry and odometry.distance == 0 and speed < STEERING_SPEED:  # it stands, and its fixes wander
        if odometry.turn:
            sigma = math.hypot(bias_sigma, priors.gyro_bias) * duration
            yield Sensor.YAW_RATE, Innovation(odometry.turn - bias * duration, 0.0, sigma + priors.heading_walk)
    elif odometry and odometry.distance is not None:
        (scale, scale_sigma), (delay, delay_sigma) = learned.speed_scale, learned.speed_delay
        noise = leg.sigma + (0.0 if odometry.distance else STEERING_SPEED / 2)
        sigma = math.hypot(noise, priors.speed_sigma, scale_sigma * speed, delay_sigma * odometry.acceleration)
        yield Sensor.SPEED, Innovation(scale * abs(odometry.distance + delay * odometry.speed_change), speed * duration,
                                       sigma * duration, is_held=not odometry.speed_change)
    if (course := legs.turn()) and (odometry := integral(first.middle, leg.middle)) and odometry.turn is not None:
        (delay, delay_sigma), (expected, sigma) = learned.yaw_rate_delay, course
        span, change = leg.middle - first.middle, odometry.yaw_rate_change
        # An antenna ahead of the rear axle swings out in a turn. A wrong unit must not widen its own test by that.
        lead = delay_sigma + (abs(antenna_forward) + priors.axle_distance) / speed
        sigma = math.hypot(sigma, bias_sigma * span, priors.turn_misfit * expected,
                           lead * min(abs(change), 2 * abs(expected)))
        is_held = not change and abs(odometry.turn - odometry.yaw_rate * span) < 1e-6
        yield Sensor.YAW_RATE, Innovation(odometry.turn + delay * change - bias * span, expected, sigma, 1.0, is_held)
