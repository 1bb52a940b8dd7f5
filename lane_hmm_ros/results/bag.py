"""Estimates as a ROS 2 bag with the node's topics, for RViz or Foxglove. It needs no ROS."""
import functools
from array import array
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from lane_hmm_ros.drivers import stamp_of
from lane_hmm_ros.errors import OutputError
from lane_hmm_ros.estimate import LaneEstimate, Status
from lane_hmm_ros.logs.bag.definitions import own_definitions, store_with
from lane_hmm_ros.logs.bag.writer import bag_writer, blank_message
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.messages.factory import (
    CENTER_FRAME,
    MAP_FRAME,
    STAMP_LIMIT,
    TF_MESSAGE,
    VEHICLE_FRAME,
    MessageFactory,
    frame_at,
)
from lane_hmm_ros.messages.lane_horizon import LANE_HORIZON, lane_horizon
from lane_hmm_ros.messages.lane_state import LANE_CONTEXT, LANE_STATE, lane_context, lane_state
from lane_hmm_ros.messages.markers import LEAST_INTERVAL, MARKER_ARRAY, LaneMarkers, MapMarkers
from lane_hmm_ros.support import optional

_TYPES = {'/lane_state': LANE_STATE, '/lane_context': LANE_CONTEXT, '/lane_horizon': LANE_HORIZON,
          '/lane_markers': MARKER_ARRAY, '/map_markers': MARKER_ARRAY, '/tf': TF_MESSAGE, '/tf_static': TF_MESSAGE}
_LATCHED = ('/map_markers', '/tf_static')


def write_bag(estimates: Iterable[LaneEstimate], lane_map: LaneMap, path: str | Path) -> None:
    """A bag folder with MCAP storage, or a bare file if the path ends in .mcap or .db3."""
    store = _typestore()
    with bag_writer(path) as writer:
        connections = {
            topic: writer.add_connection(topic, type_name, typestore=store,
                                         offered_qos_profiles=[_latched()] if topic in _LATCHED else [])
            for topic, type_name in _TYPES.items()}
        for topic, recorded, message in _messages(estimates, lane_map, path):
            writer.write(connections[topic], recorded, store.serialize_cdr(message, _TYPES[topic]))


def message_factory() -> MessageFactory:
    """One that makes rosbags' messages."""
    return MessageFactory(lambda type_name: functools.partial(_message, type_name), MAP_FRAME)


def _messages(estimates: Iterable[LaneEstimate], lane_map: LaneMap, path: str | Path) -> Iterator[tuple[str, int, Any]]:
    """What the node would publish with RViz listening: each topic, time of recording and message."""
    factory = message_factory()
    lane_markers, map_markers = LaneMarkers(factory, lane_map), MapMarkers(factory, lane_map)
    recorded, drawn = 0, None
    for estimate in estimates:
        stamp = stamp_of(estimate.fix)
        if not 0 <= stamp < STAMP_LIMIT:
            raise OutputError(f'{path}: the time {estimate.time} does not fit a ROS stamp')
        recorded = max(stamp, recorded + 1)  # players sort by this, so it keeps the order given
        if drawn is None:
            yield '/tf_static', recorded, frame_at(factory, CENTER_FRAME, lane_markers.position)
        yield '/lane_state', recorded, lane_state(factory, estimate, stamp)
        yield '/lane_context', recorded, lane_context(factory, estimate, stamp)
        yield '/lane_horizon', recorded, lane_horizon(factory, estimate.horizon, stamp)

        lane_markers.add(estimate)
        is_last = estimate.status is Status.STALE  # the lane would stay on show until the next fix
        if drawn is None or is_last or abs(estimate.time - drawn) >= LEAST_INTERVAL:
            drawn = estimate.time
            x, y, _ = lane_markers.position
            if not map_markers.covers(x, y):
                yield '/map_markers', recorded, map_markers.draw(x, y)
            yield '/tf', recorded, frame_at(factory, VEHICLE_FRAME, lane_markers.position, recorded)
            yield '/lane_markers', recorded, lane_markers.draw()


@functools.cache
def _typestore() -> Any:
    return store_with(2, own_definitions('LaneState', 'LaneCandidate', 'LaneContext', 'LaneHorizon', 'LaneAhead',
                                         'StopAhead', 'SignalAhead', 'LaneMovement'))


def _message(type_name: str, /, **fields: Any) -> Any:
    message = blank_message(_typestore(), type_name)
    vars(message).update({name: np.array(value) if isinstance(value, array) else value
                          for name, value in fields.items()})
    return message


def _latched() -> Any:
    """The QoS with which a player offers a topic, so that a viewer that starts late still gets its last message."""
    qos = optional.require('rosbags.interfaces', 'Writing a bag')
    unlimited = qos.QosTime(0, 0)
    return qos.Qos(qos.QosHistory.KEEP_LAST, 1, qos.QosReliability.RELIABLE, qos.QosDurability.TRANSIENT_LOCAL,
                   unlimited, unlimited, qos.QosLiveliness.AUTOMATIC, unlimited, False)
