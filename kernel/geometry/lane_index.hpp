// All lanes of a map: which are near a point, which adjoin, and which follow which.
#pragma once

#include "geometry/box_tree.hpp"
#include "geometry/lane_shape.hpp"

namespace lane_hmm {

// A lane and the direction it is driven in: twice the lane's number, plus one against its points.
using DirectedLane = int;
constexpr int kNoLane = -1;
constexpr DirectedLane kNoDirectedLane = -2;
constexpr DirectedLane directed(int lane, bool reverse) { return 2 * lane + reverse; }
constexpr DirectedLane opposite(DirectedLane way) { return way ^ 1; }
constexpr int lane_of(DirectedLane way) { return way / 2; }
constexpr bool is_reverse(DirectedLane way) { return way % 2; }

enum class Line { kUnknown, kSolid, kDashed };

// A stretch of a lane's edge, which lasts until the next one starts.
struct Marking {
  double start = 0;
  Line line = Line::kUnknown;
  bool forbids_crossing = false;
};

class LaneIndex {
 public:
  struct Lane {
    LaneShape shape;
    bool two_way;
    std::vector<DirectedLane> successors[2];  // driven forward, and in reverse
    std::vector<Marking> markings[2];         // left and right
  };

  explicit LaneIndex(std::vector<Lane> lanes);

  int size() const { return static_cast<int>(lanes_.size()); }
  const Lane& operator[](int lane) const { return lanes_.at(lane); }
  bool is_oncoming(DirectedLane way) const { return is_reverse(way) && !(*this)[lane_of(way)].two_way; }

  // The point in the frame of each lane within `radius`. Where a lane crosses itself, `heading` picks the pass.
  std::vector<LanePoint> near(const Vec2& point, double radius, const Vec2& heading) const;

  // The point in one lane's frame, however far away.
  LanePoint in_lane(int lane, const Vec2& point, const Vec2& heading) const;

  double distance(const Vec2& point) const;

  // The lane beside `at`, the frame of `point`, that may be driven its way; -1 without one. `side` is 1 for left.
  int neighbour(const LanePoint& at, const Vec2& point, int side) const;

  // Whether `to` follows `from` with at most `distance` of other lanes between them.
  bool leads_to(DirectedLane from, DirectedLane to, double distance) const;

  // The edge on this side of `at`, which faces along `way`.
  Marking marking(DirectedLane way, const LanePoint& at, int side) const;

 private:
  std::vector<Lane> lanes_;
  BoxTree<LaneShape::Piece> tree_;
};

}  // namespace lane_hmm
