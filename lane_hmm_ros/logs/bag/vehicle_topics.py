"""Which of a bag's topics come from the wheels, the IMU and the lane camera."""
from __future__ import annotations

import logging
import re
from collections.abc import Callable

from lane_hmm_ros.drivers.presets import MessageType
from lane_hmm_ros.drivers.vehicle import IMU, LANE_MARKINGS, ODOMETRY, ODOMETRY_TYPES, VELOCITY_REPORTS, yaw_rate_from
from lane_hmm_ros.logs.bag import topics
from lane_hmm_ros.logs.bag.recording import Recording
from lane_hmm_ros.logs.bag.salvage import Channel
from lane_hmm_ros.logs.options import AUTO

logger = logging.getLogger(__name__)

_SPEED = re.compile('speed|velocity|odom|wheel|vehicle', re.IGNORECASE)


def choose_odometry(recording: Recording) -> tuple[Channel | None, Channel | None]:
    """The odometry's channel, and that of an IMU that gives a yaw rate. There is at least one of them."""
    source, options = recording.source, recording.source.options
    fixes, twists = recording.channels(MessageType.NAV_SAT_FIX.value), recording.channels(*ODOMETRY_TYPES)
    reports = recording.channels(*VELOCITY_REPORTS)

    def may_be_odometry(channel: Channel) -> bool:
        return not (topics.is_command(channel) or topics.is_own_output(channel)
                    or topics.has_drivers_name(channel, fixes) or topics.is_called(channel, options.velocity_topic))

    def is_odometry(channel: Channel) -> bool:
        if channel.type in VELOCITY_REPORTS:  # Autoware converts it to a twist, which need not be told from it
            return sum(map(is_odometry, twists)) != 1
        if channel.type == ODOMETRY:
            return not topics.is_own_output(channel)
        return may_be_odometry(channel) and topics.is_in_vehicle_axes(recording, channel)

    def has_gyro(channel: Channel) -> bool:
        return any(yaw_rate_from(message, options.imu_mounting).yaw_rate is not None
                   for message in recording.preview(channel))

    wheels = _choose(recording, options.odometry_topic, twists + reports, 'odometry', is_odometry)
    imu = _choose(recording, options.imu_topic, recording.channels(IMU), 'IMU', has_gyro)
    if imu and not has_gyro(imu):
        raise source.error(f'{imu.topic} marks its angular velocity as not measured; name another topic, or '
                           f'{topics.NO_TOPIC}, with --imu-topic')
    if not (wheels or imu):
        raise source.error(topics.lacking(recording, "odometry in the vehicle's axes, and no IMU with a gyro")
                           + ('; name the odometry with --odometry-topic' if twists else ''))
    if options.odometry_topic == AUTO and not wheels and (doubtful := list(filter(may_be_odometry, twists))):
        logger.warning("%s: the IMU is read without a speed; if one of %s is in the vehicle's axes, name it with "
                       '--odometry-topic', source.name, topics.names(doubtful))
    elif options.odometry_topic == AUTO and not wheels and (unread := [
            channel for channel in recording.channels()
            if channel not in twists and _SPEED.search(channel.topic) and may_be_odometry(channel)]):
        logger.warning('%s: the IMU is read without a speed, as the type of %s is none of %s', source.name,
                       topics.names(unread), ', '.join((*ODOMETRY_TYPES, VELOCITY_REPORTS[0])))
    return wheels, imu


def choose_markings(recording: Recording) -> Channel:
    channel = _choose(recording, recording.source.options.markings_topic, recording.channels(LANE_MARKINGS), 'markings')
    if channel is None:
        raise recording.source.error(topics.lacking(recording, 'LaneMarkings messages'))
    return channel


def _choose(recording: Recording, topic: str, channels: list[Channel], kind: str,
            fits: Callable[[Channel], bool] = lambda _: True) -> Channel | None:
    if topic == topics.NO_TOPIC:
        return None
    if topic != AUTO:
        return topics.named(recording.source, topic, channels, kind)
    candidates = list(filter(fits, channels))
    if len(candidates) > 1:
        raise recording.source.error(topics.several(recording, candidates, kind))
    return candidates[0] if candidates else None
