"""What the choices among a bag's topics share: names, and what a twist's axes are."""
from __future__ import annotations

import math
import re
from collections.abc import Iterable

from lane_hmm_ros.drivers.vehicle import MAX_SLIP, twist_of
from lane_hmm_ros.logs.bag.recording import Recording
from lane_hmm_ros.logs.bag.salvage import Channel
from lane_hmm_ros.logs.source import Source

NO_TOPIC = 'none'

_OWN_OUTPUTS = ('lane_fix', 'lane_odometry')
_GNSS_VELOCITY_NAMES = ('fix_velocity', 'ubx_nav_vel_ned', 'twist_gnss', 'gps_vel')
_RECEIVER = re.compile('gps|gnss|ublox|navsat', re.IGNORECASE)
_COMMAND = re.compile('cmd|command|setpoint|target', re.IGNORECASE)
_MOVING, _ENOUGH = 1.0, 2000  # m/s; and how many messages in motion show a twist's axes


def named(source: Source, topic: str, channels: list[Channel], kind: str) -> Channel:
    for channel in channels:
        if is_called(channel, topic):
            return channel
    raise source.error(f'{topic} is not among its {kind} topics: {names(channels) or "it has none"}')


def is_called(channel: Channel, topic: str) -> bool:
    return channel.topic.lstrip('/') == topic.lstrip('/')


def is_own_output(channel: Channel) -> bool:
    """The lane node's. It is read only where it is named."""
    return leaf(channel) in _OWN_OUTPUTS


def is_command(channel: Channel) -> bool:
    return _COMMAND.search(channel.topic) is not None


def has_drivers_name(twist: Channel, fixes: Iterable[Channel]) -> bool:
    """Whether a GNSS driver calls its velocity so."""
    return leaf(twist) in _GNSS_VELOCITY_NAMES or any(
        twist.topic.startswith(fix.topic + '_') or (leaf(twist) == 'vel' and namespace(twist) == namespace(fix))
        for fix in fixes)


def is_in_vehicle_axes(recording: Recording, channel: Channel) -> bool:
    """A vehicle moves along its x. So does a receiver that heads east, but that tells no rate of turn."""
    forward = sideways = 0.0
    turns, moving = False, 0
    for message in recording.preview(channel):
        twist, _ = twist_of(message)
        x, y = twist.linear.x, twist.linear.y
        if math.isfinite(speed := math.hypot(x, y)):
            forward, sideways = math.hypot(forward, x), math.hypot(sideways, y)
            turns |= abs(twist.angular.z) > 0
            moving += speed > _MOVING
        if moving == _ENOUGH:
            break
    return sideways <= MAX_SLIP * forward and (turns or not (sideways or _RECEIVER.search(channel.topic)))


def namespace(channel: Channel) -> list[str]:
    return channel.topic.strip('/').split('/')[:-1]


def leaf(channel: Channel) -> str:
    return channel.topic.rpartition('/')[2]


def names(channels: Iterable[Channel]) -> str:
    return ', '.join(sorted(channel.topic for channel in channels))


def lacking(recording: Recording, what: str) -> str:
    others = names(recording.channels())
    return f'it has no {what}' + (f'; its topics are {others}' if others else '')


def several(recording: Recording, channels: Iterable[Channel], kind: str) -> str:
    listing = ', '.join(f'{channel.topic} ({recording.counts[channel]} messages)' for channel in sorted(channels))
    return f'it has several {kind} topics: {listing}; choose one with --{kind.lower()}-topic'
