"""One file as it is read: where the user says that it lies, and what had to be left out or mended."""
import logging
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.geodesy import TangentPlane
from lane_hmm_ros.maps.syntax.limits import REMARKS, Limit, LimitError

logger = logging.getLogger(__name__)

REPEATED_ID = 'it repeats the id of an earlier one, which is kept'

_LEFT_OUT = 'is left out: '
_MAX_KINDS = 20  # of remark, each a warning
_MAX_NAMED = 10  # elements in one warning
_MAX_SHOWN = 200  # characters of an id


class NoLanesError(MapError):
    """The file can be read, but holds no lane for cars. For one tile of many, that is only a warning."""


class Remark(NamedTuple):
    noun: str
    id: str | int | None
    text: str

    @property
    def subject(self) -> str:
        return self.noun if self.id is None else f'{self.noun} {self.id!r}'


@dataclass
class MapFile:
    path: Path
    origin: TangentPlane | None = None  # of the point (0, 0), where the file does not place it
    is_forced: bool = False  # whether `origin` holds even where it does
    remarks: list[Remark] = field(default_factory=list)
    unread: Counter[str] = field(default_factory=Counter)  # valid elements for which a lane map has no place
    _spent: dict[Limit, float] = field(default_factory=lambda: defaultdict(float))

    def spend(self, limit: Limit, count: float = 1) -> None:
        """Before the work is done, so that a file that asks for too much is refused at once."""
        self._spent[limit] += count
        limit.check(self._spent[limit])

    def given_frame(self, reason: str) -> TangentPlane:
        """The frame of a map that has no georeference of its own."""
        if self.origin is None:
            raise MapError(f'{reason}; say where on Earth its point (0, 0) lies: '
                           'lane-hmm map convert MAP --origin LAT,LON[,ALT] -o map.yaml')
        return self.origin

    def remark(self, noun: str, id: str | int | None, text: str) -> None:
        self.remarks.append(Remark(noun, id[:_MAX_SHOWN] if isinstance(id, str) else id, text[:3 * _MAX_SHOWN]))
        if len(self.remarks) > REMARKS.most:
            raise LimitError(f'it is beyond the limit of {REMARKS.most:,} {REMARKS.what}; '
                             f'the first: {self.remarks[0].subject} {self.remarks[0].text}')

    def leave_out(self, noun: str, id: str | int | None, reason: str) -> None:
        self.remark(noun, id, _LEFT_OUT + reason.removeprefix(f'{noun} {id!r}: '))

    @contextmanager
    def skipping(self, noun: str, id: str | int | None) -> Iterator[None]:
        """A MapError in the block leaves out only this element, with a remark."""
        try:
            yield
        except LimitError:
            raise
        except MapError as error:
            self.leave_out(noun, id, str(error))

    @contextmanager
    def skipping_rule(self, id: str, rule: str, noun: str = 'lane') -> Iterator[None]:
        """A MapError in the block leaves out only this rule, with a remark."""
        try:
            yield
        except LimitError:
            raise
        except MapError as error:
            self.remark(noun, id, f'loses a rule, {rule}: {error}')

    def no_lanes(self, reason: str) -> NoLanesError:
        """With the first fault, or with `reason` if there was none."""
        faults = (f'no lane is left of it; {remark.subject}: {remark.text.removeprefix(_LEFT_OUT)}'
                  for remark in self.remarks if remark.text.startswith(_LEFT_OUT))
        return NoLanesError(next(faults, reason))


def warn_of_remarks(sources: Iterable[MapFile]) -> None:
    """One warning for all the remarks that differ only in their numbers. The level INFO has each in full."""
    kinds: dict[str, dict[Remark, Path]] = defaultdict(dict)
    for source in sources:
        for remark in source.remarks:
            logger.info('%s: %s %s', source.path, remark.subject, remark.text)
            kinds[re.sub(r'-?\d+', '', remark.noun + remark.text)].setdefault(remark, source.path)
    groups = list(kinds.values())
    for alike in groups[:_MAX_KINDS]:
        first, *others = alike
        named = ', '.join(repr(other.id) if other.noun == first.noun else other.subject
                          for other in others[:_MAX_NAMED])
        more = f' and {len(others) - _MAX_NAMED} more' if len(others) > _MAX_NAMED else ''
        logger.warning('%s: %s %s%s', alike[first], first.subject, first.text,
                       f' (likewise {named}{more})' if others else '')
    if len(groups) > _MAX_KINDS:
        logger.warning('%d more elements of the map are left out or mended', sum(map(len, groups[_MAX_KINDS:])))


Source = MapFile  # a released name
