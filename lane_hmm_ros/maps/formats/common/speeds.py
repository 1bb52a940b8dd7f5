"""Speed limits as maps write them."""
import re
import reprlib
from collections.abc import Iterable

from lane_hmm_ros.errors import MapError
from lane_hmm_ros.maps.rules import SpeedLimit

KILOMETRE_PER_HOUR = 1 / 3.6

_FASTEST = 170.0  # m/s; above the most that J2735 can state
_UNITS = {'km/h': KILOMETRE_PER_HOUR, 'mph': 0.44704, 'm/s': 1.0}
_SPELLINGS = {'kmh': 'km/h', 'kph': 'km/h', 'm/h': 'mph', 'mps': 'm/s'}
_SPEED = re.compile(r'\s*([-+]?(?:\d+[.,]?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-z/]*)\s*')


def as_speed(text: str, usual_unit: str = '') -> float:
    """In m/s, from a number and its unit, which it needs unless the format has a usual one."""
    found = _SPEED.fullmatch(text[:100].lower())
    unit = found and _SPELLINGS.get(found[2], found[2] or usual_unit)
    if not found or unit not in _UNITS:
        raise MapError(f'a speed must be a number and one of {", ".join(_UNITS)}, not {reprlib.repr(text)}')
    return checked_speed(float(found[1].replace(',', '.')) * _UNITS[unit])


def checked_speed(speed: float) -> float:
    if not 0 < speed < _FASTEST:
        raise MapError(f'a speed limit must lie between 0 and {_FASTEST:.0f} m/s, and {speed:g} m/s does not')
    return speed


def speed_text(speed: float) -> str:
    """In the unit in which a sign would give it."""
    unit = next((unit for unit, size in _UNITS.items() if abs(speed / size - round(speed / size)) < 1e-9), 'm/s')
    return f'{speed / _UNITS[unit]:.10g} {unit}'


def limits_from(stretches: Iterable[tuple[float, float | None]]) -> tuple[SpeedLimit, ...]:
    """From starts in metres along the lane, in order, each with its speed. Only the changes are kept."""
    limits: list[SpeedLimit] = []
    for start, speed in {round(start, 3): speed for start, speed in stretches}.items():
        if speed != (limits[-1].speed if limits else None):
            limits.append(SpeedLimit(speed, start))
    return tuple(limits)
