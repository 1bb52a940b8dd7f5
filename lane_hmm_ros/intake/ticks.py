"""The moments at which answers are due at a fixed rate. They count from each trip's first fix."""
import math
from collections.abc import Callable, Iterable, Iterator

from lane_hmm_ros.errors import ConfigError
from lane_hmm_ros.estimate import LaneEstimate
from lane_hmm_ros.intake.epoch import Epoch

HIGHEST_RATE = 200.0  # Hz
ON_TICK = 1e-3  # s; a receiver's stamps lie this near to the whole epoch


class Ticks:
    def __init__(self, rate: float) -> None:
        if not (isinstance(rate, (int, float)) and 0 < rate <= HIGHEST_RATE):
            raise ConfigError(f'output_rate is {rate!r}; it must be a number from 0 to {HIGHEST_RATE:g}')
        self._rate = rate
        self._starts: dict[int, float] = {}  # by trip

    def among(self, epochs: Iterable[Epoch], predicted: Callable[[int, float], Epoch]) -> Iterator[Epoch]:
        """The epochs, with a predicted one for each tick between two of one trip."""
        last: Epoch | None = None
        for epoch in epochs:
            start = self._starts.setdefault(epoch.trip, epoch.fix.time)
            if last and last.trip == epoch.trip:
                after, before = (self._count(each.trip, each.fix.time) for each in (last, epoch))
                for tick in range(math.floor(after) + 1, math.ceil(before)):
                    yield predicted(epoch.trip, round(start + tick / self._rate, 6))
            yield (last := epoch)

    def holds(self, estimate: LaneEstimate) -> bool:
        """Whether it is for a tick."""
        return self._count(estimate.trip, estimate.time).is_integer()

    def _count(self, trip: int, time: float) -> float:
        """The ticks since the trip's start; whole where this time lies on one."""
        count = (time - self._starts[trip]) * self._rate
        return float(round(count) if abs(count - round(count)) <= ON_TICK * self._rate else count)
