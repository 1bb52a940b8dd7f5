"""What the vehicle's other sensors report, and how each is doing. A stamp is in seconds on its sensor's own clock."""
from __future__ import annotations

import enum
import math
from typing import NamedTuple

from lane_hmm_ros.fix import Fix

MOST_EVIDENCE = 3.0  # of one innovation, either way; one wild fix spoils two
HELD = 1.5  # times as much counts against a value that is held, and nothing for it, as it fits only by chance

_CROSSING = 1.5  # m; a larger jump is to the next line
_UNSEEN_CROSSING = 1.2  # s between two views, in which a line may be crossed unseen


class Sensor(enum.Flag):
    NONE = 0
    GNSS = 1
    SPEED = 2
    YAW_RATE = 4
    CAMERA = 8

    __hash__ = object.__hash__  # an enum's own is written in Python, and the step looks sensors up all the time


class LineType(enum.Enum):
    """As seen from the lane that it bounds: a double line's nearer half is named first."""

    SOLID = 'solid'
    DASHED = 'dashed'
    DOUBLE_SOLID = 'double_solid'
    SOLID_DASHED = 'solid_dashed'
    DASHED_SOLID = 'dashed_solid'
    CURB = 'curb'  # or any other physical border
    UNMARKED = 'unmarked'

    @property
    def nearer_line(self) -> LineType | None:
        """What a camera in the lane reports: SOLID, DASHED, or None where nothing is painted."""
        if self in (LineType.CURB, LineType.UNMARKED):
            return None
        return LineType.DASHED if self in (LineType.DASHED, LineType.DASHED_SOLID) else LineType.SOLID


class Odometry(NamedTuple):
    """None is not measured. NaN is a sensor's fault, which the tracker reports."""

    time: float
    speed: float | None = None  # m/s, negative in reverse
    yaw_rate: float | None = None  # rad/s, counter-clockwise


class LaneMarkings(NamedTuple):
    """A camera's view of the nearest line on each side. None or 0 is not seen."""

    time: float
    left: float | None = None  # m from the camera's centre line; both are positive
    right: float | None = None
    left_type: LineType | None = None
    right_type: LineType | None = None


Measurement = Fix | Odometry | LaneMarkings


def move_between(before: LaneMarkings, view: LaneMarkings) -> float | None:
    """To the left, by the lines that both show. Where the two differ, one has changed to a false line."""
    if abs(view.time - before.time) > _UNSEEN_CROSSING:
        return None
    moves = [sign * (now - then) for sign, now, then in ((-1, view.left, before.left), (1, view.right, before.right))
             if now is not None and then is not None and abs(now - then) < _CROSSING]
    return min(moves, key=abs, default=None)


class SensorState(enum.Enum):
    IN_USE = 'in use'
    SET_ASIDE = 'set aside'
    TAKEN_BACK = 'taken back'  # in use again


class Fault(enum.Enum):
    SILENT = 'silent'
    NOT_A_NUMBER = 'not_a_number'
    FROZEN = 'frozen'
    WRONG_UNIT = 'wrong_unit'
    WRONG_SIGN = 'wrong_sign'
    SWAPPED = 'swapped'
    SLIP = 'slip'
    MISFIT = 'misfit'  # its innovations are too large, for no cause that has a name
    # With these a sensor stays in use.
    INTERMITTENT = 'intermittent'
    UNSIGNED = 'unsigned'
    DEAD_ZONE = 'dead_zone'
    CLOCK_OFFSET = 'clock_offset'
    LATE_FIXES = 'late_fixes'
    UNFILLED = 'unfilled'  # but this one is used only once it changes


class Innovation(NamedTuple):
    """What a sensor measured over a second or so, corrected by what the filter has learned of it, and what was
    expected. In metres, or radians for the yaw rate; the velocity's are east + i north."""

    measured: complex
    expected: complex
    sigma: float
    weight: float = 1.0  # of an independent sample
    is_held: bool = False  # the sensor repeated one value

    @property
    def sigmas(self) -> float:
        return abs(self.measured - self.expected) / self.sigma

    @property
    def evidence(self) -> float:
        """ln(p(innovation | faulty) / p(innovation | sound)).

        A sound sensor's is Student's t with four degrees of freedom. A faulty one's is Cauchy's, and as wide as the
        signal itself, so that a sensor proves nothing while there is nothing to measure."""
        measured, expected, sigma, weight, is_held = self
        squared = (abs(measured - expected) / sigma) ** 2
        width = 1 + (max(abs(measured), abs(expected)) / sigma) ** 2
        ratio = (1 + squared / 4) ** 2.5 / (0.375 * math.pi * math.sqrt(width) * (1 + squared / width))
        evidence = weight * min(max(math.log(ratio), -MOST_EVIDENCE), MOST_EVIDENCE)
        return HELD * max(evidence, 0.0) if is_held else evidence


class SensorHealth(NamedTuple):
    """The one record behind `Tracker.faults`, /diagnostics and the report."""

    sensor: Sensor  # GNSS stands for the receiver's velocity
    state: SensorState = SensorState.IN_USE
    faults: tuple[Fault, ...] = ()  # the gravest first
    times_set_aside: int = 0
    innovation: Innovation | None = None  # the latest
    delay: float = 0.0  # s by which it trails the fixes, as the filter has learned it
    clock_offset: float = 0.0  # s by which its clock is ahead of the fixes', besides
    fix_lateness: float = 0.0  # s by which the fixes arrive after its samples of their moment

    @property
    def name(self) -> str:
        return NAMES[self.sensor]

    @property
    def fault(self) -> Fault | None:
        return self.faults[0] if self.faults else None

    @property
    def is_present(self) -> bool:
        """Every receiver has a record, but not every one gives a velocity."""
        return self.sensor is not Sensor.GNSS or self.innovation is not None

    @property
    def whole_delay(self) -> float:
        return self.delay + self.clock_offset

    def summary(self) -> dict[str, str]:
        """For a table."""
        return {'state': self.state.value, 'fault': self.fault.value if self.fault else '',
                'times set aside': str(self.times_set_aside), 'delay (s)': f'{self.whole_delay:.2f}',
                'innovation (sigmas)': f'{self.innovation.sigmas:.1f}' if self.innovation else ''}

    def describe(self, fault: Fault) -> str:
        """In words for the user."""
        if fault is Fault.CLOCK_OFFSET:
            ahead = self.whole_delay
            return (f'the clock of the {self.name} is {abs(ahead):.2f} s {"ahead of" if ahead > 0 else "behind"} '
                    "the fixes', which is corrected")
        if fault is Fault.LATE_FIXES:
            return (f'the fixes arrive {self.fix_lateness:.2f} s later than the {self.name} of their moment, or its '
                    'clock is ahead; either is allowed for')
        if self.sensor is Sensor.GNSS:
            return VELOCITY_MISFIT
        if fault in _REMARKS:
            return f'the {self.name} {_REMARKS[fault]}'
        return f'the {self.name} {_OWN_CAUSES.get((self.sensor, fault)) or _CAUSES[fault]}, and is set aside'


NAMES = {Sensor.GNSS: 'velocity', Sensor.SPEED: 'wheel speed', Sensor.YAW_RATE: 'yaw rate', Sensor.CAMERA: 'camera'}
VELOCITY_MISFIT = 'the velocity does not fit the positions, and is ignored until it does; check its axes and units'
_REMARKS = {
    Fault.INTERMITTENT: 'carries NaN now and then, or a code for "not available"',
    Fault.UNSIGNED: 'has no sign, or the wrong one: it is positive while the vehicle reverses',
    Fault.UNFILLED: 'has never changed, so it is taken for a field that nobody fills in',
    Fault.DEAD_ZONE: 'is zero below walking pace, so a zero is not taken for a stop',
}
_CAUSES = {
    Fault.SILENT: 'has stopped',
    Fault.NOT_A_NUMBER: 'carries NaN, or a code for "not available"',
    Fault.FROZEN: 'is frozen on one value',
    Fault.SWAPPED: 'has left and right swapped',
    Fault.SLIP: 'jumps, as when the wheels spin or lock',
    Fault.MISFIT: 'does not fit the fixes',
}
_OWN_CAUSES = {
    (Sensor.SPEED, Fault.WRONG_UNIT): 'is in km/h, not m/s',
    (Sensor.SPEED, Fault.WRONG_SIGN): 'has the wrong sign: it is negative while the vehicle drives forward',
    (Sensor.YAW_RATE, Fault.WRONG_UNIT): 'is in degrees a second, not rad/s',
    (Sensor.YAW_RATE, Fault.WRONG_SIGN): 'has the wrong sign: the gyro is upside down',
    (Sensor.CAMERA, Fault.WRONG_UNIT): 'gives distances that are not metres; are they centimetres?',
    (Sensor.CAMERA, Fault.WRONG_SIGN): 'signs one side negative, but both distances must be positive',
    (Sensor.CAMERA, Fault.MISFIT): 'has disagreed with the map for long',
}
