"""What follows each LaneState."""
import math
from dataclasses import replace

import pytest
from support.ros import LaneContext, LaneState
from support.ros_road import drive, road

from lane_hmm_ros.estimate import Context, Status
from lane_hmm_ros.fix import Quality
from lane_hmm_ros.messages.factory import MessageFactory
from lane_hmm_ros.messages.lane_state import LANE_CONTEXT, lane_context, lane_state
from lane_hmm_ros.ros.interfaces import message_class
from lane_hmm_ros.sensors import LineType, Sensor
from lane_hmm_ros.tracker import match

FACTORY = MessageFactory(message_class, 'map')


def estimate_with(**context):
    (estimate,) = match(road(), drive(1))
    return estimate.with_context(Context(**context))


def test_the_constants_mean_what_the_librarys_values_do():
    for line in (None, *LineType):
        message = lane_context(FACTORY, estimate_with(left_marking=line), 0)
        assert message.left_marking == getattr(LaneContext, f'MARKING_{line.name if line else "UNKNOWN"}')
    for allowed, name in ((None, 'UNKNOWN'), (True, 'ALLOWED'), (False, 'FORBIDDEN')):
        message = lane_context(FACTORY, estimate_with(right_change_allowed=allowed), 0)
        assert (message.left_change, message.right_change) == (0, getattr(LaneContext, f'CHANGE_{name}'))
    for sensor in filter(None, Sensor):
        message = lane_context(FACTORY, estimate_with(sensors=sensor), 0)
        assert message.sensors == getattr(LaneContext, f'SENSOR_{sensor.name}')


def test_its_numbers_are_finite_floats():
    message = lane_context(FACTORY, estimate_with(time_since_fix=3, receiver_error=math.inf, gyro_bias=math.nan), 0)

    assert list(map(repr, (message.time_since_fix, message.receiver_error, message.speed_scale, message.gyro_bias))
                ) == ['3.0', '0.0', '0.0', '0.0']


def test_the_end_of_a_dead_reckoning_is_as_empty_as_any_stale_answer():
    last = estimate_with(dead_reckoned=True, time_since_fix=120.0)._replace(status=Status.STALE)

    assert lane_state(FACTORY, last, 0) == LaneState(header=FACTORY.header(), status=LaneState.STALE)
    assert lane_context(FACTORY, last, 0) == LaneContext(header=FACTORY.header(), time_since_fix=120.0)


def test_one_follows_every_state_with_its_header(rig):
    contexts, fixes = rig.listen(LANE_CONTEXT, 'lane_context'), drive(3)
    receiver = rig.start(fix_timeout=0.2)
    rig.until_status(LaneState.NO_FIX)
    receiver.drive([fixes[0], replace(fixes[1], quality=Quality.NO_FIX), fixes[2]])
    rig.until_status(LaneState.STALE)
    rig.until(lambda: len(contexts) == len(rig.states))

    assert [context.header for context in contexts] == [state.header for state in rig.states]
    assert [context.sensors for context in contexts] == [
        LaneContext.SENSOR_GNSS if state.lane_id else 0 for state in rig.states]
    assert contexts[0].time_since_fix == pytest.approx(0)
    assert contexts[-1].time_since_fix >= 0.2
