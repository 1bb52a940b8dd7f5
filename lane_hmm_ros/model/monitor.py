"""Fault detection and exclusion: one test of the innovations, and one life cycle, for every sensor."""
from __future__ import annotations

import math
from typing import NamedTuple

from lane_hmm_ros.intake.epoch import Condition
from lane_hmm_ros.sensors import Fault, Innovation, Sensor, SensorHealth, SensorState

THRESHOLD = 7.0  # of the evidence, a log-likelihood ratio
MOST_RELAPSES = 3  # each of so many adds THRESHOLD to the evidence that the sensor must work off
ONSET_MARGIN = 1.5  # s before a fault showed, from which the sensor is withdrawn
NAMED_BY = 6  # innovations

_ORDER = list(Fault)
_FACTORS = {
    Sensor.SPEED: {Fault.WRONG_UNIT: 3.6},
    Sensor.YAW_RATE: {Fault.WRONG_UNIT: math.degrees(1), Fault.WRONG_SIGN: -1.0},
    Sensor.CAMERA: {Fault.SWAPPED: -1.0},
}


class Monitor(NamedTuple):
    """A cumulative-sum test. The sensor is set aside when the sum reaches THRESHOLD, and taken back when it is 0."""

    sensor: Sensor
    evidence: float = 0.0
    onset: float = -math.inf  # when the evidence was last 0
    verdict: Fault | None = None  # while its innovations keep it set aside
    verdicts: int = 0
    condition: Condition = Condition()
    times_set_aside: int = 0
    latest: Innovation | None = None
    adverse: tuple[Innovation, ...] = ()  # the last that spoke against it

    @property
    def is_in_use(self) -> bool:
        return self.condition.is_usable and not self.verdict

    @property
    def is_suspect(self) -> bool:
        return self.evidence > 0 and self.is_in_use

    def checked(self, condition: Condition) -> Monitor:
        return self._replace(condition=condition,
                             times_set_aside=self.times_set_aside + (self.is_in_use and not condition.is_usable))

    def judged(self, time: float, innovation: Innovation) -> Monitor:
        if innovation.is_held and not self.condition.is_usable:  # its samples have shown that already
            return self
        gain = innovation.evidence
        total = self.evidence + gain
        if total <= 0:
            return Monitor(self.sensor, 0.0, time, None, self.verdicts, self.condition, self.times_set_aside,
                           innovation)
        adverse = (*self.adverse[1 - NAMED_BY:], innovation) if gain > 0.5 else self.adverse
        is_new = total >= THRESHOLD and not self.verdict
        verdicts, verdict = self.verdicts + is_new, self.verdict
        most = THRESHOLD * min(max(verdicts, 1), MOST_RELAPSES)
        if is_new or (verdict is Fault.MISFIT and adverse is not self.adverse):
            verdict = _diagnosis(self.sensor, adverse)
        return Monitor(self.sensor, most if is_new else min(total, most), self.onset, verdict, verdicts, self.condition,
                       self.times_set_aside + (is_new and self.is_in_use), innovation, adverse)

    def wrong_since(self, before: Monitor) -> float:
        """From when the sensor is to be withdrawn, if it has just been found wrong. Otherwise infinite."""
        if self.is_in_use or not before.is_in_use:
            return math.inf
        return (self.onset if self.verdict else self.condition.since) - ONSET_MARGIN

    def health(self, delay: float = 0.0, remarks: tuple[Fault, ...] = ()) -> SensorHealth:
        condition, verdict = self.condition, self.verdict
        faults = tuple(sorted(condition.faults + remarks, key=_ORDER.index)) if remarks else condition.faults
        if verdict and verdict not in faults:
            # A wheel speed that turns wrong jumps first, so the verdict may name the better cause.
            place = not condition.is_usable and (Fault.SLIP not in faults or verdict is Fault.MISFIT)
            faults = (*faults[:place], verdict, *faults[place:])
        state = (SensorState.SET_ASIDE if not self.is_in_use else
                 SensorState.TAKEN_BACK if self.times_set_aside else SensorState.IN_USE)
        return SensorHealth(self.sensor, state, faults, self.times_set_aside, self.latest, delay,
                            condition.clock_offset, condition.fix_lateness)


def _diagnosis(sensor: Sensor, adverse: tuple[Innovation, ...]) -> Fault:
    """A name for the user. It steers nothing."""
    if adverse and all(each.is_held for each in adverse[-3:]):
        return Fault.FROZEN
    for fault, factor in _FACTORS.get(sensor, {}).items():
        fits = [abs(each.measured / factor - each.expected) < 0.3 * abs(each.expected) + each.sigma / 2
                or (abs(factor) > 10 and abs(each.measured) > 10 * (abs(each.expected) + each.sigma))
                for each in adverse]
        if sum(fits) > max(len(fits) / 2, 1):
            return fault
    return Fault.MISFIT
