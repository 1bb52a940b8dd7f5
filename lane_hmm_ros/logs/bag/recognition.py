"""Which GNSS driver published a bag's topics."""
import math
from collections.abc import Mapping
from itertools import islice
from typing import Any

from lane_hmm_ros.drivers.presets import COVARIANCE_DIAGONAL, COVARIANCE_UNKNOWN, MessageType
from lane_hmm_ros.logs.bag.recording import Recording
from lane_hmm_ros.logs.bag.salvage import BagChannel

_ENOUGH = 50  # fixes


def recognise_driver(recording: Recording, channels: Mapping[MessageType, BagChannel]) -> str:
    packages = {kind.package for kind in channels}
    if 'ublox_ubx_msgs' in packages:
        return 'ublox_dgnss'
    if 'ublox_msgs' in packages or any('ublox_gps' in channel.topic for channel in channels.values()):
        return 'ublox_gps'
    if MessageType.TWIST in channels:
        return 'nmea_navsat_driver'
    if twist := channels.get(MessageType.TWIST_WITH_COVARIANCE):
        return 'ublox_gps' if _is_ublox_twist(recording, twist) else 'generic'
    if gps_fix := channels.get(MessageType.GPS_FIX):
        return 'gpsd_client' if _is_gpsds(recording, gps_fix) else 'novatel_oem7'
    return 'ublox_gps' if _is_ublox_fix(recording, channels[MessageType.NAV_SAT_FIX]) else 'generic'


def _is_ublox_twist(recording: Recording, channel: BagChannel) -> bool:
    """ublox_gps gives three equal variances, and marks the first angular one alone as unknown."""
    for message in recording.preview(channel):
        east, north, up, *angular = message.twist.covariance[::7].tolist()
        return bool(east == north == up and angular == [-1, 0, 0])
    return False


def _is_ublox_fix(recording: Recording, channel: BagChannel) -> bool:
    """ublox_gps gives both axes the same variance, the square of whole millimetres. So does a simulator with a round
    sigma, but its variance never changes, and its positions are not whole multiples of 1e-7°."""
    fixes = _first_fixes(recording, channel)
    variances = [fix.position_covariance[::4].tolist() for fix in fixes]
    return (bool(fixes) and all(fix.position_covariance_type == COVARIANCE_DIAGONAL for fix in fixes)
            and all(east == north > 0 and _is_whole(math.sqrt(east) * 1e3) for east, north, _ in variances)
            and (any(each != variances[0] for each in variances)
                 or all(_is_whole(fix.latitude * 1e7) and _is_whole(fix.longitude * 1e7) for fix in fixes)))


def _is_gpsds(recording: Recording, channel: BagChannel) -> bool:
    """gpsd_client puts its horizontal bound, or NaN, in `err` and never in `err_horz`, which NovAtel's driver fills.
    Bags that this package has written may have both, but then have gpsd_client's topic and no covariance."""
    fixes = _first_fixes(recording, channel)
    is_named_so = 'extended_fix' in channel.topic or 'gpsd' in channel.topic
    if not any(fix.err_horz for fix in fixes):
        return is_named_so or any(fix.err for fix in fixes)
    return is_named_so and all(fix.position_covariance_type == COVARIANCE_UNKNOWN for fix in fixes)


def _first_fixes(recording: Recording, channel: BagChannel) -> list[Any]:
    return list(islice((fix for fix in recording.preview(channel) if fix.status.status >= 0), _ENOUGH))


def _is_whole(number: float) -> bool:
    return math.isfinite(number) and abs(number - round(number)) < 1e-3
