"""The rules of a lane in an SAE J2735 MAP message."""
import reprlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.maps.formats.common.speeds import checked_speed, limits_from
from lane_hmm_ros.maps.formats.j2735.encodings import sequence
from lane_hmm_ros.maps.rules import Manoeuvre, SpeedLimit, StopKind, StopLine
from lane_hmm_ros.maps.source import MapFile
from lane_hmm_ros.maps.syntax.fields import Fields, as_flag

_SPEED_UNIT, _UNKNOWN_SPEED = 0.02, 8191
_FOR_CARS = {'vehiclemaxspeed', 'maxspeedinschoolzone', 'maxspeedinconstructionzone'}  # zones are sent while in force
_UNKNOWN_GROUP, _LAST_GROUP = 0, 255
_BITS = ('maneuverstraightallowed', 'maneuverleftallowed', 'maneuverrightallowed', 'maneuveruturnallowed',
         'maneuverleftturnonredallowed', 'maneuverrightturnonredallowed', 'maneuverlanechangeallowed',
         'maneuvernostoppingallowed', 'yieldallwaysrequired', 'gowithhalt', 'caution', 'reserved1')
_MANOEUVRES = dict(zip(_BITS, (Manoeuvre.STRAIGHT, Manoeuvre.LEFT, Manoeuvre.RIGHT, Manoeuvre.U_TURN), strict=False))
_KINDS = {'gowithhalt': StopKind.STOP, 'yieldallwaysrequired': StopKind.YIELD}


class Allowed(NamedTuple):
    """What a lane or a connection says of the way across the junction."""

    manoeuvres: tuple[Manoeuvre, ...] = ()
    kind: StopKind = StopKind.LINE
    signal_groups: tuple[str, ...] = ()


class JunctionRuleReader:
    """`in_si_units` is for the ODE's JSON, which has its places in degrees and its speeds in m/s."""

    def __init__(self, junction: Fields, noun: str, in_si_units: bool, source: MapFile) -> None:
        self._noun, self._speed_unit, self._source = noun, 1.0 if in_si_units else _SPEED_UNIT, source
        self._limit: float | None = None
        with source.skipping_rule(junction.section('id').text('id'), 'speedLimits', 'junction'):
            self._limit = self._speed(junction.values.get('speedlimits'), None)

    def allowed(self, lane_id: str, bits: Any, signal_group: Any = None) -> Allowed:
        names: set[str] = set()
        groups: tuple[str, ...] = ()
        with self._source.skipping_rule(lane_id, 'maneuvers', self._noun):
            names = _set_bits(bits)
        with self._source.skipping_rule(lane_id, 'signalGroup', self._noun):
            groups = _signal_groups(signal_group)
        kind = next((kind for name, kind in _KINDS.items() if name in names), StopKind.LINE)
        return Allowed(tuple(manoeuvre for name, manoeuvre in _MANOEUVRES.items() if name in names),
                       StopKind.SIGNAL if groups else kind, groups)

    def speed_limits(self, lane_id: str, nodes: Sequence[Fields], stations: Sequence[float]) -> tuple[SpeedLimit, ...]:
        """A node's limit holds for the nodes after it, which on an ingress lane lie before it on the road."""
        limit, stretches = self._limit, []
        for node, *ends in zip(nodes, stations, stations[1:], strict=False):
            before, limit = limit, None
            with self._source.skipping_rule(lane_id, 'speedLimits', self._noun):
                for data in sequence(_attributes(node).get('data'), 'lanedataattribute', 'data'):
                    before = self._speed(data.values.get('speedlimits'), before)
                limit = before
            stretches.append((min(ends), limit))
        return limits_from(stretches[::1 if stations[0] < stations[-1] else -1])

    def _speed(self, limits: Any, otherwise: float | None) -> float | None:
        speeds = [limit.number('speed', _UNKNOWN_SPEED)
                  for limit in sequence(limits, 'regulatoryspeedlimit', 'speedlimits', 'speedlimitlist')
                  if _FOR_CARS.intersection(_words(limit.values.get('type')))]
        known = [checked_speed(round(speed * self._speed_unit, 9)) for speed in speeds if speed != _UNKNOWN_SPEED]
        return min(known, default=None) if speeds else otherwise


def stop_lines(nodes: Sequence[Fields], stations: Sequence[float], ways: Sequence[Allowed] | None) -> list[StopLine]:
    """At the nodes that are marked so, or else at the end of an ingress lane, which is one that has `ways`."""
    kinds = {way.kind for way in ways or ()}
    kind = next((kind for kind in StopKind if kind in kinds), StopKind.LINE)
    marked = sorted(station for node, station in zip(nodes, stations, strict=True)
                    if 'stopline' in _words(_attributes(node).get('localnode')))
    if marked or ways is None:
        return [StopLine(round(station, 3), kind) for station in marked]
    return [StopLine(kind=kind)]


def _attributes(node: Fields) -> dict[str, Any]:
    return node.section('attributes').values if 'attributes' in node else {}


def _words(value: Any) -> Iterator[str]:
    """Enumerated values, which JSON has as text and XER as empty elements, however they are wrapped."""
    if isinstance(value, str):
        yield value.lower()
    elif isinstance(value, (dict, list)):
        for item in [*value, *value.values()] if isinstance(value, dict) else value:
            yield from _words(item)


def _set_bits(value: Any) -> set[str]:
    """AllowedManeuvers, as XER's twelve bits, as JSON's hex digits, or by name."""
    if isinstance(value, dict) and 'value' not in value:
        return {name for name, flag in value.items() if as_flag(flag) is not False}
    text = ''.join(str(value['value'] if isinstance(value, dict) else value or '').split())
    if len(text) in (3, 4) and not text.lower().strip('0123456789abcdef'):
        text = f'{int(text[:3], 16):012b}'
    if len(text) not in (0, len(_BITS)) or text.strip('01'):
        raise MapError(f'it must be twelve bits, not {reprlib.repr(value)}')
    return {name for name, bit in zip(_BITS, text, strict=False) if bit == '1'}


def _signal_groups(value: Any) -> tuple[str, ...]:
    number = Fields({'it': value}).number('it', _UNKNOWN_GROUP)
    if number != int(number) or not _UNKNOWN_GROUP <= number <= _LAST_GROUP:
        raise MapError(f'it must be a whole number from 0 to {_LAST_GROUP}, not {reprlib.repr(value)}')
    return () if number == _UNKNOWN_GROUP else (str(int(number)),)
