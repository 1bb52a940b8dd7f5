"""From the network of centre lines to lanes with edges, names and their numbers of passes."""
from collections import Counter, defaultdict
from string import ascii_lowercase

import numpy as np

from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.build.network import Network
from lane_hmm_ros.maps.build.poses import SAME_LANE, Indices
from lane_hmm_ros.maps.build.traffic import Traffic
from lane_hmm_ros.maps.lane import Lane, distances_along, edge_fault
from lane_hmm_ros.maps.sections import Layout, lay_out
from lane_hmm_ros.maps.topology import Link

_IN_LANE = 1.2  # m from the centre, within which a pass counts even while it moves across the road
_TOLERANCE = np.array([0.05, 0.05, 0.25])  # m in x, y and z, to which few points follow an edge
_ERROR = 0.25  # m by which smoothing may move a line that all its passes keep to
_TAPER = 8.0  # m over which a width changes
_COMPASS = ('east', 'northeast', 'north', 'northwest', 'west', 'southwest', 'south', 'southeast')


def centred(network: Network, traffic: Traffic) -> Network:
    """Moved to the mean of the passes that keep to it, and smoothed: the more, the fewer of them do."""
    nodes = network.nodes
    pairs = traffic.poses.nearest(nodes, SAME_LANE)
    keeps_lane = traffic.keeps_lane[pairs.own]
    weights = keeps_lane * (1 - (pairs.offset / SAME_LANE) ** 2)
    total, moment, kept, passing = (np.bincount(pairs.other, values, len(nodes)).astype(float)
                                    for values in (weights, weights * pairs.offset, keeps_lane, None))
    shift = network.spread(-moment / (total + 0.1), 3.0, total + 0.1)
    trust = np.clip(network.spread(kept / np.maximum(passing, 1), 10.0, passing + 0.01), 0.4, 1)
    return network.smoothed(nodes.position + 1j * nodes.direction * shift, _ERROR / trust**2)


def make_lanes(network: Network, traffic: Traffic, width: float, widest: float,
               has_height: bool) -> tuple[list[Lane], dict[str, Indices]]:
    """The lanes in the order first driven, and the number of passes at even steps along each."""
    nodes = network.nodes
    pairs = traffic.poses.nearest(nodes, SAME_LANE)
    pairs = pairs.where(traffic.keeps_lane[pairs.own] | (np.abs(pairs.offset) < _IN_LANE))
    is_inner = np.bincount(network.edges.ravel()) > 1  # a line's end may lie just beyond its passes
    passing = np.bincount(pairs.other, minlength=len(nodes)).astype(float)
    passes = network.spread(passing, 5.0, np.where(is_inner, 1.0, 0.01)).round().astype(np.intp)
    first_driven = np.full(len(nodes), len(traffic.poses))
    np.minimum.at(first_driven, pairs.other, pairs.own)

    left, right = (np.column_stack([edge.real, edge.imag, nodes.z]) for edge in (
        nodes.position + 1j * nodes.direction * to_left for to_left in _edge_offsets(network, width, widest)))
    chains = _tidied(sorted(network.chains(), key=lambda chain: np.median(first_driven[chain])), network, widest)
    starting = defaultdict(list)
    for number, chain in enumerate(chains):
        starting[chain[0]].append(str(number))
    whole = [Lane(str(number), left[chain], right[chain], successors=starting[chain[-1]])
             for number, chain in enumerate(chains)]
    layout = lay_out(whole, [(Link(lane.id), Link(other)) for lane in whole for other in lane.successors or ()])
    layout.bounds[:] = [bound._replace(points=_simplified(bound.points).round(2)) for bound in layout.bounds]

    names = name_sections(layout)
    first_of = {section.lane.id: names[k] for k, section in enumerate(layout.sections) if section.start == 0}
    lengths = {section.lane.id: section.end for section in layout.sections}
    edges = {name: [layout.edge(layout.sections[number], side)[:, :2 + has_height] for side in (0, 1)]
             for number, name in names.items()}
    sound = {name for name, both in edges.items() if _is_sound(*both)}
    lanes, counts = [], {}
    for number, name in names.items():
        if name not in sound:
            continue
        lane, start, end, *_ = layout.sections[number]
        following = [names[number + 1]] if end < lengths[lane.id] else [first_of[k] for k in lane.successors or ()]
        lanes.append(Lane(name, *edges[name], successors=[other for other in following if other in sound]))
        chain = chains[int(lane.id)]
        first, last = (round(along / lengths[lane.id] * (len(chain) - 1)) for along in (start, end))
        counts[name] = passes[chain[first:last + 1]]
    return lanes, counts


def name_sections(layout: Layout) -> dict[int, str]:
    """Lane ids, by the section's number. `east_3b` is the second from the left in the third stretch that heads east."""
    sides = [list(zip(section.bounds, section.reversed, strict=True)) for section in layout.sections]
    having = [{both[side]: number for number, both in enumerate(sides)} for side in (0, 1)]
    names: dict[int, str] = {}
    counts: Counter[str] = Counter()
    for start, section in enumerate(layout.sections):
        if start in names:
            continue
        road = [start]
        for side in 0, 1:
            while (number := having[1 - side].get(sides[road[-side]][side], start)) not in road and number not in names:
                road.insert(side * len(road), number)
        heading = _heading(layout.edge(section, 0))
        counts[heading] += 1
        for place, number in enumerate(road):
            letter = ascii_lowercase[place % 26] * (place // 26 + 1) if len(road) > 1 else ''
            names[number] = f'{heading}_{counts[heading]}{letter}'
    return names


def _heading(line: Floats) -> str:
    x, y, _ = line[-1] - line[0]
    is_loop = np.hypot(x, y) < distances_along(line)[-1] / 20
    return 'loop' if is_loop else _COMPASS[round(np.arctan2(y, x) * 4 / np.pi) % 8]


def _is_sound(left: Floats, right: Floats) -> bool:
    """Edges can tangle where a path turns more tightly than a road does."""
    return bool(distances_along(left)[-1] and distances_along(right)[-1] and not edge_fault(left, right))


def _tidied(chains: list[list[int]], network: Network, widest: float) -> list[list[int]]:
    """Closed lanes start abreast of each other. One that ends where it began, but facing back, is halved."""
    position, direction = network.nodes.position, network.nodes.direction
    starts = np.bincount([chain[0] for chain in chains] + [chain[-1] for chain in chains])
    seams: list[complex] = []
    tidied = []
    for chain in chains:
        first, last = chain[0], chain[-1]
        if first == last and starts[first] == 2:
            if seams:
                seam = int(np.abs(np.subtract.outer(position[chain[:-1]], seams)).min(axis=1).argmin())
                chain = chain[seam:-1] + chain[:seam + 1]
            seams.append(position[chain[0]])
        elif len(chain) > 2 and abs(position[last] - position[first]) < widest and (
                direction[last] / direction[first]).real < 0:
            tidied.append(chain[:len(chain) // 2 + 1])
            chain = chain[len(chain) // 2:]
        tidied.append(chain)
    return tidied


def _edge_offsets(network: Network, width: float, widest: float) -> list[Floats]:
    """To the left, of the left and of the right edge. Oncoming traffic may narrow a lane, but never widens it."""
    halves = np.full((2, len(network.nodes)), np.nan)
    for half, side in zip(halves, (1, -1), strict=True):
        for pairs in network.beside(side, width, opposite=True), network.beside(side, widest):
            half[pairs.own] = np.abs(pairs.offset) / 2
    offsets = []
    for half, opposite, side in zip(halves, halves[::-1], (1, -1), strict=True):
        wanted = np.where(np.isnan(half), np.nan_to_num(opposite, nan=width / 2), half)
        smooth = network.spread(wanted, _TAPER, np.where(np.isnan(half), 1.0, 1e3))
        # An edge beyond the centre of a bend would run backwards.
        offsets.append(side * smooth / np.maximum(side * network.nodes.curvature * smooth / 0.7, 1))
    return offsets


def _simplified(line: Floats) -> Floats:
    """Douglas and Peucker's method."""
    points = line / _TOLERANCE
    kept, pending = [0, len(line) - 1], [(0, len(line) - 1)]
    while pending:
        first, last = pending.pop()
        arms, chord = points[first:last] - points[first], points[last] - points[first]
        misses = np.linalg.norm(arms - np.clip(arms @ chord / max(chord @ chord, 1e-9), 0, 1)[:, None] * chord, axis=1)
        if misses.max() > 1:
            kept.append(first + int(misses.argmax()))
            pending += [(first, kept[-1]), (kept[-1], last)]
    return line[sorted(kept)]
