"""The messages that the node unpacks by itself have what rclpy would give."""
import random

import pytest
import support.ros  # noqa: F401 (it skips these tests where ROS is absent)
from geometry_msgs.msg import TwistWithCovarianceStamped
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import NavSatFix

from lane_hmm_ros.ros.decoding import decode


def fields_of(message, template):
    """The values of `message` in each field that `template` has."""
    if hasattr(template, 'get_fields_and_field_types'):
        return {name: fields_of(getattr(message, name), getattr(template, name))
                for name in template.get_fields_and_field_types()}
    return message if isinstance(template, int | float | str) else list(message)


def a_fix(number):
    fix = NavSatFix(latitude=number(), longitude=number(), altitude=number(), position_covariance_type=3,
                    position_covariance=[number() for _ in range(9)])
    fix.status.status, fix.status.service = -1, 0x8009
    return fix


def a_velocity(number):
    velocity = TwistWithCovarianceStamped()
    for vector in velocity.twist.twist.linear, velocity.twist.twist.angular:
        vector.x, vector.y, vector.z = number(), number(), number()
    velocity.twist.covariance = [number() for _ in range(36)]
    return velocity


@pytest.mark.parametrize('make', [a_fix, a_velocity])
@pytest.mark.parametrize('frame', ['a' * length for length in range(9)] + ['täby'])
def test_every_field_is_found_whatever_padding_follows_the_frame_id(make, frame):
    message = make(random.Random(0).random)
    message.header.frame_id, message.header.stamp.sec, message.header.stamp.nanosec = frame, -5, 2**32 - 1
    data = serialize_message(message)

    assert fields_of(decode(data, type(message)), message) == fields_of(message, message)


def test_another_encoding_is_left_to_rclpy():
    big_endian = bytes(4) + (7).to_bytes(4, 'big') + bytes(4) + (1).to_bytes(4, 'big') + bytes(4 + 42 * 8)
    velocity = decode(big_endian, TwistWithCovarianceStamped)

    assert velocity == deserialize_message(big_endian, TwistWithCovarianceStamped)
    assert velocity.header.stamp.sec == 7
