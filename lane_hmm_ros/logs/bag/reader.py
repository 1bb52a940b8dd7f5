"""A bag as a log of fixes."""
from __future__ import annotations

from collections.abc import Iterator
from typing import cast

from lane_hmm_ros.fix import Fix
from lane_hmm_ros.logs.bag.recording import METADATA
from lane_hmm_ros.logs.bag.sensors import read_samples
from lane_hmm_ros.logs.bag.storage import is_storage
from lane_hmm_ros.logs.source import Source


def recognises(source: Source) -> bool:
    return source.path.is_dir() or source.path.name == METADATA or is_storage(source.path)


def read(source: Source) -> Iterator[Fix]:
    return cast('Iterator[Fix]', read_samples(source, fixes=True, odometry=False, markings=False))
