"""A lane's markings and rules as lane YAML states them, read and written. GeoJSON's properties use the same keys."""
import enum
import reprlib
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import pairwise
from typing import Any, TypeVar

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.maps.formats.common.speeds import as_speed, speed_text
from lane_hmm_ros.maps.lane import Lane
from lane_hmm_ros.maps.marking import Marking, Markings
from lane_hmm_ros.maps.rules import STOP_REACH, Light, Manoeuvre, Movement, Rules, SpeedLimit, StopKind, StopLine
from lane_hmm_ros.maps.source import MapFile
from lane_hmm_ros.maps.syntax.fields import Fields, as_list, as_number, as_text, within
from lane_hmm_ros.sensors import LineType

RULE_KEYS = ('speed_limit', 'turn', 'junction', 'ingress_lane', 'stop_lines', 'movements')

_TYPES = {line.value: line for line in LineType}
_DECIMALS = 4  # of a metre

_Rule = TypeVar('_Rule')
_Choice = TypeVar('_Choice', bound=enum.Enum)


def read_markings(sides: Fields) -> Markings:
    """Each side is a line type, a mapping of `type` and `may_cross`, or a list of such mappings with `from`."""
    sides.allow_only(Markings._fields)
    return Markings(*(_stretches(sides[side], side) if side in sides else () for side in Markings._fields))


def _stretches(value: Any, side: str) -> tuple[Marking, ...]:
    with within(side):
        stretches = tuple(map(_stretch, as_list(value)))
        if any(one.start >= other.start for one, other in pairwise(stretches)):
            raise MapError('each stretch needs a from, in metres, beyond that of the one before')
        return stretches


def _stretch(value: Any) -> Marking:
    fields = _entry(value, 'type', 'may_cross', 'from', name='a marking')
    name, start = fields.text('type', ''), fields.number('from', 0.0)
    if name and name not in _TYPES:
        raise MapError(f'the type {reprlib.repr(name)} is none of {", ".join(_TYPES)}')
    if start < 0:
        raise MapError(f'from must not be negative, as {start:g} is')
    marking = Marking.of(_TYPES.get(name), start)
    if 'may_cross' not in fields.values:
        return marking
    return marking._replace(may_cross=fields.flag('may_cross') if 'may_cross' in fields else None)


def read_rules(fields: Fields, lane: Lane, lane_ids: Collection[str], source: MapFile) -> Rules:
    """A rule with a fault is left out with a remark, and the lane keeps its other rules."""
    def each(key: str, read: Callable[[Any], _Rule], several: bool = False) -> Iterator[_Rule]:
        """The sound rules under this key. Unless it may have `several`, a list is read as one rule."""
        entries = _listed(fields, key)
        for entry in entries if several or not entries else [fields[key]]:
            with source.skipping_rule(lane.id, key):
                yield read(entry)

    movements = tuple(each('movements', lambda entry: _movement(entry, lane_ids), several=True))
    has_signals = any(movement.signal_groups for movement in movements)
    lines = tuple(each('stop_lines', lambda entry: _stop_line(entry, lane, has_signals), several=True))
    if has_signals and not any(line.kind is StopKind.SIGNAL for line in lines):
        source.remark('lane', lane.id, 'has signal groups, but no stop line of the kind signal at which they hold')
    return Rules(next(each('speed_limit', _speed_limits), ()),
                 next(each('turn', lambda name: _choice(Manoeuvre, name)), None), lines,
                 next(each('junction', lambda name: as_text(name, 'it')), None),
                 next(each('ingress_lane', lambda name: as_text(name, 'it')), None), movements)


def _speed_limits(value: Any) -> tuple[SpeedLimit, ...]:
    stretches = [_entry(each, 'limit', 'from') for each in as_list(value)]
    limits = tuple(SpeedLimit(as_speed(each.text('limit')) if 'limit' in each else None, each.number('from', 0.0))
                   for each in stretches)
    if limits[0].start < 0 or any(one.start >= other.start for one, other in pairwise(limits)):
        raise MapError('each stretch needs a from, in metres along the lane, beyond that of the one before')
    return limits


def _stop_line(value: Any, lane: Lane, has_signals: bool) -> StopLine:
    fields = _entry(value, 'kind', 'at', 'signal_groups', 'reverse', 'id', 'lights')
    along, groups = fields.number('at') if 'at' in fields else None, _signal_groups(fields)
    if along is not None and not -STOP_REACH <= along <= lane.length + STOP_REACH:
        raise MapError(f'at {along:g} m it lies over {STOP_REACH:.0f} m from a lane {lane.length:.0f} m long')
    if fields.flag('reverse') and not lane.two_way:
        raise MapError('reverse is only for a two-way lane')
    kind = _choice(StopKind, fields.text('kind', 'signal' if groups or has_signals else 'line'))
    if groups and kind is not StopKind.SIGNAL:
        raise MapError(f'a line of the kind {kind.value} has no signal groups')
    return StopLine(along, kind, groups, fields.flag('reverse'), fields.text('id', '') or None,
                    tuple(map(_light, fields.items('lights'))) if 'lights' in fields else ())


def _light(value: Any) -> Light:
    fields = _entry(value, *Light._fields)
    start, end = (tuple(as_number(number, key) for number in fields.items(key)) for key in ('start', 'end'))
    if not len(start) == len(end) == 3:
        raise MapError("a light's start and end must each be [ahead, left, up]")
    return Light(fields.text('id'), start, end, fields.number('height', 0.0) or None, fields.text('type', '') or None)


def _movement(value: Any, lane_ids: Collection[str]) -> Movement:
    fields = _entry(value, 'manoeuvre', 'to', 'signal_groups')
    to = fields.text('to', '') or None
    if to is not None and to not in lane_ids:
        raise MapError(f'the lane {reprlib.repr(to)} that it leads to is not in the map')
    return Movement(to, _choice(Manoeuvre, fields['manoeuvre']) if 'manoeuvre' in fields else None,
                    _signal_groups(fields))


def _entry(value: Any, *keys: str, name: str = 'it') -> Fields:
    """A word alone is the value of the first key."""
    fields = Fields({keys[0]: value} if isinstance(value, str) else value, name)
    fields.allow_only(keys)
    return fields


def _signal_groups(fields: Fields) -> tuple[str, ...]:
    return tuple(as_text(group, 'a signal group') for group in _listed(fields, 'signal_groups'))


def _listed(fields: Fields, key: str) -> list[Any]:
    """A single value needs no brackets."""
    return as_list(fields[key]) if key in fields else []


def _choice(kind: type[_Choice], name: Any) -> _Choice:
    try:
        return kind(str(name).strip().lower())
    except ValueError:
        raise MapError(f'{reprlib.repr(name)} is none of {", ".join(each.value for each in kind)}') from None


def marking_fields(markings: Markings) -> dict[str, object]:
    """What `read_markings` reads, in the shortest form."""
    return {side: _side_fields(stretches) for side, stretches in markings._asdict().items() if stretches}


def _side_fields(stretches: Sequence[Marking]) -> object:
    if len(stretches) > 1 or stretches[0].start:
        return [{'from': round(float(stretch.start), _DECIMALS), **_stretch_fields(stretch)} for stretch in stretches]
    fields = _stretch_fields(stretches[0])
    return fields['type'] if list(fields) == ['type'] else fields


def _stretch_fields(stretch: Marking) -> dict[str, object]:
    fields = _stated(type=stretch.type and stretch.type.value)
    if stretch.may_cross != Marking.of(stretch.type).may_cross:
        fields['may_cross'] = stretch.may_cross
    return fields


def rule_fields(rules: Rules) -> dict[str, object]:
    """What `read_rules` reads, in the shortest form."""
    limits = [{'from': _rounded(start), 'limit': speed and speed_text(speed)} for speed, start in rules.speed_limits]
    is_plain = len(limits) == 1 and not limits[0]['from']
    return _stated(
        speed_limit=limits[0]['limit'] if is_plain else limits, turn=rules.turn and rules.turn.value,
        junction=rules.junction_id, ingress_lane=rules.ingress_lane,
        stop_lines=[_stated(at=line.along and _rounded(line.along), kind=line.kind.value,
                            signal_groups=list(line.signal_groups), reverse=line.reverse or None, id=line.id,
                            lights=list(map(_light_fields, line.lights))) for line in rules.stop_lines],
        movements=[_stated(to=to, manoeuvre=manoeuvre and manoeuvre.value, signal_groups=list(groups))
                   for to, manoeuvre, groups in rules.movements])


def _light_fields(light: Light) -> dict[str, object]:
    return _stated(id=light.id, start=list(map(_rounded, light.start)), end=list(map(_rounded, light.end)),
                   height=light.height, type=light.type)


def _stated(**fields: object) -> dict[str, object]:
    return {key: value for key, value in fields.items() if value not in (None, [])}


def _rounded(metres: float) -> float:
    return round(float(metres), _DECIMALS) + 0.0  # adding zero turns -0.0 into 0.0
