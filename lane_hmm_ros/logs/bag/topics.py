"""Which of a bag's topics come from the receiver."""
from __future__ import annotations

import logging
from collections.abc import Iterable, Mapping
from itertools import takewhile

from lane_hmm_ros.drivers.presets import MessageType, Role
from lane_hmm_ros.logs.bag.salvage import Channel
from lane_hmm_ros.logs.options import AUTO
from lane_hmm_ros.logs.source import Source

logger = logging.getLogger(__name__)

TYPES = {kind.value: kind for kind in MessageType}
NO_TOPIC = 'none'
_GNSS_VELOCITY_NAMES = ('fix_velocity', 'ubx_nav_vel_ned', 'twist_gnss', 'gps_vel')


def choose(source: Source, counts: Mapping[Channel, int]) -> dict[Role, Channel]:
    """The fix topic first, then those that belong with it. These may be empty: even so they tell the driver."""
    known = [channel for channel in counts if channel.type in TYPES]
    filled = [channel for channel in known if counts[channel]]
    fix = _fix_channel(source, filled, counts)
    rivals = [channel for channel in _with_role(known, role_of(fix)) if channel != fix]
    own = [channel for channel in known
           if all(_kinship(channel, fix) > _kinship(channel, rival) for rival in rivals)]
    chosen = {role_of(fix): fix}
    for role in (Role.SOLUTION, Role.COVARIANCE):
        if role not in chosen and len(nearest := _nearest(_with_role(own, role), fix)) == 1:
            chosen[role] = nearest[0]
    if source.options.velocity_topic == NO_TOPIC:
        return {role: channel for role, channel in chosen.items() if channel == fix or role is Role.COVARIANCE}
    twists = _with_role(filled, Role.VELOCITY)
    if velocity := _velocity_channel(source, fix, twists, own):
        chosen[Role.VELOCITY] = velocity
    elif twists and Role.SOLUTION not in chosen:
        logger.warning("%s: %s is read without velocity; if one of %s is the receiver's, name it with "
                       '--velocity-topic', source.name, fix.topic, _names(twists))
    return chosen


def role_of(channel: Channel) -> Role:
    return TYPES[channel.type].role


def _fix_channel(source: Source, filled: list[Channel], counts: Mapping[Channel, int]) -> Channel:
    positions, solutions = _with_role(filled, Role.POSITION), _with_role(filled, Role.SOLUTION)
    if not (positions or solutions):
        others = _names(channel for channel in counts if counts[channel])
        raise source.error('it has no NavSatFix or NavPVT messages' + (f'; its topics are {others}' if others else ''))
    if source.options.fix_topic != AUTO:
        return _named(source, source.options.fix_topic, positions + solutions, 'fix')
    candidates = positions or solutions
    if len(candidates) > 1:
        listing = ', '.join(f'{channel.topic} ({counts[channel]} messages)' for channel in sorted(candidates))
        raise source.error(f'it has several fix topics: {listing}; choose one with --fix-topic')
    return candidates[0]


def _velocity_channel(source: Source, fix: Channel, twists: list[Channel], own: list[Channel]) -> Channel | None:
    """Most twists on a vehicle are in its own axes, so a name or a namespace must show that one is the receiver's."""
    if source.options.velocity_topic != AUTO:
        return _named(source, source.options.velocity_topic, twists, 'velocity')
    twists = [channel for channel in twists if channel in own]
    named = [channel for channel in twists
             if _leaf(channel) in _GNSS_VELOCITY_NAMES or channel.topic.startswith(fix.topic + '_')]
    beside = [channel for channel in twists if _namespace(channel) == _namespace(fix) and 'cmd' not in _leaf(channel)
              and (_namespace(fix) or _leaf(channel) == 'vel')]
    candidates = _nearest(named or beside, fix)
    if len(candidates) > 1:
        raise source.error(f'it has several velocity topics for {fix.topic}: {_names(candidates)}; '
                           f'choose one, or {NO_TOPIC}, with --velocity-topic')
    return candidates[0] if candidates else None


def _named(source: Source, topic: str, channels: list[Channel], kind: str) -> Channel:
    for channel in channels:
        if channel.topic.lstrip('/') == topic.lstrip('/'):
            return channel
    raise source.error(f'{topic} is not among its {kind} topics: {_names(channels) or "it has none"}')


def _nearest(channels: list[Channel], fix: Channel) -> list[Channel]:
    best = max((_kinship(channel, fix) for channel in channels), default=0)
    return [channel for channel in channels if _kinship(channel, fix) == best]


def _kinship(channel: Channel, fix: Channel) -> int:
    """Higher for more namespaces in common, for none besides, and for a name that extends the fix's own."""
    pairs = zip(_namespace(channel), _namespace(fix), strict=False)
    shared = len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))
    extends = channel.topic.startswith(fix.topic + '_')
    return 2 * shared + (_namespace(channel) == _namespace(fix)) + (len(fix.topic) if extends else 0)


def _with_role(channels: Iterable[Channel], role: Role) -> list[Channel]:
    return [channel for channel in channels if role_of(channel) is role]


def _namespace(channel: Channel) -> list[str]:
    return channel.topic.strip('/').split('/')[:-1]


def _leaf(channel: Channel) -> str:
    return channel.topic.rpartition('/')[2]


def _names(channels: Iterable[Channel]) -> str:
    return ', '.join(sorted(channel.topic for channel in channels))
