"""Which of a bag's topics come from the receiver."""
from __future__ import annotations

import logging
from collections.abc import Iterable
from itertools import filterfalse, takewhile

from lane_hmm_ros.drivers.presets import DRIVERS, Driver, MessageType, Role
from lane_hmm_ros.logs.bag import topics
from lane_hmm_ros.logs.bag.definitions import ROS1_GPS_FIX
from lane_hmm_ros.logs.bag.recognition import recognise_driver
from lane_hmm_ros.logs.bag.recording import Recording
from lane_hmm_ros.logs.bag.salvage import Channel
from lane_hmm_ros.logs.bag.topics import NO_TOPIC, names, namespace
from lane_hmm_ros.logs.options import AUTO

logger = logging.getLogger(__name__)

TYPES = {kind.value: kind for kind in MessageType} | {ROS1_GPS_FIX: MessageType.GPS_FIX}


def choose(recording: Recording) -> tuple[list[Channel], Driver]:
    chosen = _channels(recording)
    name = recording.source.options.driver
    if name == AUTO:
        name = recognise_driver(recording, {TYPES[channel.type]: channel for channel in chosen.values()})
    return [channel for channel in chosen.values() if recording.counts[channel]], DRIVERS[name]


def _channels(recording: Recording) -> dict[Role, Channel]:
    """The fix topic first, then those that belong with it. These may be empty: even so they tell the driver."""
    source = recording.source
    known = [channel for channel in recording.counts if channel.type in TYPES and not topics.is_own_output(channel)]
    fix = _fix_channel(recording)
    rivals = [channel for channel in _with_role(known, _role(fix)) if channel != fix]
    own = [channel for channel in known
           if all(_kinship(channel, fix) > _kinship(channel, rival) for rival in rivals)]
    chosen = {_role(fix): fix}
    for role in (Role.SOLUTION, Role.COVARIANCE):
        nearest = _nearest(_with_role(own, role), fix)
        nearest = [channel for channel in nearest if TYPES[channel.type] is not MessageType.GPS_FIX] or nearest
        if role not in chosen and len(nearest) == 1:
            chosen[role] = nearest[0]
    for channel in _with_role(known, Role.SOLUTION):
        if _role(fix) is Role.POSITION and topics.is_called(channel, source.options.velocity_topic):
            return {**chosen, Role.SOLUTION: channel}
    if source.options.velocity_topic == NO_TOPIC:
        return {role: channel for role, channel in chosen.items() if channel == fix or role is Role.COVARIANCE}
    twists = [channel for channel in _with_role(recording.channels(*TYPES), Role.VELOCITY)
              if not topics.is_called(channel, source.options.odometry_topic)]
    if velocity := _velocity_channel(recording, fix, twists, own):
        chosen[Role.VELOCITY] = velocity
    elif twists and Role.SOLUTION not in chosen:
        logger.warning("%s: %s is read without velocity; if one of %s is the receiver's, name it with "
                       '--velocity-topic', source.name, fix.topic, names(twists))
    return chosen


def _fix_channel(recording: Recording) -> Channel:
    source, filled = recording.source, recording.channels(*TYPES)
    positions, solutions = _with_role(filled, Role.POSITION), _with_role(filled, Role.SOLUTION)
    if not (positions or solutions):
        raise source.error(topics.lacking(recording, 'NavSatFix messages, nor NavPVT or GPSFix'))
    if source.options.fix_topic != AUTO:
        return topics.named(source, source.options.fix_topic, positions + solutions, 'fix')
    candidates = list(filterfalse(topics.is_own_output, positions)) or solutions
    if not candidates:
        raise source.error(f"it has no fixes but the lane node's own, on {names(positions)}; to read those, name the "
                           'topic with --fix-topic')
    if len(candidates) > 1:
        raise source.error(topics.several(recording, candidates, 'fix'))
    return candidates[0]


def _velocity_channel(recording: Recording, fix: Channel, twists: list[Channel], own: list[Channel]) -> Channel | None:
    """Most twists on a vehicle are in its own axes. The receiver's has a driver's name for it, or else shares the
    fix's namespace and does not move as a vehicle does."""
    source = recording.source
    if source.options.velocity_topic != AUTO:
        return topics.named(source, source.options.velocity_topic, twists, 'velocity')
    twists = [channel for channel in twists if channel in own]
    candidates = _nearest([channel for channel in twists if topics.has_drivers_name(channel, [fix])] or [
        channel for channel in twists if namespace(fix) and namespace(channel) == namespace(fix)
        and not topics.is_command(channel) and not topics.is_in_vehicle_axes(recording, channel)], fix)
    if len(candidates) > 1:
        raise source.error(f'it has several velocity topics for {fix.topic}: {names(candidates)}; '
                           f'choose one, or {NO_TOPIC}, with --velocity-topic')
    return candidates[0] if candidates else None


def _nearest(channels: list[Channel], fix: Channel) -> list[Channel]:
    best = max((_kinship(channel, fix) for channel in channels), default=0)
    return [channel for channel in channels if _kinship(channel, fix) == best]


def _kinship(channel: Channel, fix: Channel) -> int:
    """Higher for more namespaces in common, for none besides, and for a name that extends the fix's own."""
    pairs = zip(namespace(channel), namespace(fix), strict=False)
    shared = len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))
    extends = channel.topic.startswith(fix.topic + '_')
    return 2 * shared + (namespace(channel) == namespace(fix)) + (len(fix.topic) if extends else 0)


def _with_role(channels: Iterable[Channel], role: Role) -> list[Channel]:
    return [channel for channel in channels if _role(channel) is role]


def _role(channel: Channel) -> Role:
    return TYPES[channel.type].role
