"""Autoware knows a junction's lanelets by their `turn_direction`, and wants an `intersection_area` around them."""
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import ConvexHull, cKDTree

from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.bridges import manoeuvre_between
from lane_hmm_ros.maps.formats.lanelet2.elements import Elements, Lanelet
from lane_hmm_ros.maps.formats.lanelet2.osm import Way
from lane_hmm_ros.maps.rules import Manoeuvre
from lane_hmm_ros.maps.stations import Edge

_LONGEST_TURN = 80.0  # m
_TOUCHING = 1.5  # m between the edges of two lanelets in one junction
_COVERED = 0.05  # m by which a lanelet may stick out of an area that it lies in


def tag_junctions(lanelets: Sequence[Lanelet], elements: Elements, map_states_turns: bool) -> None:
    """If the map states no turns, a junction's lanelets are those that fork or merge with one that turns."""
    edges = [[np.array([elements.nodes[node] for node in bound]) for bound in lanelet.bounds] for lanelet in lanelets]
    drawn = [manoeuvre_between(left[1] - left[0], left[-1] - left[-2]) for left, _ in edges]
    turning = {number for number, lanelet in enumerate(lanelets) if lanelet.section.lane.rules.turn}
    if not map_states_turns:
        turning |= _at_turning_forks(lanelets, drawn)
    corners = cKDTree([left[0, :2] for left, _ in edges])
    for junction_id, members in _junctions(sorted(turning), lanelets, edges):
        nodes = [node for number in members for bound in lanelets[number].bounds for node in bound]
        points = np.vstack([edge for number in members for edge in edges[number]])
        middle = points.mean(axis=0)
        arms, area_id = points - middle, elements.new_id(junction_id)
        hull = ConvexHull(arms[:, :2])
        elements.ways[area_id] = Way([nodes[vertex] for vertex in hull.vertices[::-1]],
                                     {'type': 'intersection_area', 'area': 'yes'})
        for number in {*members, *corners.query_ball_point(middle[:2], np.hypot(*arms[:, :2].T).max() + _COVERED)}:
            own = np.vstack(edges[number]) - middle
            is_covered = ((own[:, :2] @ hull.equations[:, :2].T + hull.equations[:, 2]).max() < _COVERED
                          and np.abs(own[:, 2]).max() < np.abs(arms[:, 2]).max() + _TOUCHING)
            if number in members or (is_covered and number not in turning):
                turn = lanelets[number].section.lane.rules.turn_driven(lanelets[number].reverse) or drawn[number]
                lanelets[number].relation.tags.update(turn_direction=_direction(turn, edges[number][0]),
                                                      intersection_area=area_id)


def _direction(turn: Manoeuvre, edge: Floats) -> str:
    """Autoware has no tag for a U-turn, so that becomes a left or a right turn."""
    if turn is not Manoeuvre.U_TURN:
        return str(turn.value)
    ahead, across = edge[1] - edge[0], edge[-1] - edge[0]
    return 'left' if ahead[0] * across[1] > ahead[1] * across[0] else 'right'


def _at_turning_forks(lanelets: Sequence[Lanelet], drawn: Sequence[Manoeuvre]) -> set[int]:
    gates = [[(end, *(bound[end] for bound in lanelet.bounds)) for end in (0, -1)] for lanelet in lanelets]
    users = Counter(gate for pair in gates for gate in pair)
    short = [number for number, (_, section, _, _) in enumerate(lanelets)
             if section.end - section.start < _LONGEST_TURN and not section.lane.two_way]
    forks = {gate for number in short if drawn[number] is not Manoeuvre.STRAIGHT
             for gate in gates[number] if users[gate] > 1}
    return {number for number in short if forks.intersection(gates[number])}


def _junctions(turning: list[int], lanelets: Sequence[Lanelet],
               edges: Sequence[Sequence[Floats]]) -> list[tuple[str | None, list[int]]]:
    """The lanelets of each junction that the map names, and of the others those that touch."""
    by_name: dict[str | None, list[int]] = defaultdict(list)
    for number in turning:
        by_name[lanelets[number].section.lane.rules.junction_id].append(number)
    if not (unnamed := by_name.pop(None, [])):
        return list(by_name.items())
    samples = [np.vstack([edge.at(np.append(np.arange(0, edge.length), edge.length))
                          for edge in map(Edge, edges[number])]) for number in unnamed]
    owners = np.repeat(np.arange(len(unnamed)), list(map(len, samples)))
    pairs = owners[cKDTree(np.vstack(samples)).query_pairs(_TOUCHING, output_type='ndarray')]
    _, labels = connected_components(coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(unnamed),) * 2),
                                     directed=False)
    touching = defaultdict(list)
    for label, number in zip(labels, unnamed, strict=True):
        touching[label].append(number)
    return [*by_name.items(), *((None, members) for members in touching.values())]
