"""A bounded store of recent things, found by their time."""
import bisect
from collections import OrderedDict
from collections.abc import Callable
from typing import Generic, TypeVar

T = TypeVar('T')


class Timeline(Generic[T]):
    """Values under whole-number times. The one that arrived first makes room."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._entries: OrderedDict[int, tuple[float, T]] = OrderedDict()
        self._times: list[int] = []

    def __contains__(self, time: int) -> bool:
        return time in self._entries

    def __getitem__(self, time: int) -> T:
        return self._entries[time][1]

    @property
    def is_full(self) -> bool:
        return len(self._times) >= self._capacity

    def put(self, time: int, value: T, arrival: float) -> None:
        if time in self._entries:
            self.pop(time)
        elif self.is_full:
            self.pop(next(iter(self._entries)))
        self._entries[time] = arrival, value
        bisect.insort(self._times, time)

    def pop(self, time: int) -> T:
        del self._times[bisect.bisect_left(self._times, time)]
        return self._entries.pop(time)[1]

    def nearest(self, time: int, tolerance: float) -> int | None:
        """The stored time that is nearest to this one, if it is within the tolerance."""
        if time in self._entries:
            return time
        after = bisect.bisect_left(self._times, time)
        near = [other for other in self._times[max(after - 1, 0):after + 1] if abs(other - time) <= tolerance]
        return min(near, key=lambda other: abs(other - time), default=None)

    def find(self, fits: Callable[[T], bool]) -> int | None:
        """The time of the first to arrive of those that fit."""
        return next((time for time, (_, value) in self._entries.items() if fits(value)), None)

    def forget(self, before: float) -> None:
        """Remove what arrived before this moment."""
        while self._entries:
            time, (arrival, _) = next(iter(self._entries.items()))
            if arrival >= before:
                return
            self.pop(time)
