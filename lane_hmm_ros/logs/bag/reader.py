"""A bag's fixes and samples, through the same conversions as in the node."""
import math
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, cast

from lane_hmm_ros.drivers import DRIVERS, EpochAssembler
from lane_hmm_ros.drivers.gps_time import SECOND
from lane_hmm_ros.drivers.presets import Role
from lane_hmm_ros.drivers.stamps import Stamps
from lane_hmm_ros.drivers.vehicle import markings_from
from lane_hmm_ros.drivers.yaw_rate import YawRateChoice
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.logs.bag.recording import METADATA, Recording
from lane_hmm_ros.logs.bag.salvage import BagChannel
from lane_hmm_ros.logs.bag.storage import is_storage
from lane_hmm_ros.logs.bag.topics import TYPES, choose_markings, choose_odometry, choose_receiver
from lane_hmm_ros.logs.source import LogSource
from lane_hmm_ros.sensors import Measurement

# Offline a fix can wait long for its velocity, in case the recorder fell behind on that topic.
_MAX_WAIT, _PLENTY = 2.0, 100_000  # s, and messages

_Converters = dict[BagChannel, Callable[[Any], Measurement]]


def recognises(source: LogSource) -> bool:
    return source.path.is_dir() or source.path.name == METADATA or is_storage(source.path)


def read(source: LogSource) -> Iterator[Fix]:
    return cast('Iterator[Fix]', read_samples(source, fixes=True, odometry=False, markings=False))


def read_samples(source: LogSource, *, fixes: bool, odometry: bool, markings: bool) -> Iterator[Measurement]:
    """In the order recorded. Raises LogError where the bag lacks what is asked for, or has it twice."""
    with ExitStack() as cleanup:
        recording = Recording(source, cleanup)
        receiver, driver = choose_receiver(recording) if fixes else ([], DRIVERS['generic'])
        wheels, imu = choose_odometry(recording) if odometry else (None, None)
        choice, stamps = YawRateChoice(imu is not None, source.options.imu_mounting), Stamps()
        converters: _Converters = {channel: convert for channel, convert
                                   in ((wheels, choice.from_odometry), (imu, choice.from_imu)) if channel}
        if markings:
            converters[choose_markings(recording)] = markings_from
        assembler = EpochAssembler(
            replace(driver, velocity_frame=source.options.velocity_frame), [TYPES[each.type] for each in receiver],
            max_wait=_MAX_WAIT, capacity=_PLENTY, patience=_PLENTY)
        held: deque[tuple[float, Measurement]] = deque()  # samples that an unfinished epoch may precede

        def due(now: float) -> Iterator[Measurement]:
            for epoch in assembler.drain(now):
                while held and held[0][0] <= epoch.arrival:
                    yield held.popleft()[1]
                yield epoch.fix
            while held and abs(now - held[0][0]) >= _MAX_WAIT:
                yield held.popleft()[1]

        start = None
        remarks: dict[str, str] = {}
        for recorded, message in recording.messages([*receiver, *converters]):
            start = recorded.time if start is None else start
            arrival = (recorded.time - start) / SECOND  # from the start, so that a float holds every nanosecond
            yield from due(arrival)
            if convert := converters.get(recorded.channel):
                stamps.mend_sample(recorded.channel.topic, message, arrival, recorded.time)
                held.append((arrival, convert(message)))
            else:
                kind = TYPES[recorded.channel.type]
                stamps.mend_report(recorded.channel.topic, message, arrival, recorded.time, kind.role is Role.POSITION)
                assembler.add(kind, message, arrival)
                remarks |= choice.remarks
        yield from due(math.inf)
        for remark in filter(None, (*(remarks | choice.remarks).values(), stamps.last_step)):
            source.warn(remark)
