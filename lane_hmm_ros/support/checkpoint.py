"""Copies of an object's state, to go back to."""
import copy
from typing import Any, ClassVar


class Checkpointed:
    """A copy is independent: it has its own copy of each attribute that changes in place, and shares the rest."""

    _changing: ClassVar[tuple[str, ...]] = ()

    def __copy__(self) -> Any:
        twin, parts = object.__new__(type(self)), vars(self)
        vars(twin).update(parts, **{name: copy.copy(parts[name]) for name in self._changing})
        return twin
