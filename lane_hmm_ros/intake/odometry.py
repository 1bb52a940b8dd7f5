"""Wheel speed and yaw rate: checked for their range, and integrated between the filter's moments."""
import cmath
import math
from array import array
from bisect import bisect_right

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.drivers.repeats import MAX_ACCELERATION
from lane_hmm_ros.intake.channel import Channel
from lane_hmm_ros.intake.epoch import Condition, Increment
from lane_hmm_ros.intake.legs import LONGEST_LEG
from lane_hmm_ros.intake.limits import FASTEST_REVERSE, FAULT_TIME, MAX_BRAKING, STOPPED_SPEED
from lane_hmm_ros.intake.observer import MAX_SPEED
from lane_hmm_ros.intake.trips import MAX_LATENESS
from lane_hmm_ros.sensors import Fault, Odometry, Sensor
from lane_hmm_ros.support.checkpoint import Checkpointed

SUBSTEP = 0.1  # s
MAX_YAW_RATE = 3.0  # rad/s
SPEED_NOISE = 1.0  # m/s by which a wheel's speed may change beyond what a vehicle's can
LONGEST_SLIP = 10.0  # s
LONGEST_REVERSE = 100.0  # m
LEAST_DEAD_ZONE, MOST_DEAD_ZONE = 0.4, 2.0  # m/s
LIVELY = 5  # times that a speed has turned about, which shows a real sensor and no simulator's exact ramps
BRISK = 3.0  # m/s²
LONGEST_HOLD = 1.0  # s for which a slow source repeats its speed
ACCELERATION_TIME = 0.5  # s over which it is taken, and so until the wheels are trusted after a slip


class Rate(Checkpointed):
    """A sensor whose samples are integrated."""

    _changing = 'channel', '_values'
    rests_at_zero = False
    is_unfilled = False  # a field of the message that keeps its default, while another changes

    def __init__(self, limit: float, known_delay: float) -> None:
        self.channel: Channel[float] = Channel(known_delay)
        self._limit, self._leap = limit, limit / 6
        self._values = array('d')  # the last of them belong to the channel's stamps
        self._glitch, self._glitch_since, self._glitch_until = Fault.SLIP, math.inf, -math.inf  # on its own clock
        self._not_a_number = self._leapt = self._served = -math.inf
        self._code: float | None = None  # the first leap since the last sound sample

    def advance(self, time: float) -> float:
        """Take the samples up to this time. Returns from when they fill a gap that was already served, if they do."""
        channel, values = self.channel, self._values
        starved = self._served - channel.silence(self._served) if channel.stamps else math.inf
        for stamp, value in channel.take(time):
            last = values[-1] if values else value * self.rests_at_zero  # a log may start at speed, but in no spin
            if not (abs(value) <= self._limit and abs(value - last) <= self._leap) and self._is_unfit(stamp, value):
                continue
            self._code = None
            before, step = (values[-1], stamp - channel.stamps[-1]) if channel.stamps else (value, 0.0)
            if not 0 < step <= (channel.longest_gap if channel.period else LONGEST_LEG):
                before, step = value, 0.0
            self.inspect(stamp, step, before, value)
            channel.record(stamp, value, (value + before) * step / 2)
            values.append(value)
        del values[:len(values) - len(channel.stamps)]
        served, self._served, gap = self._served, time, channel.longest_gap
        return starved if starved + gap < served and channel.covers(starved, starved + gap + 1e-3) else math.inf

    def _is_unfit(self, stamp: float, value: float) -> bool:
        """Of a leap. A single one is a glitch. A bus says "not available" with one large value; a wrong unit's vary."""
        is_first, is_impossible = self._code is None, abs(value) > self._limit
        if is_first and math.isfinite(value):
            self._code, self._leapt = value, stamp
        if not math.isfinite(value) or (value == self._code and abs(value) > self._limit / 2):
            self._not_a_number = stamp
            return True
        if is_impossible:
            self.discredit(stamp, Fault.WRONG_UNIT)
        return is_impossible or is_first

    def inspect(self, stamp: float, step: float, before: float, value: float) -> None:
        """Look at two samples in a row. After a gap the step is 0."""

    def discredit(self, stamp: float, cause: Fault, duration: float = FAULT_TIME) -> None:
        if not self._is_discredited(stamp):
            self._glitch_since = stamp
        self._glitch, self._glitch_until = cause, stamp + duration

    def _is_discredited(self, stamp: float) -> bool:
        return self._glitch_since - MAX_LATENESS <= stamp <= self._glitch_until

    def at(self, time: float) -> tuple[float, float]:
        """The value and its integral, from no later sample."""
        (value,), (integral,) = self.at_each([time])
        return value, integral

    def at_each(self, times: list[float]) -> tuple[list[float], list[float]]:
        stamps, totals, offset = self.channel.stamps, self.channel.totals, self.channel.offset
        values, integrals = [], []
        for time in times:
            k = bisect_right(stamps, time - offset + 1e-4, 1) - 1
            values.append(value := self._values[k])
            integrals.append(totals[k] + value * (time - offset - stamps[k]))
        return values, integrals

    def condition(self, time: float, remark: Fault | None = None) -> Condition:
        channel, stamp = self.channel, time - self.channel.offset
        has_nan = abs(stamp - self._not_a_number) < FAULT_TIME
        if self._is_discredited(stamp):
            return channel.condition(self._glitch, self._glitch_since + channel.offset)
        if not channel.stamps and abs(stamp - self._leapt) < channel.longest_gap:  # only its first sample is lost
            return Condition(is_usable=False)
        if channel.is_silent(time):
            return channel.condition(Fault.NOT_A_NUMBER if has_nan else Fault.SILENT)
        if channel.is_frozen and (self._values[-1] or not self.rests_at_zero):
            return channel.condition(Fault.FROZEN)
        remark = Fault.UNFILLED if self.is_unfilled and channel.hold > FAULT_TIME else remark
        return channel.condition(remark=Fault.INTERMITTENT if has_nan else remark)


class WheelSpeed(Rate):
    rests_at_zero = True

    def __init__(self, known_delay: float) -> None:
        super().__init__(MAX_SPEED, known_delay)
        self.is_signed = self.has_dead_zone = False
        self._plausible = 0.0  # follows the speed as fast as a vehicle can
        self._slip = 0.0  # the jump with which the wheels lost their grip
        self._changed = self._forward = 0.0  # the stamps of the last new value, and of the last that was not negative
        self._reversed = 0.0  # m since the speed was last positive

    def inspect(self, stamp: float, step: float, before: float, value: float) -> None:
        if not step:
            self._plausible, self._changed = value, stamp
        self._inspect_sign(stamp, step, value)
        jump, elapsed = abs(value) - abs(self._plausible), max(min(stamp - self._changed, LONGEST_HOLD), step)
        if not (value and before) and 0 < (edge := abs(value - before)) <= MOST_DEAD_ZONE:
            self.has_dead_zone |= edge > LEAST_DEAD_ZONE + BRISK * (step if value else elapsed)
            self._plausible = value
        elif not -MAX_BRAKING * elapsed - SPEED_NOISE < jump < MAX_ACCELERATION * elapsed + SPEED_NOISE:
            if not self._is_discredited(stamp):
                self._slip = jump
            self.discredit(stamp, Fault.SLIP, LONGEST_SLIP if jump * self._slip > 0 else ACCELERATION_TIME)
            self._plausible = value
        else:
            self._plausible = abs(self._plausible) + min(max(jump, -MAX_BRAKING * elapsed), MAX_ACCELERATION * elapsed)
        if value != before:
            self._changed = stamp
        if 0 < abs(value) < LEAST_DEAD_ZONE:
            self.has_dead_zone = False

    def _inspect_sign(self, stamp: float, step: float, value: float) -> None:
        if value > STOPPED_SPEED:
            self._reversed = 0.0
        if value >= 0:
            self._forward = stamp
            return
        self.is_signed |= value < -STOPPED_SPEED
        is_sudden = 0 < stamp - self._forward <= step and value < -MOST_DEAD_ZONE - BRISK * step
        self._reversed += math.inf if is_sudden or value < -FASTEST_REVERSE else -value * step

    def condition(self, time: float, remark: Fault | None = None) -> Condition:
        if self._reversed > LONGEST_REVERSE and not self.channel.is_silent(time):
            return self.channel.condition(Fault.WRONG_SIGN, self._forward + self.channel.offset)
        return super().condition(time, Fault.DEAD_ZONE if self.has_dead_zone else remark)


class OdometryIntake(Checkpointed):
    _changing = 'speed', 'yaw_rate'

    def __init__(self, config: TrackerConfig) -> None:
        self.speed, self.yaw_rate = WheelSpeed(config.speed_delay), Rate(MAX_YAW_RATE, config.yaw_rate_delay)
        self._speed_factor, self._yaw_rate_factor = config.speed_factor, config.yaw_rate_factor

    @property
    def parts(self) -> dict[Sensor, Rate]:
        return {Sensor.SPEED: self.speed, Sensor.YAW_RATE: self.yaw_rate}

    def add(self, sample: Odometry) -> None:
        if sample.speed is not None:
            self.speed.channel.add(sample.time, sample.speed * self._speed_factor)
        if sample.yaw_rate is not None:
            self.yaw_rate.channel.add(sample.time, sample.yaw_rate * self._yaw_rate_factor)

    def advance(self, time: float) -> float:
        filled = min(self.speed.advance(time), self.yaw_rate.advance(time))
        self.yaw_rate.is_unfilled = self.speed.channel.reversals >= LIVELY and not self.yaw_rate.channel.changes
        return filled

    def increment(self, start: float, end: float) -> Increment | None:
        speed = self.speed
        has_speed, has_turn = speed.channel.covers(start, end), self.yaw_rate.channel.covers(start, end)
        creeps = has_speed and speed.has_dead_zone and not speed.at(end)[0]
        has_speed = has_speed and not creeps
        if not (has_speed or has_turn or creeps):
            return None
        count = min(math.ceil((end - start) / SUBSTEP - 0.01), 50) or 1
        times = [start + (end - start) * k / count for k in range(count + 1)]
        zeros = [0.0] * len(times)
        speeds, runs = speed.at_each(times) if has_speed else (zeros, [time - start for time in times])
        rates, angles = self.yaw_rate.at_each(times) if has_turn else (zeros, zeros)
        distance, chord = runs[-1] - runs[0], 0j
        for k in range(count):
            chord += cmath.rect(runs[k + 1] - runs[k], (angles[k] + angles[k + 1]) / 2 - angles[0])
        shape = chord / distance if abs(chord) < 2 * abs(distance) else 1
        moves_off = min(speeds) < STOPPED_SPEED <= speeds[-1]
        earlier = speed.at(end - ACCELERATION_TIME)[0] if speeds[-1] else 0.0
        change = speeds[-1] - speeds[0]
        if speed.has_dead_zone and not (speeds[0] and earlier):  # leaving it is no acceleration
            change, earlier = 0.0, speeds[-1]
        return Increment(distance if has_speed else None, angles[-1] - angles[0] if has_turn else None, speeds[-1],
                         rates[-1], (shape.real, shape.imag), moves_off and not speed.is_signed, change,
                         rates[-1] - rates[0], (speeds[-1] - earlier) / ACCELERATION_TIME, creeps,
                         has_turn and self.yaw_rate.channel.is_stale, self.yaw_rate.is_unfilled)
