#include "geometry/lane_shape.hpp"

namespace lane_hmm {
namespace {

constexpr double kShortestSegment = 1e-4;  // m
constexpr double kCornerReach = 10.0;      // m; a vertex bends the tangent this far along its segments
constexpr int kRungsPerPiece = 8;
constexpr double kPieceTurnCosine = 0.7;

}  // namespace

Edge::Edge(const std::vector<Point3>& points) {
  if (points.empty()) throw std::invalid_argument("an edge has no points");
  vertices_.reserve(points.size());
  vertices_.push_back({points[0].head<2>(), {1, 0}, points[0].z(), 0});
  for (const Point3& point : points) {
    Vertex& previous = vertices_.back();
    const Vec2 step = point.head<2>() - previous.position;
    if (step.norm() < kShortestSegment) continue;
    previous.direction = step * (1 / step.norm());
    vertices_.push_back({point.head<2>(), previous.direction, point.z(), previous.along + step.norm()});
  }
  if (vertices_.size() == 1) {
    vertices_.push_back({vertices_[0].position + Vec2{kShortestSegment, 0}, {1, 0}, points[0].z(), kShortestSegment});
  }
}

Edge::Foot Edge::foot(const Vec2& point, int first_vertex, int last_vertex) const {
  int nearest = std::max(first_vertex - 1, 0);
  double least = kInfinity;
  const auto improves = [&](int i) {
    const Vec2 arm = point - vertices_[i].position;
    const double ahead = arm.dot(vertices_[i].direction), length = vertices_[i + 1].along - vertices_[i].along;
    const double squared = square(cross(vertices_[i].direction, arm)) + square(ahead - std::clamp(ahead, 0.0, length));
    if (!(squared < least)) return false;
    least = squared, nearest = i;
    return true;
  };
  const int first = nearest, final = std::min(last_vertex, last() - 1);
  for (int i = first; i <= final; ++i) improves(i);
  // Opposite a long segment the rungs are skew, and the foot lies beyond the piece's own vertices.
  while (nearest <= first && nearest > 0 && improves(nearest - 1)) continue;
  while (nearest >= final && nearest < last() - 1 && improves(nearest + 1)) continue;
  const Vertex &from = vertices_[nearest], &to = vertices_[nearest + 1];
  const Vec2 arm = point - from.position;
  const double ahead = arm.dot(from.direction), length = to.along - from.along;
  const double within = std::clamp(ahead, 0.0, length), reach = std::min(length / 2, kCornerReach);

  const bool first_half = within < length / 2;
  const Vec2 adjoining = first_half ? vertices_[std::max(nearest - 1, 0)].direction : to.direction;
  const double blend = std::max(1 - (first_half ? within : length - within) / reach, 0.0) / 2;
  const Vec2 tangent = unit_or(from.direction * (1 - blend) + adjoining * blend, from.direction);
  const double curvature = blend > 0 ? cross(from.direction, adjoining) * (first_half ? -0.5 : 0.5) / reach : 0;

  const double distance = std::sqrt(least), z = from.z + (to.z - from.z) * within / length;
  const bool extended = (nearest == 0 && ahead < 0) || (nearest == last() - 1 && ahead > length);
  if (extended) return {distance, cross(from.direction, arm), from.along + ahead, z, from.direction, tangent, 0};
  const double side = cross(tangent, arm - from.direction * within);
  return {distance, std::copysign(distance, side), from.along + within, z, from.direction, tangent, curvature};
}

LaneShape::LaneShape(const std::vector<Point3>& left, const std::vector<Point3>& right) : left_(left), right_(right) {}

// Walks both edges, each time taking the step that leaves the shorter rung.
std::vector<LaneShape::Rung> LaneShape::rungs() const {
  const auto span = [this](Rung rung) {
    if (rung.left > left_.last() || rung.right > right_.last()) return kInfinity;
    return (left_[rung.left] - right_[rung.right]).squaredNorm();
  };
  std::vector<Rung> rungs{{0, 0}};
  while (rungs.back().left < left_.last() || rungs.back().right < right_.last()) {
    const auto [left, right] = rungs.back();
    rungs.push_back(std::min<Rung>({{left + 1, right + 1}, {left + 1, right}, {left, right + 1}},
                                   [&](Rung a, Rung b) { return span(a) < span(b); }));
  }
  return rungs;
}

std::vector<LaneShape::Piece> LaneShape::pieces(int lane) const {
  const std::vector<Rung> all = rungs();
  std::vector<Piece> pieces;
  for (size_t first = 0, last = 1; last < all.size(); ++last) {
    const Rung from = all[first], to = all[last];
    const bool turned = left_.direction(from.left).dot(left_.direction(to.left)) < kPieceTurnCosine ||
                        right_.direction(from.right).dot(right_.direction(to.right)) < kPieceTurnCosine;
    if (!turned && last - first < kRungsPerPiece && last + 1 < all.size()) continue;
    Box box;
    for (int i = from.left; i <= to.left; ++i) box.extend(left_[i]);
    for (int i = from.right; i <= to.right; ++i) box.extend(right_[i]);
    pieces.push_back({box, lane, from, to});
    first = last;
  }
  return pieces;
}

// The midpoints between each vertex and its foot on the other edge.
std::vector<std::array<double, 3>> LaneShape::center_line() const {
  std::vector<std::array<double, 3>> line;
  const std::vector<Rung> all = rungs();
  for (size_t i = 0; i < all.size(); ++i) {
    const auto [left, right] = all[i];
    Vec2 middle = (left_[left] + right_[right]) * 0.5;
    double z = (left_.z(left) + right_.z(right)) / 2;
    const double left_ahead = (left_[left] - right_[right]).dot(left_.direction(left) + right_.direction(right)) / 2;
    const bool both_moved = i > 0 && left != all[i - 1].left && right != all[i - 1].right;
    const bool skew = std::abs(left_ahead) > 0.9 * (left_[left] - right_[right]).norm();
    if (i > 0 && i + 1 < all.size() && (!both_moved || skew)) {
      const bool on_left = both_moved ? left_ahead < 0 : left != all[i - 1].left;
      const Vec2 vertex = on_left ? left_[left] : right_[right];
      const Edge::Foot foot = on_left ? right_.foot(vertex, right, right) : left_.foot(vertex, left, left);
      middle = vertex - left_of(foot.direction) * (foot.to_left / 2);
      z = (foot.z + (on_left ? left_.z(left) : right_.z(right))) / 2;
      const Vec2 step = middle - Vec2(line.back().data());
      if (step.dot(foot.direction) <= 0) continue;
    }
    line.push_back({middle.x(), middle.y(), z});
  }
  return line;
}

bool LaneShape::contains(const Piece& piece, const Vec2& point) const {
  if (!piece.box.contains(point)) return false;
  bool inside = false;
  Vec2 from = right_[piece.from.right];
  const auto walk_to = [&](const Vec2& to) {
    if ((from.y() > point.y()) != (to.y() > point.y()) && (cross(to - from, point - from) > 0) == (to.y() > from.y())) {
      inside = !inside;
    }
    from = to;
  };
  for (int i = piece.from.left; i <= piece.to.left; ++i) walk_to(left_[i]);
  for (int i = piece.to.right; i >= piece.from.right; --i) walk_to(right_[i]);
  return inside;
}

double LaneShape::distance_to(Rung rung, const Vec2& point) const {
  const Vec2 span = left_[rung.left] - right_[rung.right], arm = point - right_[rung.right];
  return (arm - span * std::clamp(arm.dot(span) / std::max(span.squaredNorm(), 1e-12), 0.0, 1.0)).norm();
}

// Near a lane's end, the end's own line decides, so that consecutive lanes meet without gap or overlap.
double LaneShape::ahead_of(Rung end, const Vec2& point, double estimate) const {
  const Vec2 span = left_[end.left] - right_[end.right];
  if (std::abs(estimate) >= span.norm() / 2) return estimate;
  return cross(point - right_[end.right], span) / span.norm();
}

LanePoint LaneShape::locate(const Piece& piece, const Vec2& point) const {
  const Edge::Foot left = left_.foot(point, piece.from.left, piece.to.left);
  const Edge::Foot right = right_.foot(point, piece.from.right, piece.to.right);
  const Rung start{0, 0}, end{left_.last(), right_.last()};
  const bool inside = contains(piece, point);
  const auto margin = [inside](double signed_distance) { return inside ? std::abs(signed_distance) : signed_distance; };
  const double left_margin = margin(-left.to_left), right_margin = margin(right.to_left);

  LanePoint result;
  result.lane = piece.lane;
  result.width = std::max(left_margin + right_margin, 0.0);
  result.offset = (right_margin - left_margin) / 2;
  result.tangent = unit_or(left.tangent + right.tangent, right.tangent);
  result.curvature = (left.curvature + right.curvature) / 2;

  const double leftness = std::clamp(right_margin / std::max(result.width, 1e-6), 0.0, 1.0);
  const auto across = [leftness](double on_left, double on_right) {
    return on_right + (on_left - on_right) * leftness;
  };
  result.z = across(left.z, right.z);
  const double along = across(left.along, right.along);
  result.along = margin(ahead_of(start, point, along));
  result.remaining = margin(-ahead_of(end, point, along - across(left_.length(), right_.length())));
  result.distance = inside ? 0.0
                           : std::max(std::min({left.distance, right.distance, distance_to(piece.from, point),
                                                distance_to(piece.to, point)}),
                                      1e-9);
  return result;
}

}  // namespace lane_hmm
