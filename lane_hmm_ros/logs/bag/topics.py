"""Which of a bag's topics come from the receiver, the wheels, the IMU and the lane camera."""
import math
import re
from collections.abc import Callable, Iterable
from itertools import takewhile

from lane_hmm_ros.drivers.presets import DRIVERS, Driver, MessageType, Role
from lane_hmm_ros.drivers.vehicle import (
    IMU,
    LANE_MARKINGS,
    MAX_SLIP,
    ODOMETRY,
    ODOMETRY_TYPES,
    VELOCITY_REPORTS,
    twist_of,
    yaw_rate_from,
)
from lane_hmm_ros.logs.bag.definitions import ROS1_GPS_FIX
from lane_hmm_ros.logs.bag.recognition import recognise_driver
from lane_hmm_ros.logs.bag.recording import Recording
from lane_hmm_ros.logs.bag.salvage import BagChannel
from lane_hmm_ros.logs.options import AUTO
from lane_hmm_ros.logs.source import LogSource

NO_TOPIC = 'none'
TYPES = {kind.value: kind for kind in MessageType} | {ROS1_GPS_FIX: MessageType.GPS_FIX}

_OWN_OUTPUTS = ('lane_fix', 'lane_odometry')
_GNSS_VELOCITY_NAMES = ('fix_velocity', 'ubx_nav_vel_ned', 'twist_gnss', 'gps_vel')
_RECEIVER = re.compile('gps|gnss|ublox|navsat', re.IGNORECASE)
_COMMAND = re.compile('cmd|command|setpoint|target', re.IGNORECASE)
_SPEED = re.compile('speed|velocity|odom|wheel|vehicle', re.IGNORECASE)
_MOVING, _ENOUGH = 1.0, 2000  # m/s; and how many messages in motion show a twist's axes


def choose_receiver(recording: Recording) -> tuple[list[BagChannel], Driver]:
    chosen = _receiver_channels(recording)
    name = recording.source.options.driver
    if name == AUTO:
        name = recognise_driver(recording, {TYPES[channel.type]: channel for channel in chosen.values()})
    return [channel for channel in chosen.values() if recording.counts[channel]], DRIVERS[name]


choose = choose_receiver  # a released name


def _receiver_channels(recording: Recording) -> dict[Role, BagChannel]:
    """The fix topic first, then those that belong with it. An empty topic counts, as it shows the driver."""
    source = recording.source
    known = [channel for channel in recording.counts if channel.type in TYPES and not is_own_output(channel)]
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
        if _role(fix) is Role.POSITION and is_called(channel, source.options.velocity_topic):
            return {**chosen, Role.SOLUTION: channel}
    if source.options.velocity_topic == NO_TOPIC:
        return {role: channel for role, channel in chosen.items() if channel == fix or role is Role.COVARIANCE}
    twists = [channel for channel in _with_role(recording.channels(*TYPES), Role.VELOCITY)
              if not is_called(channel, source.options.odometry_topic)]
    if velocity := _velocity_channel(recording, fix, twists, own):
        chosen[Role.VELOCITY] = velocity
    elif twists and Role.SOLUTION not in chosen:
        source.warn(f"{fix.topic} is read without velocity; if one of {names(twists)} is the receiver's, name it with "
                    '--velocity-topic')
    return chosen


def _fix_channel(recording: Recording) -> BagChannel:
    source, filled = recording.source, recording.channels(*TYPES)
    positions, solutions = _with_role(filled, Role.POSITION), _with_role(filled, Role.SOLUTION)
    if not (positions or solutions):
        raise source.error(lacking(recording, 'NavSatFix messages, nor NavPVT or GPSFix'))
    if source.options.fix_topic != AUTO:
        return named(source, source.options.fix_topic, positions + solutions, 'fix')
    candidates = [channel for channel in positions if not is_own_output(channel)] or solutions
    if not candidates:
        raise source.error(f"it has no fixes but the lane node's own, on {names(positions)}; to read those, name the "
                           'topic with --fix-topic')
    if len(candidates) > 1:
        raise source.error(several(recording, candidates, 'fix'))
    return candidates[0]


def _velocity_channel(recording: Recording, fix: BagChannel, twists: list[BagChannel],
                      own: list[BagChannel]) -> BagChannel | None:
    """Most twists on a vehicle are in the vehicle's axes. A twist is taken for the receiver's if it has the name that
    a GNSS driver gives it, or else if it shares the fix's namespace and is not in the vehicle's axes."""
    source = recording.source
    if source.options.velocity_topic != AUTO:
        return named(source, source.options.velocity_topic, twists, 'velocity')
    twists = [channel for channel in twists if channel in own]
    candidates = [channel for channel in twists if has_drivers_name(channel, [fix])]
    if not candidates and namespace(fix):
        candidates = [channel for channel in twists if namespace(channel) == namespace(fix)
                      and not is_command(channel) and not is_in_vehicle_axes(recording, channel)]
    candidates = _nearest(candidates, fix)
    if len(candidates) > 1:
        raise source.error(f'it has several velocity topics for {fix.topic}: {names(candidates)}; '
                           f'choose one, or {NO_TOPIC}, with --velocity-topic')
    return candidates[0] if candidates else None


def _nearest(channels: list[BagChannel], fix: BagChannel) -> list[BagChannel]:
    best = max((_kinship(channel, fix) for channel in channels), default=0)
    return [channel for channel in channels if _kinship(channel, fix) == best]


def _kinship(channel: BagChannel, fix: BagChannel) -> int:
    """How closely a topic's name relates to the fix's: by shared namespaces, and most of all as in fix_velocity."""
    pairs = zip(namespace(channel), namespace(fix), strict=False)
    shared = len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))
    extends = channel.topic.startswith(fix.topic + '_')
    return 2 * shared + (namespace(channel) == namespace(fix)) + (len(fix.topic) if extends else 0)


def _with_role(channels: Iterable[BagChannel], role: Role) -> list[BagChannel]:
    return [channel for channel in channels if _role(channel) is role]


def _role(channel: BagChannel) -> Role:
    return TYPES[channel.type].role


def choose_odometry(recording: Recording) -> tuple[BagChannel | None, BagChannel | None]:
    """The odometry's channel, and that of an IMU that gives a yaw rate. There is at least one of them."""
    source, options = recording.source, recording.source.options
    twists, reports = recording.channels(*ODOMETRY_TYPES), recording.channels(*VELOCITY_REPORTS)

    def is_odometry(channel: BagChannel) -> bool:
        if channel.type in VELOCITY_REPORTS:  # Autoware republishes it as a twist; of the two, the twist is read
            return sum(map(is_odometry, twists)) != 1
        if channel.type == ODOMETRY:
            return not is_own_output(channel)
        return _may_be_odometry(recording, channel) and is_in_vehicle_axes(recording, channel)

    def has_gyro(channel: BagChannel) -> bool:
        return any(yaw_rate_from(message, options.imu_mounting).yaw_rate is not None
                   for message in recording.preview(channel))

    wheels = _choose(recording, options.odometry_topic, twists + reports, 'odometry', is_odometry)
    imu = _choose(recording, options.imu_topic, recording.channels(IMU), 'IMU', has_gyro)
    if imu and not has_gyro(imu):
        raise source.error(f'{imu.topic} marks its angular velocity as not measured; name another topic, or '
                           f'{NO_TOPIC}, with --imu-topic')
    if not (wheels or imu):
        raise source.error(lacking(recording, "odometry in the vehicle's axes, and no IMU with a gyro")
                           + ('; name the odometry with --odometry-topic' if twists else ''))
    if options.odometry_topic == AUTO and not wheels:
        _warn_of_no_speed(recording)
    return wheels, imu


def _may_be_odometry(recording: Recording, channel: BagChannel) -> bool:
    """By its name alone."""
    return not (is_command(channel) or is_own_output(channel)
                or has_drivers_name(channel, recording.channels(MessageType.NAV_SAT_FIX.value))
                or is_called(channel, recording.source.options.velocity_topic))


def _warn_of_no_speed(recording: Recording) -> None:
    candidates = [channel for channel in recording.channels() if _may_be_odometry(recording, channel)]
    if twists := [channel for channel in candidates if channel.type in ODOMETRY_TYPES]:
        recording.source.warn(f"the IMU is read without a speed; if one of {names(twists)} is in the vehicle's axes, "
                              'name it with --odometry-topic')
    elif unread := [channel for channel in candidates if _SPEED.search(channel.topic)]:
        recording.source.warn(f'the IMU is read without a speed, as the type of {names(unread)} is none of '
                              + ', '.join((*ODOMETRY_TYPES, VELOCITY_REPORTS[0])))


def choose_markings(recording: Recording) -> BagChannel:
    channel = _choose(recording, recording.source.options.markings_topic, recording.channels(LANE_MARKINGS), 'markings')
    if channel is None:
        raise recording.source.error(lacking(recording, 'LaneMarkings messages'))
    return channel


def _choose(recording: Recording, topic: str, channels: list[BagChannel], kind: str,
            fits: Callable[[BagChannel], bool] = lambda _: True) -> BagChannel | None:
    if topic == NO_TOPIC:
        return None
    if topic != AUTO:
        return named(recording.source, topic, channels, kind)
    candidates = list(filter(fits, channels))
    if len(candidates) > 1:
        raise recording.source.error(several(recording, candidates, kind))
    return candidates[0] if candidates else None


def named(source: LogSource, topic: str, channels: list[BagChannel], kind: str) -> BagChannel:
    for channel in channels:
        if is_called(channel, topic):
            return channel
    raise source.error(f'{topic} is not among its {kind} topics: {names(channels) or "it has none"}')


def is_called(channel: BagChannel, topic: str) -> bool:
    return channel.topic.lstrip('/') == topic.lstrip('/')


def is_own_output(channel: BagChannel) -> bool:
    """Whether the lane node published it. Such a topic is read only if the user names it."""
    return leaf(channel) in _OWN_OUTPUTS


def is_command(channel: BagChannel) -> bool:
    return _COMMAND.search(channel.topic) is not None


def has_drivers_name(twist: BagChannel, fixes: Iterable[BagChannel]) -> bool:
    """Whether the topic has a name that GNSS drivers give their velocity."""
    return leaf(twist) in _GNSS_VELOCITY_NAMES or any(
        twist.topic.startswith(fix.topic + '_') or (leaf(twist) == 'vel' and namespace(twist) == namespace(fix))
        for fix in fixes)


def is_in_vehicle_axes(recording: Recording, channel: BagChannel) -> bool:
    """A vehicle moves along its x axis. So does a receiver that heads east, but a receiver gives no yaw rate."""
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


def namespace(channel: BagChannel) -> list[str]:
    return channel.topic.strip('/').split('/')[:-1]


def leaf(channel: BagChannel) -> str:
    return channel.topic.rpartition('/')[2]


def names(channels: Iterable[BagChannel]) -> str:
    return ', '.join(sorted(channel.topic for channel in channels))


def lacking(recording: Recording, what: str) -> str:
    others = names(recording.channels())
    return f'it has no {what}' + (f'; its topics are {others}' if others else '')


def several(recording: Recording, channels: Iterable[BagChannel], kind: str) -> str:
    listing = ', '.join(f'{channel.topic} ({recording.counts[channel]} messages)' for channel in sorted(channels))
    return f'it has several {kind} topics: {listing}; choose one with --{kind.lower()}-topic'
