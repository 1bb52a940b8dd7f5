"""Places along a lane. A point's station is the mean of how far it lies along the two edges."""
import numpy as np

from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.lane import Lane, distances_along


class Edge:
    """A line of x, y and z, measured in metres from its start."""

    def __init__(self, points: Floats) -> None:
        self.along, distinct = np.unique(distances_along(points), return_index=True)
        self.points = np.column_stack([points, np.zeros(len(points))])[distinct, :3]
        self.length = float(self.along[-1])

    def at(self, along: float | Floats) -> Floats:
        return np.stack([np.interp(along, self.along, column) for column in self.points.T], axis=-1)

    def between(self, start: float, end: float) -> Floats:
        return np.vstack([self.at(start), self.points[(self.along > start) & (self.along < end)], self.at(end)])

    def foot(self, point: Floats, near: float, reach: float) -> float:
        """The place nearest to the point, within `reach` of `near`: a long edge may come by again."""
        first, last = np.searchsorted(self.along[1:-1], [near - reach, near + reach])
        starts, lengths = self.points[first:last + 1, :2], np.diff(self.along[first:last + 2])
        directions = np.diff(self.points[first:last + 2, :2], axis=0) / lengths[:, None]
        ahead = np.clip(((point[:2] - starts) * directions).sum(axis=1), 0, lengths)
        best = np.hypot(*(starts + directions * ahead[:, None] - point[:2]).T).argmin()
        return float(self.along[first + best] + ahead[best])

    def direction(self, along: float) -> Floats:
        """A level unit vector."""
        segment = np.searchsorted(self.along[1:-1], along)
        step: Floats = (self.points[segment + 1] - self.points[segment]) * (1, 1, 0)
        return step / float(self.along[segment + 1] - self.along[segment])

    def extended_at(self, along: float) -> Floats:
        """As `at`, but straight on past the ends."""
        return self.at(along) + self.direction(along) * (along - min(max(along, 0.0), self.length))

    def locate(self, point: Floats) -> tuple[float, float]:
        """How far along the point lies, and how far to the left. The edge goes straight on past its ends."""
        along = self.foot(point, 0.0, self.length)
        seen = complex(*(point[:2] - self.at(along)[:2])) / complex(*self.direction(along)[:2])
        return along + seen.real, seen.imag


class Stations:
    def __init__(self, lane: Lane) -> None:
        self._edges = Edge(lane.left), Edge(lane.right)
        self.length = (self._edges[0].length + self._edges[1].length) / 2

    def of(self, point: Floats) -> float:
        return sum(edge.locate(point)[0] for edge in self._edges) / 2

    def across(self, station: float) -> Floats:
        """A line across the lane, from its left edge to its right."""
        share = min(max(station / self.length, 0.0), 1.0)
        feet = [share * edge.length for edge in self._edges]
        if 0 < share < 1:
            middle = np.mean([edge.at(foot) for edge, foot in zip(self._edges, feet, strict=True)], axis=0)
            feet = [edge.foot(middle, foot, abs(edge.length - self.length) + 1)
                    for edge, foot in zip(self._edges, feet, strict=True)]
        shift = station - sum(feet) / 2
        return np.array([edge.extended_at(foot + shift) for edge, foot in zip(self._edges, feet, strict=True)])

    def axes(self, station: float) -> tuple[Floats, Floats]:
        """The lane's middle there, and as rows the directions ahead, left and up."""
        middle = self.across(station).mean(axis=0)
        x, y, _ = sum(edge.direction(edge.locate(middle)[0]) for edge in self._edges) + np.array([1e-12, 0, 0])
        return middle, np.array([[x, y, 0], [-y, x, 0], [0, 0, np.hypot(x, y)]]) / np.hypot(x, y)

    def middle_line(self) -> Edge:
        shares = np.unique(np.concatenate([edge.along / edge.length for edge in self._edges]))
        return Edge(np.mean([edge.at(shares * edge.length) for edge in self._edges], axis=0))


def stop_lines_across(lane: Lane) -> list[Floats]:
    """Each of the lane's stop lines, as two points."""
    if not lane.rules.stop_lines:
        return []
    stations = Stations(lane)
    return [stations.across(line.place(stations.length)) for line in lane.rules.stop_lines]
