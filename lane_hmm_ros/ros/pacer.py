"""The node's timer, and which answer each tick of `output_rate` gets."""
import math
from collections.abc import Callable

from rclpy.clock import Clock
from rclpy.node import Node

from lane_hmm_ros.drivers import stamp_of
from lane_hmm_ros.drivers.gps_time import SECOND
from lane_hmm_ros.estimate import LaneEstimate, Status
from lane_hmm_ros.ros.live_tracker import Answer, LiveTracker
from lane_hmm_ros.ros.settings import NodeSettings

FRESH = 0.05  # s; a fix's own answer that is no older than this is published in place of a prediction
LONGEST_PERIOD = 1e6  # s


class Pacer:
    """A turn is one call of the timer, and a tick is a turn at which `output_rate` publishes.

    Without a rate, each message makes the timer due at once. With one, the timer runs evenly and each nth turn ticks.
    """

    def __init__(self, node: Node, live: LiveTracker, steady: Clock, turn: Callable[[], None],
                 settings: NodeSettings) -> None:
        self._live, self._timer = live, node.create_timer(settings.timer_period, turn, clock=steady)
        self._rate, self._turns = math.nan, 0
        self._pending: tuple[LaneEstimate, int] | None = None  # an answer and its stamp, held for the next tick
        self._published = -math.inf  # the time of the last tick's estimate
        self.follow(settings)

    def follow(self, settings: NodeSettings) -> None:
        if settings.output_rate != self._rate:
            self._rate = settings.output_rate
            period = min(1 / self._rate, LONGEST_PERIOD) if self._rate else settings.timer_period
            self._turns_per_tick = math.ceil(period / settings.timer_period)
            self._period = round(SECOND * period / self._turns_per_tick)
            self._timer.timer_period_ns = self._period

    def hasten(self) -> None:
        """Make the timer due at once. One with a short enough period would take a tenth of a core in rclpy."""
        if not self._rate:
            self._timer.timer_period_ns = 0
            self._timer.reset()
            self._timer.timer_period_ns = self._period

    def run_if_due(self) -> None:
        """Call the timer as an executor would. Not with a rate, as a reset would shift the ticks."""
        timer = self._timer
        if not self._rate and timer.is_ready() and timer.callback_group.can_execute(timer):
            timer.reset()
            timer.callback()

    def holds_back(self, answer: Answer, stamp: int) -> bool:
        """Whether this answer waits for the next tick."""
        if isinstance(answer, LaneEstimate) and answer.status is not Status.STALE:
            self._pending = answer, stamp
        elif math.isfinite(self._published):  # a withdrawal makes this turn a tick
            self._turns = -1
        return bool(self._rate)

    def tick(self, clock: int) -> tuple[Answer, int] | None:
        """At the end of each turn: what to publish, and its stamp."""
        self._turns = (self._turns + 1) % self._turns_per_tick
        if self._turns or not self._rate:
            return None
        current, pending, self._pending = self._live.answer, self._pending, None
        if isinstance(current, Status):
            self._published = -math.inf
            return current, clock
        time = max(self._live.clock.now(), current.time)
        if pending and (time == current.time or current.time > max(self._published, time - FRESH)):
            self._published = current.time
            return pending
        if time == self._published:  # the simulated clock stands still
            return None
        answer, self._published = self._live.predict(time), time
        return answer, clock if isinstance(answer, Status) else stamp_of(answer.fix)
