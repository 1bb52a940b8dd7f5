// All lanes of a map: which are near a point, which adjoin, and which follow which.
#pragma once

#include <vector>

#include "box_tree.hpp"
#include "lane_shape.hpp"

namespace lane_hmm {

// A lane and the direction it is driven in: twice the lane's number, plus one against its points.
using Course = int;
constexpr Course course_of(int lane, bool reverse) { return 2 * lane + reverse; }
constexpr int lane_of(Course course) { return course / 2; }
constexpr bool is_reverse(Course course) { return course % 2; }

class LaneIndex {
 public:
  struct Lane {
    LaneShape shape;
    bool two_way;
    std::vector<Course> successors[2];  // driven forward, and in reverse
  };
  using Pieces = std::vector<const LaneShape::Piece*>;

  explicit LaneIndex(std::vector<Lane> lanes);

  int size() const { return static_cast<int>(lanes_.size()); }
  const Lane& operator[](int lane) const { return lanes_.at(lane); }

  // The pieces within `radius`, grouped by lane: several nearby points can then be located with one search.
  void gather(Vec2 point, double radius, Pieces& pieces) const;

  // The point in the frame of each lane within `radius`. Where a lane crosses itself, `heading` picks the pass.
  void locate(const Pieces& pieces, Vec2 point, double radius, Vec2 heading, std::vector<LanePoint>& found) const;
  std::vector<LanePoint> near(Vec2 point, double radius, Vec2 heading = {}) const;

  // The point in one lane's frame, however far away. A two-way lane is turned to face along `heading`.
  LanePoint in_lane(int lane, Vec2 point, Vec2 heading) const;

  double distance(Vec2 point) const;

  // The lane beside `at`, the frame of `point`, that may be driven its way; -1 without one. `side` is 1 for left.
  int neighbour(const LanePoint& at, Vec2 point, int side) const;

  // Whether `to` follows `from` with at most `distance` of other lanes between them.
  bool leads_to(Course from, Course to, double distance, int depth = 8) const;

 private:
  std::vector<Lane> lanes_;
  BoxTree<LaneShape::Piece> tree_;
};

}  // namespace lane_hmm
