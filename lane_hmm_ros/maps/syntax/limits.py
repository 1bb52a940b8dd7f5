"""What a map file may hold at most."""
from lane_hmm_ros.errors import MapError

MAX_FILE_BYTES = 2**30
MAX_DEPTH = 64
MAX_ALIASED_VALUES = 1_000_000  # that YAML aliases stand for, beyond the allowance below
ALIASED_PER_WRITTEN_VALUE = 4
MAX_ROAD_LENGTH = 500e3  # m of one OpenDRIVE road, where a few bytes can ask for any number of points
MAX_TOTAL_LANE_LENGTH = 50_000e3  # m of all lanes in an OpenDRIVE file


def too_deep() -> MapError:
    return MapError(f'it is nested more than {MAX_DEPTH} levels deep')
