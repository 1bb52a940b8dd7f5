"""The lane node: measurements in, the lane and the pose out. It only converts and publishes."""
import sys
import time
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from lane_hmm_ros.drivers import stamp_of
from lane_hmm_ros.drivers.stamps import Stamps
from lane_hmm_ros.estimate import Status
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.messages.factory import MessageFactory
from lane_hmm_ros.ros.diagnostics import Diagnostics
from lane_hmm_ros.ros.inbox import Inbox, Unwatched
from lane_hmm_ros.ros.inputs import Inputs, SensorInputs
from lane_hmm_ros.ros.interfaces import message_class
from lane_hmm_ros.ros.live_tracker import Answer, LiveTracker
from lane_hmm_ros.ros.map_service import MapService, describe, read_map
from lane_hmm_ros.ros.outputs import Outputs
from lane_hmm_ros.ros.pacer import Pacer
from lane_hmm_ros.ros.parameters import Parameters
from lane_hmm_ros.ros.process import run
from lane_hmm_ros.ros.viewer import Viewer

DIAGNOSTICS_PERIOD = 1.0  # s


class LaneHmmNode(Node):
    """Takes the arguments of rclpy's Node. Raises LaneHmmError for a bad parameter or map.

    Whatever touches the estimate runs in the default callback group, one at a time, so the executor may have threads.
    """

    def __init__(self, node_name: str = 'lane_hmm', **options: Any) -> None:
        super().__init__(node_name, **options)
        # A timer on the ROS clock would stop with a paused bag, and leave the last lane standing.
        steady, stamps = Clock(clock_type=ClockType.STEADY_TIME), Stamps()
        try:
            self._setup = Parameters(self)
            settings = self._setup.settings
            lane_map = read_map(settings.map_file, settings.map_origin, settings.force_origin)
            factory = MessageFactory(message_class, settings.map_frame)
            self._live = LiveTracker(lane_map, self._setup.tracker, self._warn, time.monotonic())
            self._outputs = Outputs(self, factory, self._live, settings)
            self._pacer = Pacer(self, self._live, steady, self._turn, settings)
            self._inbox = Inbox(self, self._pacer.hasten)
            self._sensors = SensorInputs(self, self._inbox, stamps, settings)
            self._inputs = Inputs(self._inbox, stamps, settings, self._sensors.mark)
        except BaseException:
            super().destroy_node()
            raise
        self._viewer = Viewer(self, factory, lane_map, settings.vehicle_frame)
        self._maps = MapService(self, self._change_map)
        if trigger := message_class('std_srvs/srv/Trigger'):
            self.create_service(trigger, '~/reset', self._reset)
        else:
            self._warn('there is no reset service, as std_srvs is not installed')

        self._last_turn = time.monotonic()
        diagnostics = Diagnostics(self, self._inbox, stamps, self._inputs, self._sensors, self._live, self._maps)
        self.create_timer(DIAGNOSTICS_PERIOD, diagnostics.publish, clock=steady)
        for waitable in self.waitables:  # rclpy's warnings of a mismatched QoS, which the other side gives too
            waitable.callback_group = Unwatched()
        self.get_logger().info(f'{self._setup.tracker.method} on {describe(lane_map)}, driver {settings.driver}')
        for kind in self._inputs.uninstalled:
            self.get_logger().info(f'going on without {kind.value}, which is not installed')

    def destroy_node(self) -> None:
        if self.context.ok() and not isinstance(self._live.answer, Status):
            self._restart()  # withdraws the last lane
            self._outputs.flush()
        self._inbox.close()
        super().destroy_node()

    def run_due_timer(self) -> None:
        """For a single-threaded executor's loop, between two callbacks. It spares a fix one round of the executor."""
        self._pacer.run_if_due()

    def _turn(self) -> None:
        self._maps.finish()
        if self._setup.refresh():
            self._pacer.follow(self._setup.settings)
            if self._setup.tracker != self._live.tracker.config:
                self._restart()

        self._inputs.follow_clock(self.get_clock().now().nanoseconds)
        self._inbox.deliver()
        now, clock = time.monotonic(), self.get_clock().now().nanoseconds
        self._live.turn(now, clock, self.get_clock().ros_time_is_active)
        for epoch in self._inputs.epochs(now):
            self._add_samples(epoch.stamp, now, clock)
            answer = self._live.update(epoch, clock)
            if answer is not None:
                self._offer(answer, epoch.stamp)
        self._add_samples(None, now, clock)
        self._withdraw_if_old(now, clock)
        if due := self._pacer.tick(clock):
            self._publish(*due)
        self._sensors.follow_publishers(now)
        self._viewer.draw(now)

    def _add_samples(self, next_fix: int | None, now: float, clock: int) -> None:
        for sample, arrival in self._sensors.before(next_fix, now):
            for answer in self._live.add(sample, arrival):
                self._offer(answer, clock if isinstance(answer, Status) else stamp_of(answer.fix))

    def _withdraw_if_old(self, now: float, clock: int) -> None:
        settings = self._setup.settings
        if now - self._last_turn > settings.timer_period + settings.fix_timeout:
            self._live.held_up(self._last_turn, now)
        self._last_turn = now
        status = self._live.overdue(now, settings.fix_timeout)
        if status is not None:
            self._offer(status, clock)

    def _offer(self, answer: Answer, stamp: int) -> None:
        if not self._pacer.holds_back(answer, stamp):
            self._publish(answer, stamp)

    def _publish(self, answer: Answer, stamp: int) -> None:
        self._outputs.publish(answer, stamp)
        self._viewer.show(answer)

    def _restart(self) -> None:
        status = self._live.restart(self._live.tracker.lane_map, self._setup.tracker, time.monotonic())
        self._publish(status, self.get_clock().now().nanoseconds)

    def _reset(self, _: Any, response: Any) -> Any:
        self._restart()
        response.success, response.message = True, 'the next fix starts a new trip'
        return response

    def _change_map(self, lane_map: LaneMap, map_file: str, map_origin: str) -> None:
        self._viewer.show_map(lane_map)
        self._publish(self._live.change_map(lane_map, time.monotonic()), self.get_clock().now().nanoseconds)
        self._setup.record_map(map_file, map_origin)
        self.get_logger().info(f'now on {describe(lane_map)}')

    def _warn(self, message: str) -> None:
        self.get_logger().warning(message)


def main(args: list[str] | None = None) -> int:
    return run(lambda: [LaneHmmNode()], args)


if __name__ == '__main__':
    sys.exit(main())
