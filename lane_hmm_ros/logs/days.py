"""Times of day and times of the GPS week to Unix time, across their rollovers."""
from collections.abc import Callable
from datetime import date

from lane_hmm_ros.drivers.gps_time import GPS_EPOCH, WEEK, week_to_unix
from lane_hmm_ros.logs.options import AUTO
from lane_hmm_ros.logs.source import LogSource

DAY = 86_400  # s


def midnight(day: date) -> int:
    """The Unix time at which this UTC day starts."""
    return (day - date(1970, 1, 1)).days * DAY


def seconds_of_day(hour: int, minute: int, second: float) -> float:
    if not (0 <= hour < 24 and 0 <= minute < 60 and 0 <= second < 61):
        raise ValueError(f'{hour:02}:{minute:02}:{second:02g} is no time of day')
    return hour * 3600 + minute * 60 + second


class DayClock:
    """Puts each time of day on the day that brings it nearest to the time before it."""

    def __init__(self, source: LogSource, known_time: float | None = None) -> None:
        self._last = known_time
        self._first_midnight = 0
        if source.options.date != AUTO:
            self._first_midnight = midnight(date.fromisoformat(source.options.date))
        elif known_time is None:
            source.warn('it has no date, so its times count from midnight; --date gives one')

    def time(self, seconds: float, known_midnight: int | None = None) -> float:
        if known_midnight is not None:
            self._last = known_midnight + seconds
        elif self._last is None:
            self._last = self._first_midnight + seconds
        else:
            self._last = round((self._last - seconds) / DAY) * DAY + seconds
        return self._last


class WeekClock:
    """Puts each time of week in the week that brings it nearest to the time before it."""

    def __init__(self, source: LogSource, find_known_time: Callable[[], float | None]) -> None:
        self._source, self._find_known_time = source, find_known_time
        self._last: float | None = None

    def time(self, seconds: float) -> float:
        if self._last is None:
            self._last = self._first_time(seconds)
        if self._last < GPS_EPOCH:
            self._last = round((self._last - seconds) / WEEK) * WEEK + seconds
        else:
            self._last = week_to_unix(round((self._last - GPS_EPOCH - seconds) / WEEK), seconds)
        return self._last

    def _first_time(self, seconds: float) -> float:
        if self._source.options.date != AUTO:
            return midnight(date.fromisoformat(self._source.options.date)) + DAY / 2
        if known := self._find_known_time():
            return known
        self._source.warn('it has no date, so its times count from the start of the GPS week; --date gives one')
        return seconds
