#include "lane_index.hpp"

#include <stdexcept>
#include <tuple>

namespace lane_hmm {
namespace {

constexpr double kNeighbourProbe = 0.6;     // m beyond the edge: past a painted line, short of a median
constexpr double kNeighbourOverlap = 0.75;  // m; a lane that covers more of ours is a fork, not a neighbour
constexpr double kParallelCosine = 0.9;
constexpr double kOtherLevel = 3;           // m of height

}  // namespace

LaneIndex::LaneIndex(std::vector<Lane> lanes) : lanes_(std::move(lanes)) {
  std::vector<LaneShape::Piece> pieces;
  for (int lane = 0; lane < size(); ++lane) {
    for (const LaneShape::Piece& piece : lanes_[lane].shape.pieces(lane)) pieces.push_back(piece);
  }
  tree_ = BoxTree<LaneShape::Piece>(std::move(pieces));
}

void LaneIndex::gather(Vec2 point, double radius, Pieces& pieces) const {
  pieces.clear();
  tree_.visit(point, radius, [&](const LaneShape::Piece& piece) { pieces.push_back(&piece); });
  std::sort(pieces.begin(), pieces.end(), [](const auto* a, const auto* b) {
    return std::tie(a->lane, a->from.left, a->from.right) < std::tie(b->lane, b->from.left, b->from.right);
  });
}

void LaneIndex::locate(const Pieces& pieces, Vec2 point, double radius, Vec2 heading,
                       std::vector<LanePoint>& found) const {
  found.clear();
  const auto misfit = [heading](const LanePoint& at) { return at.distance - 1e-3 * at.tangent.dot(heading); };
  for (const LaneShape::Piece* piece : pieces) {
    if (piece->box.squared_distance(point) > square(radius)) continue;
    const LanePoint at = lanes_[piece->lane].shape.locate(*piece, point);
    if (!(at.distance <= radius)) continue;
    if (found.empty() || found.back().lane != at.lane) {
      found.push_back(at);
    } else if (misfit(at) < misfit(found.back())) {
      found.back() = at;
    }
  }
}

std::vector<LanePoint> LaneIndex::near(Vec2 point, double radius, Vec2 heading) const {
  Pieces pieces;
  std::vector<LanePoint> found;
  gather(point, radius, pieces);
  locate(pieces, point, radius, heading, found);
  return found;
}

LanePoint LaneIndex::in_lane(int lane, Vec2 point, Vec2 heading) const {
  const bool two_way = (*this)[lane].two_way;
  for (double radius = 0; radius < 1e9; radius = 1 + 4 * radius) {
    for (const LanePoint& at : near(point, radius, heading)) {
      if (at.lane == lane) return two_way && at.tangent.dot(heading) < 0 ? at.reversed() : at;
    }
  }
  throw std::invalid_argument("the point is not on Earth");
}

double LaneIndex::distance(Vec2 point) const {
  double least = kInfinity;
  tree_.visit(point, least, [&](const LaneShape::Piece& piece) {
    least = std::min(least, lanes_[piece.lane].shape.locate(piece, point).distance);
  });
  return least;
}

int LaneIndex::neighbour(const LanePoint& at, Vec2 point, int side) const {
  const Vec2 probe = point + at.tangent.left() * (side * (at.width / 2 + kNeighbourProbe) - at.offset);
  int best = -1;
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

bool LaneIndex::leads_to(Course from, Course to, double distance, int depth) const {
  const std::vector<Course>& successors = (*this)[lane_of(from)].successors[is_reverse(from)];
  if (std::find(successors.begin(), successors.end(), to) != successors.end()) return true;
  return depth > 0 && std::any_of(successors.begin(), successors.end(), [&](Course next) {
    const double left_over = distance - (*this)[lane_of(next)].shape.length();
    return left_over > 0 && leads_to(next, to, left_over, depth - 1);
  });
}

}  // namespace lane_hmm
