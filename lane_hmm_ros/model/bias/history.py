"""The recent steps in the order of time, with checkpoints of the filter. Any edit replays from the one before it."""
import copy
import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from lane_hmm_ros.intake.epoch import Epoch
from lane_hmm_ros.intake.map_change import MapChange
from lane_hmm_ros.model.bias.filter import Filter
from lane_hmm_ros.model.bias.sensors import Moment
from lane_hmm_ros.model.interface import LONGEST_REVISION
from lane_hmm_ros.sensors import LaneMarkings

CHECKPOINT_INTERVAL = 4.0  # s
SAME_MOMENT = 0.02  # s

_TIME = attrgetter('time')


@dataclass(slots=True)
class PastStep(Moment):
    start: float = math.nan  # of its odometry
    checkpoint: Filter | None = None  # the filter before this step
    result: Any = None
    predictions: tuple[Any, ...] = ()  # that batch mode is to make from this step


class History:
    """`conclude` makes the result of each step that is run, and `retire` gets the steps that can no longer change."""

    def __init__(self, start: Filter, conclude: Callable[[Filter, PastStep], Any],
                 retire: Callable[[list[PastStep]], None] = lambda _: None) -> None:
        self.filter, self._conclude, self._retire = start, conclude, retire
        self._steps: list[PastStep] = []
        self._done = 0  # the steps that the filter has run; views after a late fix wait for the next answer
        self._next_checkpoint, self._edited = -math.inf, math.inf

    def add(self, epoch: Epoch) -> PastStep:
        """Bring the filter to this epoch. Dead-reckoned steps that have overtaken it give way."""
        steps, views = self._steps, epoch.views
        step = PastStep(epoch.fix.time, epoch.observation, epoch, epoch.conditions)
        if steps and step.time < steps[0].time:  # beyond recall, so the vehicle has to be found anew
            self.finish()
        if steps and step.time <= steps[-1].time + 1e-5:
            first = self._rewind(bisect_left(steps, step.time - 1e-5, key=_TIME))
            views = [*(each.view for each in steps[first:] if each.view), *views]
            del steps[first:]
        if epoch.late_odometry < math.inf:
            for later in steps[self._rewind(bisect_right(steps, epoch.late_odometry, key=_TIME)):]:
                later.start, later.conditions = math.nan, epoch.conditions
        steps.append(step)
        for view in views:
            self._insert(view)
        while not (self._done and steps[self._done - 1] is step):
            self._run(steps[self._done], epoch)
        return step

    @property
    def latest(self) -> PastStep:
        """The step of the last epoch."""
        return self._steps[self._done - 1]

    def finish(self) -> None:
        self._retire(self._steps[:self._done])
        self._steps.clear()
        self._done, self._next_checkpoint, self.filter.sensors.gnss.fixes_in_trip = 0, -math.inf, 0

    def change_map(self, change: MapChange) -> None:
        self.filter.change_map(change)
        for step in self._steps:
            step.fix = step.fix and change.observation(step.fix)
            if step.checkpoint:
                step.checkpoint.change_map(change)

    def _insert(self, view: LaneMarkings) -> None:
        steps = self._steps
        place = bisect_left(steps, view.time - SAME_MOMENT, key=_TIME)
        if place < len(steps) and steps[place].time <= view.time + SAME_MOMENT:
            steps[self._rewind(place)].view = view._replace(time=steps[place].time)
        elif place:
            steps.insert(self._rewind(place), PastStep(view.time, view=view))

    def _rewind(self, place: int) -> int:
        """Take the filter back to before the step at this place, which is about to change, and return the place."""
        if place < self._done:
            steps = self._steps
            *earlier, last = (k for k in range(place + 1) if steps[k].checkpoint)
            self.filter = steps[last].checkpoint or self.filter
            for step in steps[last:self._done]:
                step.checkpoint = None
            self._done, self._edited = last, steps[place].time  # data that is late once is late again
            self._next_checkpoint = steps[earlier[-1]].time + CHECKPOINT_INTERVAL if earlier else -math.inf
        return place

    def _run(self, step: PastStep, epoch: Epoch) -> None:
        steps, current = self._steps, self.filter
        if step.time >= min(self._next_checkpoint, self._edited):
            step.checkpoint, self._next_checkpoint = copy.copy(current), step.time + CHECKPOINT_INTERVAL
            self._edited = math.inf if step.time >= self._edited else self._edited
            old = bisect_right(steps, step.time - LONGEST_REVISION, key=_TIME)
            old = max((k for k in range(old) if steps[k].checkpoint), default=0)
            self._retire(steps[:old])
            del steps[:old]
            self._done -= old
        if epoch.odometry and step.start != current.time:
            step.start, step.integral = current.time, epoch.odometry
            step.odometry = epoch.odometry(current.time, step.time) if current.sensors.gnss.fixes_in_trip else None
        current.step(step)
        step.result = self._conclude(current, step)
        self._done = end = self._done + 1
        # A verdict is written into the steps that it covers, so that no later replay can forget it.
        for sensor, (since, verdict) in current.sensors.found_wrong.items():
            first = min(bisect_right(steps, max(since, step.time - LONGEST_REVISION), key=_TIME), end - 1)
            for each in steps[self._rewind(first):end]:
                each.withdrawn = {**(each.withdrawn or {}), sensor: verdict}
