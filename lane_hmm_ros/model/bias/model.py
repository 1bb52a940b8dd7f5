"""The filter over one trip: in real time, where an epoch may take back earlier ones, and in batch."""
from __future__ import annotations

import copy
import math
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lane_hmm_ros import _kernel
from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.estimate import Candidate
from lane_hmm_ros.fix import Covariance
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.model.bias.filter import Filter
from lane_hmm_ros.model.bias.priors import PRIORS, Priors
from lane_hmm_ros.model.interface import LONGEST_REVISION, MOVING_SPEED, Belief, Epoch, Moment, Revision
from lane_hmm_ros.sensors import Sensor

CHECKPOINT_INTERVAL = 2.0  # s
# Batch works in blocks of steps, so that only the answers take memory in proportion to the trip.
BLOCK = 6000  # steps, the last third of which is only looked ahead to
BLOCK_HYPOTHESES = 60_000  # or fewer steps, where they hold so many

_GNSS_ALONE: Sensor = Sensor.GNSS


class _Checkpoint(NamedTuple):
    filter: Filter
    trellis: _kernel.Trellis
    epochs: list[Sequence[Moment]]  # since then


class _Filtered(NamedTuple):
    mixture: _kernel.Mixture
    doubt: float
    distrust: float
    sensors: Sensor
    is_answered: bool


class BiasModel:
    def __init__(self, lane_map: LaneMap, config: TrackerConfig, priors: Priors = PRIORS) -> None:
        self._ids = [*(lane.id for lane in lane_map.lanes), None]  # the kernel's -1 is no lane
        self._window = config.window
        self._filter = Filter(lane_map, config, priors)
        self._trellis = _kernel.Trellis(config.window)
        self._checkpoints: deque[_Checkpoint] = deque(maxlen=math.ceil(LONGEST_REVISION / CHECKPOINT_INTERVAL) + 1)
        self.faults: dict[Sensor, str] = {}

    def next_trip(self) -> BiasModel:
        """The error outlasts a short gap, so the next trip starts from what this one learned of it."""
        model = copy.copy(self)
        model._filter, model._trellis = copy.copy(self._filter), _kernel.Trellis(self._window)
        model._filter.gnss.fixes_in_trip = 0
        model._checkpoints = deque(maxlen=self._checkpoints.maxlen)
        return model

    def follow(self, epoch: Epoch) -> Belief:
        if epoch.revision:
            self._revise(epoch.revision)
        was_sound = not self._filter.camera.fault
        answer, path = self._answer(epoch.moments, epoch.is_revisable)
        if was_sound and (camera := self._filter.camera).fault:
            answer, path = self._revise(Revision(epoch.fix.time - LONGEST_REVISION, Sensor.CAMERA)) or (answer, path)
            self._filter.camera, self.faults = camera, {Sensor.CAMERA: camera.fault}
        return self._belief(answer, path, self._filter.gnss.trust.distrust, self._filter.sensors)

    def decode(self, epochs: Sequence[Epoch]) -> list[Belief]:
        """The epochs are as their revisions left them."""
        answers = list(self._smoothed(epochs))
        path = [answer.lane for answer, _ in answers]
        return [self._belief(answer, path[max(k + 1 - self._window, 0):k + 1], *context)
                for k, (answer, context) in enumerate(answers)]

    def _revise(self, revision: Revision) -> tuple[_kernel.Answer, list[int]] | None:
        """Go back to a checkpoint, and from there to the last answer as the revision has it."""
        replayed: list[Sequence[Moment]] = []
        while self._checkpoints and (not replayed or self._filter.time > revision.since):
            self._filter, self._trellis, epochs = self._checkpoints.pop()
            replayed[:0] = epochs
        last = None
        for moments in filter(None, map(revision.apply, replayed)):
            last = self._answer(moments, True)
        return last

    def _step(self, moment: Moment) -> None:
        current = self._filter
        current.step(moment)
        if current.sensors is not Sensor.GNSS or current.camera.fault or self.faults:
            current.camera.after_step(current, moment)
            self.faults = {Sensor.CAMERA: fault} if (fault := current.camera.fault) else {}

    def _answer(self, moments: Sequence[Moment], is_revisable: bool) -> tuple[_kernel.Answer, list[int]]:
        checkpoints, current = self._checkpoints, self._filter
        if is_revisable:
            if not checkpoints or abs(current.time - checkpoints[-1].filter.time) >= CHECKPOINT_INTERVAL:
                checkpoints.append(_Checkpoint(copy.copy(current), copy.copy(self._trellis), []))
            checkpoints[-1].epochs.append(moments)
        for moment in moments:
            self._step(moment)
        answer = current.answer(current.mixture, current.gnss.trust.distrust, current.doubt, current.sensors)
        return answer, self._trellis.push(current.mixture, answer)

    def _smoothed(self, epochs: Sequence[Epoch]) -> Iterator[tuple[_kernel.Answer, tuple[float, Sensor]]]:
        current = self._filter
        pending: list[_Filtered] = []
        held = 0
        for epoch in epochs:
            for moment in epoch.moments:
                self._step(moment)
                pending.append(_Filtered(copy.copy(current.mixture), current.doubt, current.gnss.trust.distrust,
                                         current.sensors, moment is epoch.moments[-1]))
                held += len(current.mixture)
            if len(pending) >= BLOCK or held >= BLOCK_HYPOTHESES:
                count = 2 * len(pending) // 3
                yield from self._pass_back(pending, count)
                del pending[:count]
                held = sum(len(step.mixture) for step in pending)
        yield from self._pass_back(pending, len(pending))

    def _pass_back(self, steps: list[_Filtered], count: int) -> Iterator[tuple[_kernel.Answer, tuple[float, Sensor]]]:
        """The answers among the first `count` steps."""
        answers = []
        smoothed = steps[-1].mixture
        for k, step in reversed(list(enumerate(steps))):
            if k + 1 < len(steps):
                smoothed = _kernel.smooth(step.mixture, steps[k + 1].mixture, smoothed, self._filter.compiled)
            if k < count and step.is_answered:
                answer = self._filter.answer(smoothed, step.distrust, step.doubt, step.sensors)
                answers.append((answer, (step.distrust, step.sensors)))
        return reversed(answers)

    def _belief(self, answer: _kernel.Answer, path: list[int], distrust: float, sensors: Sensor) -> Belief:
        ids, priors = self._ids, self._filter.priors
        sequence = tuple([ids[number] for number in path])
        candidates = tuple([Candidate(ids[number], share) for number, share in answer.candidates])  # type: ignore[arg-type]
        belief = Belief(sequence[-1], answer.probability, answer.off_road_probability, candidates, sequence,
                        answer.position, Covariance(*answer.covariance), answer.heading, answer.bias,
                        answer.lane_change, answer.outlier > 0.5, answer.error_sigma, distrust < 0.5, sensors)
        if sensors is _GNSS_ALONE:
            return belief
        across = belief.covariance.rotated(-(belief.heading or 0.0)).yy
        return belief._replace(
            outlier=belief.outlier and Sensor.GNSS in sensors,
            speed_scale=answer.speed_scale if Sensor.SPEED in sensors else None,
            gyro_bias=answer.gyro_bias if Sensor.YAW_RATE in sensors else None,
            reversing=answer.speed < -MOVING_SPEED / 2,
            is_lost=across > priors.lost_sigma**2 or belief.probability < priors.lost_probability)
