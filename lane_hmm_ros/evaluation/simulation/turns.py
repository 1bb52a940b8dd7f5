"""The way across ground that has no lanes. Points and directions are complex numbers, x + iy."""
import cmath
import math
from collections.abc import Iterator

_Piece = tuple[int, float]  # steering (1 left, 0 straight, -1 right) and length


def shortest_turn(start: complex, heading: float, goal: complex, goal_heading: float, radius: float,
                  step: float) -> list[complex]:
    """Points about `step` apart between two poses, on the shortest path that turns no tighter than `radius`."""
    pieces = min(_dubins_paths(start, heading, goal, goal_heading, radius), key=_length)
    count = max(round(_length(pieces) / step), 1)
    return [_advance(start, heading, pieces, radius, _length(pieces) * i / count) for i in range(1, count)]


def _dubins_paths(start: complex, heading: float, goal: complex, goal_heading: float,
                  radius: float) -> Iterator[list[_Piece]]:
    """The shortest path is an arc, then a straight or an opposite arc, then an arc (Dubins, 1957)."""
    def arc(side: int, before: float, after: float) -> _Piece:
        return side, radius * ((side * (after - before) + 1e-9) % math.tau)  # rounding must not add a full circle

    for first, last in (1, 1), (1, -1), (-1, 1), (-1, -1):
        first_centre = start + 1j * first * cmath.rect(radius, heading)
        last_centre = goal + 1j * last * cmath.rect(radius, goal_heading)
        apart, bearing = cmath.polar(last_centre - first_centre)
        sideways = (first - last) * radius
        if apart >= abs(sideways):
            straight = math.sqrt(apart**2 - sideways**2)
            course = bearing + math.atan2(sideways, straight)
            yield [arc(first, heading, course), (0, straight), arc(last, course, goal_heading)]
        if first == last and apart < 4 * radius:
            middle = first_centre + cmath.rect(2 * radius, bearing + first * math.acos(apart / (4 * radius)))
            enter, leave = (cmath.phase(1j * first * (middle - centre)) for centre in (first_centre, last_centre))
            yield [arc(first, heading, enter), arc(-first, enter, leave), arc(last, leave, goal_heading)]


def _length(pieces: list[_Piece]) -> float:
    return sum(length for _, length in pieces)


def _advance(point: complex, heading: float, pieces: list[_Piece], radius: float, distance: float) -> complex:
    for side, length in pieces:
        driven = min(length, distance)
        turn = side * driven / radius
        chord = 2 * radius * math.sin(abs(turn) / 2) if side else driven
        point += cmath.rect(chord, heading + turn / 2)
        heading += turn
        distance -= driven
    return point
