"""Subscriptions whose messages are taken in bulk, and handed on in the order of their arrival.

An executor hands over one message of each topic a turn. That would let a backlog grow unseen and lose its order, and
waking for each of 200 samples a second takes a fifth of a core. So the node's timer drains DDS with a second executor.
"""
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from itertools import accumulate
from types import SimpleNamespace
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription
from rclpy.utilities import get_rmw_implementation_identifier

from lane_hmm_ros.drivers.gps_time import SECOND
from lane_hmm_ros.drivers.incoming import header_stamp
from lane_hmm_ros.ros.decoding import decode

TELLS_ARRIVAL = hasattr(Subscription, 'CallbackType')  # Humble gives a callback nothing but the message
HEADROOM = 10  # DDS does not report drops, so its queue is this much deeper than ours, whose drops are counted

Deliver = Callable[[Any, float, int], None]  # a message, and its arrival on the steady clock and on the node's


class _Poller(SingleThreadedExecutor):
    """Runs a node's polled subscriptions, while the node stays with its own executor."""

    def __init__(self, node: Node) -> None:
        super().__init__(context=node.context)
        self.subscriptions: list[Any] = []
        self.thread: int | None = None  # that is draining

    def get_nodes(self) -> list[Any]:
        """A stand-in for the node, so that no round has to look through its services and other entities."""
        return [SimpleNamespace(subscriptions=self.subscriptions, timers=(), clients=(), services=(), guards=(),
                                waitables=())]

    def drain(self, most_rounds: int) -> None:
        """Take messages until one round finds every topic empty, so that no older message is left in DDS."""
        self.thread = threading.get_ident()
        try:
            for _ in range(most_rounds):
                if not self._round():
                    return
        finally:
            self.thread = None

    def _round(self) -> bool:
        has_taken = False
        while True:
            try:
                handler, _, _ = self.wait_for_ready_callbacks(timeout_sec=0)
            except TimeoutException:
                return has_taken
            handler()
            handler.result()  # raises what the callback raised
            has_taken = True


class _Polled(MutuallyExclusiveCallbackGroup):
    """Belongs to the poller while that drains. At other times the node's executor sees it only if it is `watched`."""

    def __init__(self, poller: _Poller, watched: bool) -> None:
        super().__init__()
        self._poller, self._watched = poller, watched

    def can_execute(self, entity: Any) -> bool:
        thread = self._poller.thread
        return (self._watched if thread is None else thread == threading.get_ident()) and super().can_execute(entity)


class _Queue:
    """The newest messages of one topic, still serialised, as decoding costs far more than dropping."""

    def __init__(self, kind: Any, capacity: int, deliver: Deliver, is_watched: bool) -> None:
        self.kind, self.deliver, self.is_watched = kind, deliver, is_watched
        self.items: deque[tuple[bytes, int]] = deque(maxlen=capacity)  # each with its arrival by DDS, or 0

    def taken(self, wall: int) -> Iterator[tuple[int, Any]]:
        """Each message with its age in nanoseconds. Where DDS does not tell that, the newest has just come."""
        items = [self.items.popleft() for _ in range(len(self.items))]  # another thread may append meanwhile
        messages = [decode(data, self.kind) for data, _ in items]
        times = [arrival or (header_stamp(message) if hasattr(message, 'header') else 0)
                 for (_, arrival), message in zip(items, messages, strict=True)]
        now = wall if items[-1][1] else times[-1]
        ages = list(accumulate((now - each for each in reversed(times)), max))  # a clock may step, but the order holds
        return zip(reversed(ages), messages, strict=True)


class Inbox:
    """`wake` is called when a message has come for a watched subscription."""

    def __init__(self, node: Node, wake: Callable[[], None]) -> None:
        self._node, self._wake, self._poller = node, wake, _Poller(node)
        self._groups = {watched: _Polled(self._poller, watched) for watched in (False, True)}
        is_cyclone = 'cyclone' in get_rmw_implementation_identifier()  # which notes only when a message was sent
        self._arrival_key = 'source_timestamp' if is_cyclone else 'received_timestamp'
        self._queues: dict[Any, _Queue] = {}
        self._delivered, self._depth = time.monotonic(), 0
        self.dropped = 0

    def subscribe(self, kind: Any, topic: str, capacity: int, deliver: Deliver, watched: bool = False) -> Any:
        """Best effort, which hears every publisher."""
        queue = _Queue(kind, capacity, deliver, watched)

        def receive(data: bytes, info: Mapping[str, int]) -> None:
            self.dropped += len(queue.items) == capacity
            queue.items.append((data, info.get(self._arrival_key, 0)))
            if self._poller.thread != threading.get_ident():
                self._wake()

        subscription = self._node.create_subscription(
            kind, topic, receive if TELLS_ARRIVAL else lambda data: receive(data, {}),
            QoSProfile(depth=HEADROOM * capacity, reliability=ReliabilityPolicy.BEST_EFFORT),
            callback_group=self._groups[watched], raw=True)
        self._queues[subscription], self._depth = queue, max(self._depth, HEADROOM * capacity)
        self._poller.subscriptions.append(subscription)
        return subscription

    def unsubscribe(self, subscription: Any) -> None:
        self._poller.subscriptions.remove(subscription)
        del self._queues[subscription]
        self._node.destroy_subscription(subscription)

    def deliver(self) -> None:
        """Hand on all that has come, oldest first. Of messages that came together, those of a watched topic go last."""
        self._poller.drain(self._depth)
        now, wall, clock = time.monotonic(), time.time_ns(), self._node.get_clock().now().nanoseconds
        longest, self._delivered = round((now - self._delivered) * SECOND), now
        received = [(age, queue, message) for queue in self._queues.values() if queue.items
                    for age, message in queue.taken(wall)]
        for age, queue, message in sorted(received, key=lambda entry: (-entry[0], entry[1].is_watched)):
            age = min(max(age, 0), longest)
            queue.deliver(message, now - age / SECOND, max(clock - age, 0))

    def close(self) -> None:
        self._poller.shutdown()


class Unwatched(MutuallyExclusiveCallbackGroup):
    """Keeps its members out of the executor's wait set, which rclpy builds anew in Python for each callback."""

    def can_execute(self, entity: Any) -> bool:
        return False
