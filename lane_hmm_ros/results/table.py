"""Estimates as CSV."""
import csv
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TextIO

from lane_hmm_ros.estimate import LaneEstimate
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.output_file import replacing
from lane_hmm_ros.results.rows import Row, rows_from

_FORMULA = re.compile(r'(?!-\d+(\.\d+)?\Z)(\s*[-+=@]|[\t\n])')


def write_table(estimates: Iterable[LaneEstimate], lane_map: LaneMap, path: str | Path) -> None:
    with replacing(path) as scratch, scratch.open('w', encoding='utf-8', newline='') as file:
        print_table(estimates, lane_map, file)


def print_table(estimates: Iterable[LaneEstimate], lane_map: LaneMap, file: TextIO) -> None:
    """Prints nothing, not even the header, if the log fails before its first row."""
    writer = csv.writer(file, lineterminator='\n')
    for number, row in enumerate(rows_from(estimates, lane_map)):
        if number == 0:
            writer.writerow(Row._fields)
        writer.writerow(map(cell, row))


def cell(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe. Negative numbers do not."""
    if isinstance(value, str):
        text = value.replace('\r', '\n')  # the csv module leaves a lone CR unquoted, and it would start a row
        return f"'{text}" if _FORMULA.match(text) else text
    if isinstance(value, bool):
        return int(value)
    if isinstance(value, dict | tuple):
        return json.dumps(value, ensure_ascii=False, separators=(',', ':'))
    return value
