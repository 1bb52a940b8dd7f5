"""Wheel speed and yaw rate: checked, and integrated between the filter's moments."""
from __future__ import annotations

import cmath
import math
from array import array
from bisect import bisect_right
from collections.abc import Mapping

from lane_hmm_ros.intake.channel import LONGEST_GAP, Channel
from lane_hmm_ros.intake.cross_check import FROZEN, MISFIT, SUSPECT, CrossCheck, Window
from lane_hmm_ros.intake.track import Leg
from lane_hmm_ros.intake.trips import MAX_LATENESS
from lane_hmm_ros.model.interface import Increment
from lane_hmm_ros.sensors import Odometry, Sensor

SUBSTEP = 0.1  # s
MAX_SPEED, MAX_YAW_RATE = 120.0, 3.0  # m/s and rad/s
MAX_ACCELERATION, MAX_BRAKING = 8.0, 12.0  # m/s²; a faster change is a wheel's and not the vehicle's,
SPEED_NOISE = 1.0  # m/s, beyond this
FAULT_TIME = 3.0  # s for which an impossible sample discredits its sensor
LONGEST_SLIP, GRIP_TIME = 10.0, 0.5  # s; and until the wheels are trusted after their speed has jumped back
FASTEST_REVERSE, LONGEST_REVERSE = 7.0, 100.0  # m/s and m
STOPPED_SPEED = 0.3  # m/s
LEAST_DEAD_ZONE, MOST_DEAD_ZONE = 0.4, 2.0  # m/s
BRISK = 3.0  # m/s²

SLIPS = 'jumps, as when the wheels spin or lock'
NEGATED = 'has the wrong sign: it is negative while the vehicle drives forward'
KMH = 'is in km/h, not m/s'
DEGREES = 'is in degrees a second, not rad/s'


class Rate:
    """A sensor whose samples are integrated."""

    least_lag = 0.04  # s; a smaller one is left
    rests_at_zero = False

    def __init__(self, name: str, limit: float, beyond_limit: str, factors: Mapping[str, float], scale_error: float,
                 bias: float, signed: bool) -> None:
        self.channel: Channel[float] = Channel(name)
        self.check = CrossCheck(self.channel, factors, scale_error, bias, signed)
        self._limit, self._beyond_limit = limit, beyond_limit
        self._values = array('d')  # the last of them belong to the channel's stamps
        self._glitch, self._glitch_since, self._glitch_until = '', math.inf, -math.inf  # on its own clock
        self._not_a_number = -math.inf

    def advance(self, time: float) -> None:
        channel, values = self.channel, self._values
        for stamp, value in channel.take(time):
            if not abs(value) <= self._limit:
                if math.isfinite(value):
                    self.discredit(stamp, self._beyond_limit)
                else:
                    self._not_a_number = stamp
                continue
            before, step = (values[-1], stamp - channel.stamps[-1]) if channel.stamps else (value, 0.0)
            if not 0 < step <= (channel.longest_gap if channel.period else LONGEST_GAP):
                before, step = value, 0.0
            self.inspect(stamp, step, before, value)
            channel.record(stamp, value, (value + before) * step / 2)
            values.append(value)
        del values[:len(values) - len(channel.stamps)]

    def inspect(self, stamp: float, step: float, before: float, value: float) -> None:
        """Look at two samples in a row. After a gap the step is 0."""

    def discredit(self, stamp: float, cause: str, duration: float = FAULT_TIME) -> None:
        if not self._is_discredited(stamp):
            self._glitch_since = stamp
        self._glitch, self._glitch_until = cause, stamp + duration

    def _is_discredited(self, stamp: float) -> bool:
        return self._glitch_since - MAX_LATENESS <= stamp <= self._glitch_until

    def at(self, time: float) -> tuple[float, float]:
        """The value and its integral, from no later sample."""
        channel = self.channel
        stamp = time - channel.offset
        k = max(bisect_right(channel.stamps, stamp + 1e-4) - 1, 0)
        return self._values[k], channel.totals[k] + self._values[k] * (stamp - channel.stamps[k])

    def fault(self, time: float) -> str | None:
        """Why it is set aside."""
        channel, stamp = self.channel, time - self.channel.offset
        if channel.silence(time) > channel.longest_gap and not self._is_discredited(stamp):
            return 'carries NaN' if abs(stamp - self._not_a_number) < FAULT_TIME else 'has stopped'
        if channel.is_frozen and (self._values[-1] or not self.rests_at_zero):
            return FROZEN
        if self._is_discredited(stamp):
            return self._glitch if self.check.fault in (None, SUSPECT, MISFIT) else self.check.fault
        return self.check.fault

    def onset(self, time: float) -> float:
        """Of the present fault."""
        is_discredited = self._is_discredited(time - self.channel.offset)
        return min(self.check.onset, self._glitch_since + self.channel.offset if is_discredited else time)

    def remark(self, time: float) -> str | None:
        """What is wrong with it, though it is used."""
        return 'carries NaN now and then' if abs(time - self.channel.offset - self._not_a_number) < FAULT_TIME else None

    def covers(self, start: float, end: float) -> bool:
        return self.channel.covers(start, end) and not self.fault(end)


class WheelSpeed(Rate):
    rests_at_zero = True

    def __init__(self) -> None:
        super().__init__('wheel speed', MAX_SPEED, KMH, {KMH: 3.6}, 0.03, 0.0, signed=False)
        self.is_signed = False
        self._has_dead_zone = False
        self._plausible = 0.0  # follows the speed as fast as a vehicle can
        self._slip = 0.0  # the jump with which the wheels lost their grip
        self._jumped = self._forward = 0.0  # the stamps of the last jump, and of the last speed that was not negative
        self._reversed = 0.0  # m since the speed was last positive

    def inspect(self, stamp: float, step: float, before: float, value: float) -> None:
        if not step:
            self._plausible = value
        self._inspect_sign(stamp, step, value)
        jump = abs(value) - abs(self._plausible)
        if not (value and before) and 0 < (edge := abs(value - before)) <= MOST_DEAD_ZONE:
            self._has_dead_zone |= edge > LEAST_DEAD_ZONE + BRISK * step
            self._plausible = value
        elif not -MAX_BRAKING * step - SPEED_NOISE < jump < MAX_ACCELERATION * step + SPEED_NOISE:
            if not self._is_discredited(stamp):
                self._slip = jump
            self.discredit(stamp, SLIPS, LONGEST_SLIP if jump * self._slip > 0 else GRIP_TIME)
            self._plausible, self._jumped = value, stamp
        else:
            self._plausible = abs(self._plausible) + min(max(jump, -MAX_BRAKING * step), MAX_ACCELERATION * step)
        if 0 < abs(value) < LEAST_DEAD_ZONE:
            self._has_dead_zone = False

    def _inspect_sign(self, stamp: float, step: float, value: float) -> None:
        if value > STOPPED_SPEED:
            self._reversed = 0.0
        if value >= 0:
            self._forward = stamp
            return
        self.is_signed |= value < -STOPPED_SPEED
        is_sudden = 0 < stamp - self._forward <= step and value < -MOST_DEAD_ZONE - BRISK * step
        self._reversed += math.inf if is_sudden or value < -FASTEST_REVERSE else -value * step

    def compare(self, window: Window) -> None:
        """The fixes tell when a slip is over."""
        start = window.start - self.channel.offset
        fits = self.check.add(window, not self._is_discredited(start) and not self._is_discredited(start + 1))
        if fits is not None and self._glitch == SLIPS and start > self._jumped and self._is_discredited(start):
            self._glitch_until = start if fits else start + LONGEST_SLIP

    def fault(self, time: float) -> str | None:
        return super().fault(time) or (NEGATED if self._reversed > LONGEST_REVERSE else None)

    def onset(self, time: float) -> float:
        return min(super().onset(time), self._forward + self.channel.offset)

    def covers(self, start: float, end: float) -> bool:
        return super().covers(start, end) and not (self._has_dead_zone and 0 in (self.at(start)[0], self.at(end)[0]))

    def remark(self, time: float) -> str | None:
        if self._has_dead_zone:
            return 'is zero below walking pace, so a zero is not taken for a stop'
        return super().remark(time)


class OdometryIntake:
    def __init__(self) -> None:
        self.speed = WheelSpeed()
        factors = {'has the wrong sign: the gyro is upside down': -1.0, DEGREES: math.degrees(1)}
        self.yaw_rate = Rate('yaw rate', MAX_YAW_RATE, DEGREES, factors, 0.1, 0.005, signed=True)
        self.parts = {Sensor.SPEED: self.speed, Sensor.YAW_RATE: self.yaw_rate}

    def add(self, sample: Odometry) -> None:
        if sample.speed is not None:
            self.speed.channel.add(sample.time, sample.speed)
        if sample.yaw_rate is not None:
            self.yaw_rate.channel.add(sample.time, sample.yaw_rate)

    def compare(self, leg: Leg) -> None:
        self.speed.compare(leg.distance)
        if leg.turn:
            self.yaw_rate.check.add(leg.turn)
        for one, other in (self.speed, self.yaw_rate), (self.yaw_rate, self.speed):  # a topic freezes as a whole
            since = one.channel.constant_since
            if one.check.fault == FROZEN and other.channel.constant_since == since < leg.distance.start:
                other.check.convict(FROZEN, since)

    def advance(self, time: float) -> None:
        self.speed.advance(time)
        self.yaw_rate.advance(time)

    def increment(self, start: float, end: float) -> Increment | None:
        self.advance(end)
        has_speed, has_turn = self.speed.covers(start, end), self.yaw_rate.covers(start, end)
        if not (has_speed or has_turn):
            return None
        count = min(math.ceil((end - start) / SUBSTEP - 0.01), 50) or 1
        times = [start + (end - start) * k / count for k in range(count + 1)]
        speeds, runs = zip(*[self.speed.at(time) if has_speed else (0.0, time - start) for time in times], strict=True)
        rates, angles = zip(*[self.yaw_rate.at(time) if has_turn else (0.0, 0.0) for time in times], strict=True)
        distance = runs[-1] - runs[0]
        chord = sum(cmath.rect(runs[k + 1] - runs[k], (angles[k] + angles[k + 1]) / 2 - angles[0])
                    for k in range(count))
        shape = chord / distance if abs(chord) < 2 * abs(distance) else 1
        moves_off = min(speeds) < STOPPED_SPEED <= speeds[-1]
        return Increment(distance if has_speed else None, angles[-1] - angles[0] if has_turn else None, speeds[-1],
                         rates[-1], (shape.real, shape.imag), moves_off and not self.speed.is_signed)
