"""A table's rows as odometry or lane markings."""
from __future__ import annotations

import csv
from collections.abc import Iterator

from lane_hmm_ros.logs.source import Source
from lane_hmm_ros.marking import LineType
from lane_hmm_ros.sensors import LaneMarkings, Odometry


def read_odometry(source: Source) -> Iterator[Odometry]:
    for row in csv.DictReader(line for _, line in source.lines()):
        speed, yaw_rate = (float(row[name]) if row.get(name) else None for name in ('speed', 'yaw_rate'))
        yield Odometry(float(row['time']), speed, yaw_rate)


def read_markings(source: Source) -> Iterator[LaneMarkings]:
    for row in csv.DictReader(line for _, line in source.lines()):
        left, right = (float(row[name]) if row.get(name) else None for name in ('left', 'right'))
        left_type, right_type = (LineType(row[name]) if row.get(name) else None for name in ('left_type', 'right_type'))
        yield LaneMarkings(float(row['time']), left, right, left_type, right_type)
