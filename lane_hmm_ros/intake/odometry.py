"""Wheel speed and yaw rate: checked, and integrated between the filter's moments."""
from __future__ import annotations

import cmath
import math
from array import array
from bisect import bisect_right
from collections.abc import Mapping

from lane_hmm_ros.intake.channel import Channel
from lane_hmm_ros.intake.cross_check import FROZEN, CrossCheck
from lane_hmm_ros.intake.track import Leg
from lane_hmm_ros.model.interface import Increment
from lane_hmm_ros.sensors import Odometry, Sensor

SUBSTEP = 0.1  # s
MAX_SPEED, MAX_YAW_RATE = 120.0, 3.0  # m/s and rad/s
MAX_ACCELERATION, SPEED_NOISE = 12.0, 1.0  # m/s² and m/s; a faster change is a wheel's and not the vehicle's
FAULT_TIME = 3.0  # s for which an impossible sample discredits its sensor
STOPPED_SPEED = 0.3  # m/s
LEAST_DEAD_ZONE, MOST_DEAD_ZONE = 0.4, 2.0  # m/s
BRISK = 2.0  # m/s²


class Rate:
    """A sensor whose samples are integrated."""

    def __init__(self, name: str, limit: float, beyond_limit: str, causes: Mapping[float, str], least: float,
                 tolerance: float, signed: bool) -> None:
        self.channel: Channel[float] = Channel(name)
        self.check = CrossCheck(self.channel, causes, least, tolerance, signed)
        self._limit, self._beyond_limit = limit, beyond_limit
        self._values = array('d')  # the last of them belong to the channel's stamps
        self._glitch, self._glitch_until = '', -math.inf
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
            gain = 0.0
            if channel.stamps and 0 < (step := stamp - channel.stamps[-1]) <= channel.longest_gap:
                gain = (value + values[-1]) * step / 2
                self.inspect(stamp, step, values[-1], value)
            channel.record(stamp, value, gain)
            values.append(value)
        del values[:len(values) - len(channel.stamps)]

    def inspect(self, stamp: float, step: float, before: float, value: float) -> None:
        """Look at two samples in a row."""

    def discredit(self, stamp: float, cause: str) -> None:
        self._glitch, self._glitch_until = cause, stamp + FAULT_TIME

    def at(self, time: float) -> tuple[float, float]:
        """The value and its integral, from no later sample."""
        channel = self.channel
        stamp = time - channel.offset
        k = max(bisect_right(channel.stamps, stamp + 1e-4) - 1, 0)
        return self._values[k], channel.totals[k] + self._values[k] * (stamp - channel.stamps[k])

    def fault(self, time: float) -> str | None:
        """Why it is set aside."""
        channel, stamp = self.channel, time - self.channel.offset
        if 0 <= self._glitch_until - stamp <= 2 * FAULT_TIME:
            return self.check.fault or self._glitch
        if channel.silence(time) > channel.longest_gap:
            return 'carries NaN' if abs(stamp - self._not_a_number) < FAULT_TIME else 'has stopped'
        return FROZEN if channel.is_frozen and self._values[-1] != 0 else self.check.fault

    def remark(self, time: float) -> str | None:
        """What is wrong with it, though it is used."""
        return 'carries NaN now and then' if abs(time - self.channel.offset - self._not_a_number) < FAULT_TIME else None

    def covers(self, start: float, end: float) -> bool:
        return self.channel.covers(start, end) and not self.fault(end)


class WheelSpeed(Rate):
    def __init__(self) -> None:
        super().__init__('wheel speed', MAX_SPEED, 'is beyond any vehicle; is it in km/h?',
                         {3.6: 'is in km/h, not m/s', 1 / 0.44704: 'is in mph, not m/s'}, 1.5, 0.2, signed=False)
        self.is_signed = False
        self._slowest = math.inf  # but for zero
        self._has_dead_zone = False

    def inspect(self, stamp: float, step: float, before: float, value: float) -> None:
        self.is_signed |= value < -STOPPED_SPEED
        change = abs(value - before)
        if value:
            self._slowest = min(self._slowest, abs(value))
        if change and not (value and before) and change <= MOST_DEAD_ZONE:
            self._has_dead_zone = self._slowest > LEAST_DEAD_ZONE + BRISK * step
        elif change > SPEED_NOISE + MAX_ACCELERATION * step:
            self.discredit(stamp, 'jumps, as when the wheels spin or lock')

    def covers(self, start: float, end: float) -> bool:
        return super().covers(start, end) and not (self._has_dead_zone and 0 in (self.at(start)[0], self.at(end)[0]))

    def remark(self, time: float) -> str | None:
        if self._has_dead_zone:
            return f'is zero below {self._slowest:.1f} m/s, so a zero is not taken for a stop'
        return super().remark(time)


class OdometryIntake:
    def __init__(self) -> None:
        self.speed = WheelSpeed()
        degrees = 'is in degrees a second, not rad/s'
        self.yaw_rate = Rate('yaw rate', MAX_YAW_RATE, degrees, {-1.0: 'has the wrong sign: the gyro is upside down',
                                                                 math.degrees(1): degrees}, 0.01, 0.35, signed=True)
        self.parts = {Sensor.SPEED: self.speed, Sensor.YAW_RATE: self.yaw_rate}

    def add(self, sample: Odometry) -> None:
        if sample.speed is not None:
            self.speed.channel.add(sample.time, sample.speed)
        if sample.yaw_rate is not None:
            self.yaw_rate.channel.add(sample.time, sample.yaw_rate)

    def compare(self, leg: Leg) -> None:
        self.speed.check.add(leg.distance)
        if leg.turn:
            self.yaw_rate.check.add(leg.turn)

    def increment(self, start: float, end: float) -> Increment | None:
        self.speed.advance(end)
        self.yaw_rate.advance(end)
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
