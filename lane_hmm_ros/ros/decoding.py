"""Serialised messages as objects with the fields of their ROS type.

rclpy builds each nested message several times over, which for a fix and its velocity takes a tenth of the node's
latency. So those two are unpacked here. In CDR, each number is aligned to its size, counted from the end of the prefix.
"""
import struct
from types import SimpleNamespace
from typing import Any

from geometry_msgs.msg import TwistWithCovarianceStamped
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import NavSatFix

_PREFIX = 4  # bytes, of which the first two name the encoding
_LITTLE_ENDIAN_CDR = b'\0\1'


def decode(data: bytes, kind: Any) -> Any:
    if kind in _UNPACKERS and data.startswith(_LITTLE_ENDIAN_CDR):
        return _UNPACKERS[kind](data[_PREFIX:])
    return deserialize_message(data, kind)


def _nav_sat_fix(data: bytes) -> SimpleNamespace:
    header, offset = _header(data)
    (status,) = struct.unpack_from('<b', data, offset)
    offset = _aligned(offset + 1, 2)
    (service,) = struct.unpack_from('<H', data, offset)
    latitude, longitude, altitude, *covariance, known = struct.unpack_from('<12dB', data, _aligned(offset + 2, 8))
    return SimpleNamespace(
        header=header, status=SimpleNamespace(status=status, service=service), latitude=latitude, longitude=longitude,
        altitude=altitude, position_covariance=covariance, position_covariance_type=known)


def _twist_with_covariance(data: bytes) -> SimpleNamespace:
    header, offset = _header(data)
    numbers = struct.unpack_from('<42d', data, _aligned(offset, 8))
    linear, angular = (SimpleNamespace(x=x, y=y, z=z) for x, y, z in (numbers[:3], numbers[3:6]))
    twist = SimpleNamespace(linear=linear, angular=angular)
    return SimpleNamespace(header=header, twist=SimpleNamespace(twist=twist, covariance=numbers[6:]))


def _header(data: bytes) -> tuple[SimpleNamespace, int]:
    """The header, and the offset at which it ends."""
    sec, nanosec, length = struct.unpack_from('<iII', data)
    end = 12 + length
    frame_id = data[12:end - 1].decode(errors='replace')  # the length counts a closing null
    return SimpleNamespace(stamp=SimpleNamespace(sec=sec, nanosec=nanosec), frame_id=frame_id), end


def _aligned(offset: int, size: int) -> int:
    return offset + -offset % size


_UNPACKERS = {NavSatFix: _nav_sat_fix, TwistWithCovarianceStamped: _twist_with_covariance}
