"""lane_hmm_ros/LaneHorizon."""
from array import array
from typing import Any

from lane_hmm_ros.maps.ahead.horizon import Horizon, LaneAhead, StopAhead
from lane_hmm_ros.maps.rules import Manoeuvre, StopKind
from lane_hmm_ros.messages.factory import MessageFactory

LANE_HORIZON = 'lane_hmm_ros/msg/LaneHorizon'

_NO_PARENT = -1
_KINDS = {StopKind.SIGNAL: 1, StopKind.STOP: 2, StopKind.YIELD: 3, StopKind.LINE: 4}
_MANOEUVRES = {None: 0, Manoeuvre.LEFT: 1, Manoeuvre.STRAIGHT: 2, Manoeuvre.RIGHT: 3, Manoeuvre.U_TURN: 4}


def lane_horizon(factory: MessageFactory, horizon: Horizon | None, stamp: int) -> Any:
    """`stamp` is in nanoseconds."""
    message = factory.stamped(LANE_HORIZON, stamp)
    if horizon is None:
        return message
    signal = factory.find('lane_hmm_ros/msg/SignalAhead')
    message.speed_limit = float(horizon.speed_limit or 0.0)
    message.lanes = [_lane(factory, lane) for lane in horizon.lanes]
    message.lane_ends, message.lane_end = horizon.lane_end is not None, float(horizon.lane_end or 0.0)
    message.stops = [_stop(factory, stop) for stop in horizon.stops]
    if horizon.next_stop:
        message.next_stop = _stop(factory, horizon.next_stop)
    message.stop_on_every_branch = bool(horizon.stop_on_every_branch)
    message.signals = [signal(junction_id=junction_id or '', signal_group=group, probability=float(probability))
                       for junction_id, group, probability in horizon.signals]
    return message


def _lane(factory: MessageFactory, lane: LaneAhead) -> Any:
    return factory.find('lane_hmm_ros/msg/LaneAhead')(
        lane_id=lane.lane_id, parent=_NO_PARENT if lane.parent is None else lane.parent, start=float(lane.start),
        end=float(lane.end), is_dead_end=lane.is_dead_end, rejoins=lane.rejoins, turn=_MANOEUVRES[lane.turn],
        speed_limit_distances=array('d', [limit.start for limit in lane.speed_limits]),
        speed_limits=array('d', [limit.speed or 0.0 for limit in lane.speed_limits]),
        curvature_distances=array('d', lane.curvature_distances), curvatures=array('d', lane.curvatures))


def _stop(factory: MessageFactory, stop: StopAhead) -> Any:
    movement = factory.find('lane_hmm_ros/msg/LaneMovement')
    return factory.find('lane_hmm_ros/msg/StopAhead')(
        kind=_KINDS[stop.kind], distance=float(stop.distance), distance_sigma=float(stop.sigma), lane_id=stop.lane_id,
        junction_id=stop.junction_id or '', ingress_lane=stop.ingress_lane or '',
        movements=[movement(manoeuvre=_MANOEUVRES[manoeuvre], to_lane_id=to or '', signal_groups=list(groups))
                   for to, manoeuvre, groups in stop.movements])
