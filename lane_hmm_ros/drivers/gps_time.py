"""GPS time, which runs ahead of UTC by the leap seconds since 1980."""
import bisect
import calendar

SECOND = 1_000_000_000  # ns
MILLISECOND = 1_000_000
WEEK = 604_800  # s
GPS_EPOCH = 315_964_800  # Unix time of 1980-01-06

_LEAPS = [calendar.timegm((year, month, 1, 0, 0, 0)) for year, month in (
    (1981, 7), (1982, 7), (1983, 7), (1985, 7), (1988, 1), (1990, 1), (1991, 1), (1992, 7), (1993, 7), (1994, 7),
    (1996, 1), (1997, 7), (1999, 1), (2006, 1), (2009, 1), (2012, 7), (2015, 7), (2017, 1))]


def gps_to_unix(gps_time: float) -> float:
    """Unix time from GPS time that is also counted from 1970."""
    return gps_time - _leap_seconds(gps_time - _leap_seconds(gps_time))


def week_to_unix(week: float, seconds: float) -> float:
    return gps_to_unix(GPS_EPOCH + week * WEEK + seconds)


def time_of_week(stamp: int) -> int:
    """u-blox's iTOW in milliseconds, from a UTC stamp in nanoseconds."""
    milliseconds = (stamp + MILLISECOND // 2) // MILLISECOND
    return (milliseconds + (_leap_seconds(milliseconds / 1000) - GPS_EPOCH) * 1000) % (WEEK * 1000)


def _leap_seconds(unix_time: float) -> int:
    return bisect.bisect_right(_LEAPS, unix_time)
