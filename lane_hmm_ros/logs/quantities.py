"""Quantities as the text formats give them. NaN stands for a value that is missing or unreadable."""
import math

from lane_hmm_ros.fix import Quality, velocity_from_course
from lane_hmm_ros.geodesy import distance as distance  # a released name

KNOT = 1852 / 3600  # m/s
STANDSTILL = 0.2  # m/s

# Dead reckoning alone (6) is no GNSS fix, nor is a position that was typed in (7).
GGA_QUALITIES = {0: Quality.NO_FIX, 1: Quality.STANDALONE, 2: Quality.DIFFERENTIAL, 3: Quality.STANDALONE,
                 4: Quality.RTK_FIXED, 5: Quality.RTK_FLOAT, 6: Quality.NO_FIX, 7: Quality.NO_FIX,
                 9: Quality.DIFFERENTIAL}
RTKLIB_QUALITIES = {0: Quality.NO_FIX, 1: Quality.RTK_FIXED, 2: Quality.RTK_FLOAT, 3: Quality.DIFFERENTIAL,
                    4: Quality.DIFFERENTIAL, 5: Quality.STANDALONE, 6: Quality.DIFFERENTIAL, 7: Quality.NO_FIX}
BASE_STATION = ('the receiver reports a fixed position, as a base station or a timing receiver does; '
                'such epochs are no fixes')


def number_or_nan(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def finite(number: float) -> float | None:
    return number if math.isfinite(number) else None


def coded_quality(codes: dict[int, Quality], code: float) -> Quality:
    return codes.get(int(code), Quality.UNKNOWN) if math.isfinite(code) else Quality.UNKNOWN


def ground_velocity(speed: float, course: float) -> tuple[float, float] | None:
    """Receivers leave the course empty at a standstill."""
    if 0 <= speed < STANDSTILL and math.isnan(course):
        return 0.0, 0.0
    return velocity_from_course(speed, course) if speed >= 0 else None
