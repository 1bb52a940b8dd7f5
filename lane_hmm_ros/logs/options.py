"""What a user can say about a log where the file itself does not."""
from dataclasses import dataclass


@dataclass(frozen=True)
class LogOptions:
    pass
