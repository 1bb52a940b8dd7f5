"""What a map file may hold at most. Together the limits keep a reader under 2 GB."""
from dataclasses import dataclass

from lane_hmm_ros.errors import MapError

MAX_FILE_BYTES = 2**30
MAX_DEPTH = 64
MAX_ALIASED_VALUES = 1_000_000  # that YAML aliases stand for, beyond the allowance below
ALIASED_PER_WRITTEN_VALUE = 4
MAX_ROAD_LENGTH = 500e3  # m of one OpenDRIVE road, where a few bytes can ask for any number of points
MAX_TOTAL_LANE_LENGTH = 50_000e3  # m of all lanes in an OpenDRIVE file
MAX_TURNS = 100  # full circles of one OpenDRIVE geometry
MAX_TEXT = 10_000  # characters of a name


class LimitError(MapError):
    """The whole file is refused. After any other MapError, a reader may leave out one element and go on."""


class SizeError(LimitError):
    """The file is simply too large, so a smaller extract of it may be read."""


@dataclass(eq=False)
class Limit:
    most: int
    what: str
    error: type[LimitError] = LimitError

    def check(self, count: float) -> None:
        if count > self.most:
            raise self.error(f'it is beyond the limit of {self.most:,} {self.what}')


TEXT_MIB = Limit(256, 'MiB of text in one map file', SizeError)
DECODED_MIB = Limit(TEXT_MIB.most + 1, 'MiB of text in memory, where one letter beyond Latin-1 makes all 2 or 4 bytes')
MENDED_MIB = Limit(32, 'MiB for a file that has to be mended')
VALUES = Limit(8_000_000, 'values, keys, elements and attributes', SizeError)
ELEMENTS = Limit(2_500_000, 'XML elements held at once', SizeError)
STREAMED_VALUES = Limit(20_000_000, 'elements and attributes', SizeError)
WAYS = Limit(2_000_000, 'ways and relations', SizeError)
TOKEN_MIB = Limit(4, 'MiB for one XML tag or comment')
ID_LENGTH = Limit(200, 'characters in the id of a road or a junction')
MESSAGES = Limit(2_000_000, 'messages, documents or lines of hex')
SYSTEMS = Limit(20, 'coordinate systems')
UPER_MIB = Limit(4, 'MiB of different MAP messages in UPER')
# A few bytes can ask for any number of these, as elements refer to each other.
LANES = Limit(250_000, 'lanes')
POINTS = Limit(10_000_000, 'points', SizeError)
NODES = Limit(500_000, 'J2735 nodes')
LINKS = Limit(5_000_000, 'links between lanes')
PAIRS = Limit(20_000_000, 'pairs of elements that have to be compared')
REMARKS = Limit(250_000, 'elements that are left out or mended')


def too_deep() -> MapError:
    return LimitError(f'it is nested more than {MAX_DEPTH} levels deep')


def count_values(text: str) -> int:
    """In JSON or YAML each value brings one of these marks, and counting them takes no memory."""
    return sum(map(text.count, ',:[{'))
