#include "geometry/lane_index.hpp"

namespace lane_hmm {
namespace {

constexpr double kNeighbourProbe = 0.6;     // m beyond the edge: past a painted line, short of a median
constexpr double kNeighbourOverlap = 0.75;  // m; a lane that covers more of ours is a fork, not a neighbour
constexpr double kParallelCosine = 0.9;
constexpr double kOtherLevel = 3;  // m of height

}  // namespace

LaneIndex::LaneIndex(std::vector<Lane> lanes) : lanes_(std::move(lanes)) {
  std::vector<LaneShape::Piece> pieces;
  for (int lane = 0; lane < size(); ++lane) {
    for (const LaneShape::Piece& piece : lanes_[lane].shape.pieces(lane)) pieces.push_back(piece);
  }
  tree_ = BoxTree<LaneShape::Piece>(std::move(pieces));
}

std::vector<LanePoint> LaneIndex::near(const Vec2& point, double radius, const Vec2& heading) const {
  static thread_local std::vector<const LaneShape::Piece*> pieces;  // spares an allocation at each of many calls
  pieces.clear();
  tree_.visit(point, radius, [&](const LaneShape::Piece& piece) { pieces.push_back(&piece); });
  std::sort(pieces.begin(), pieces.end(), [](const auto* a, const auto* b) {
    return std::tie(a->lane, a->from.left, a->from.right) < std::tie(b->lane, b->from.left, b->from.right);
  });
  std::vector<LanePoint> found;
  found.reserve(pieces.size());
  const auto misfit = [heading](const LanePoint& at) { return at.distance - 1e-3 * at.tangent.dot(heading); };
  for (const LaneShape::Piece* piece : pieces) {
    const LaneShape& shape = lanes_[piece->lane].shape;
    if (radius == 0 && !shape.contains(*piece, point)) continue;
    const LanePoint at = shape.locate(*piece, point);
    if (!(at.distance <= radius)) continue;
    if (found.empty() || found.back().lane != at.lane) {
      found.push_back(at);
    } else if (misfit(at) < misfit(found.back())) {
      found.back() = at;
    }
  }
  return found;
}

LanePoint LaneIndex::in_lane(int lane, const Vec2& point, const Vec2& heading) const {
  for (double radius = 0; radius < 1e9; radius = 1 + 4 * radius) {
    for (const LanePoint& at : near(point, radius, heading)) {
      if (at.lane == lane) return at;
    }
  }
  throw std::invalid_argument("the point is not on Earth");
}

double LaneIndex::distance(const Vec2& point) const {
  double least = kInfinity;
  tree_.visit(point, least, [&](const LaneShape::Piece& piece) {
    least = std::min(least, lanes_[piece.lane].shape.locate(piece, point).distance);
  });
  return least;
}

int LaneIndex::neighbour(const LanePoint& at, const Vec2& point, int side) const {
  const Vec2 probe = point + left_of(at.tangent) * (side * (at.width / 2 + kNeighbourProbe) - at.offset);
  int best = kNoLane;
  double best_alignment = kParallelCosine;
  for (LanePoint other : near(probe, 0, at.tangent)) {
    if (std::abs(other.z - at.z) > kOtherLevel) continue;
    if (lanes_[other.lane].two_way && other.tangent.dot(at.tangent) < 0) other = other.reversed();
    const double overlap = other.width / 2 + side * other.offset - kNeighbourProbe;
    const double alignment = other.tangent.dot(at.tangent);
    if (other.lane != at.lane && overlap < kNeighbourOverlap && alignment > best_alignment) {
      best = other.lane;
      best_alignment = alignment;
    }
  }
  return best;
}

// Dijkstra's search. It stays so near that a list serves as the queue.
bool LaneIndex::leads_to(DirectedLane from, DirectedLane to, double distance) const {
  struct Reached {
    DirectedLane way;
    double driven;
  };
  std::vector<Reached> reached;  // which mostly stays empty
  Reached here{from, 0};
  for (size_t done = 0;; ++done) {
    for (const DirectedLane next : (*this)[lane_of(here.way)].successors[is_reverse(here.way)]) {
      if (next == to) return true;
      const double driven = here.driven + lanes_[lane_of(next)].shape.length();
      const auto is_next = [next](const Reached& other) { return other.way == next; };
      if (driven < distance && std::none_of(reached.begin(), reached.end(), is_next)) reached.push_back({next, driven});
    }
    if (done == reached.size()) return false;
    const auto open = reached.begin() + done;
    std::iter_swap(open, std::min_element(open, reached.end(), [](auto& a, auto& b) { return a.driven < b.driven; }));
    here = *open;
  }
}

Marking LaneIndex::marking(DirectedLane way, const LanePoint& at, int side) const {
  const double along = std::max(is_reverse(way) ? at.remaining : at.along, 0.0);
  Marking found;
  for (const Marking& stretch : (*this)[lane_of(way)].markings[(side < 0) != is_reverse(way)]) {
    if (stretch.start <= along) found = stretch;
  }
  return found;
}

}  // namespace lane_hmm
