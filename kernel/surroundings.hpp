// The lanes around the hypotheses of one fix, and how a hypothesis's position divides among them.
#pragma once

#include "hypothesis.hpp"

namespace lane_hmm {

// A position in a lane's frame. A two-way lane is turned to face the way the vehicle goes.
struct Frame : LanePoint {
  Course course;
  double alignment;   // cosine between the lane and the heading; 1 while the heading is unknown
  double height_fit;  // 1 for the lane nearest in height

  bool holds_position() const { return along >= 0 && remaining >= 0 && std::abs(offset) <= width / 2; }
};

constexpr double kParallel = 0.8;  // alignment

struct LaneShare {
  Course course;
  double probability;
};

class Surroundings {
 public:
  explicit Surroundings(const LaneIndex& index) : index_(index) {}

  const LaneIndex& index() const { return index_; }

  // Starts on a new fix. `travelled` is the distance since the one before.
  void reset(Vec2 heading, std::optional<double> z, double travelled);

  // Valid until the next call of this or of `shares`.
  const std::vector<Frame>& frames(const State& state, double least_reach = 0);

  // The nearest lane that runs parallel to the heading, either way. Among equals, the hypothesis's own.
  static const Frame* parallel(const std::vector<Frame>& frames, Course own);

  // The same, looking farther: across an unmapped junction, say.
  std::optional<Frame> road(const Hypothesis& hypothesis);

  // Whether the vehicle can have come from `from` to `to` within this step, or lies at their joint.
  bool follows(Course from, Course to) const;
  bool linked(Course from, Course to) const;

  // What they leave of 1 is off the road. Valid until the next call.
  const std::vector<LaneShare>& shares(const Hypothesis& hypothesis);

 private:
  // Hypotheses lie close together, so most share the search of an earlier one.
  struct Anchor {
    Vec2 point;
    double radius;
    size_t begin, end;  // in located_
  };
  struct Claim {
    const Frame* frame;
    double mass, priority;
  };

  const Anchor& anchor_near(Vec2 point, double radius);
  void divide_overlaps(Course own);

  const LaneIndex& index_;
  Vec2 heading_;
  std::optional<double> z_;
  double travelled_ = 0;
  std::vector<Anchor> anchors_;
  std::vector<Frame> located_, frames_;
  std::vector<Claim> claims_;
  std::vector<LaneShare> shares_;
  LaneIndex::Pieces pieces_;
  Vec2 gathered_at_;
  double gathered_radius_ = 0;
  std::vector<LanePoint> points_;
};

}  // namespace lane_hmm
