"""When each measurement of a recorded stream is due, so that an outlier among the stamps holds up no stream."""
import itertools
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from lane_hmm_ros.sensors import Measurement

MOST_WILD = 3  # outliers in a row that are recognised

_Each = TypeVar('_Each', bound=Measurement)


def with_due_times(stream: Iterable[_Each],
                   counts: Callable[[_Each], bool] = lambda _: True) -> Iterator[tuple[float, _Each]]:
    """A measurement is due at its own stamp. An outlier that is ahead of the next few is due with them instead.

    Only the stamps of measurements that `counts` accepts are compared.
    """
    held: deque[tuple[_Each, bool]] = deque()
    times: deque[float] = deque()
    due = -math.inf
    for each in itertools.chain(stream, [None]):
        if each is not None:
            held.append((each, is_compared := math.isfinite(each.time) and counts(each)))
            if is_compared:
                times.append(each.time)
        while held and (len(times) > MOST_WILD or not held[0][1] or each is None):
            oldest, is_compared = held.popleft()
            if is_compared:
                due = times[0] if times[0] == min(times) else min(
                    time for time in times if time >= min(due, times[0]))
                times.popleft()
            yield due if is_compared else oldest.time, oldest
