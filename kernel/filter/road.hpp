// The lanes around the vehicle as each hypothesis sees them, and how much of its position lies in each.
#pragma once

#include "filter/hypothesis.hpp"

namespace lane_hmm {

constexpr double kParallel = 0.8;  // the cosine of the angle between two directions that count as the same
constexpr double kLookSigmas = 4;  // beyond which a lane is not worth trying
constexpr double kJointSlack = 2;  // m by which consecutive lanes may fail to meet

// The vehicle's reference point in a lane's frame, which faces the way that the vehicle does.
struct Frame : LanePoint {
  DirectedLane way;
  double alignment;   // of the tangent with the heading
  bool oncoming;      // against a one-way lane
  double height_fit;  // against the best of the lanes nearby

  bool is_abreast() const { return along >= 0 && remaining >= 0; }
  bool holds_position() const { return is_abreast() && std::abs(offset) <= width / 2; }
};

struct LaneShare {
  DirectedLane way;
  double probability;
};

// Hypotheses lie close together, so they share their look-ups. Each result lasts until the next call.
class Road {
 public:
  Road(const LaneIndex& index, const Priors& priors) : index_(index), priors_(priors) {}

  const LaneIndex& index() const { return index_; }
  void look_from(const Mixture& mixture);  // before each stage

  Vec2 reference_point(const Hypothesis& hypothesis) const;
  const std::vector<Frame>& frames(const Hypothesis& hypothesis, double least_reach = 0);
  const std::vector<LaneShare>& shares(const Hypothesis& hypothesis);

  // Whether the hypothesis can have driven from its lane into this one, or back into it, even against the traffic.
  bool adjoins(const Hypothesis& hypothesis, DirectedLane way, bool behind) const;
  bool is_linked(const Hypothesis& hypothesis, DirectedLane way) const;

 private:
  struct Anchor {
    Vec2 point;
    double radius;
    std::vector<LanePoint> lanes;
  };
  struct Claim {
    DirectedLane way;
    double mass, priority;
  };

  const Anchor& anchor_near(const Vec2& point, double radius);
  double height_fit(const Hypothesis& hypothesis, double z) const;

  const LaneIndex& index_;
  const Priors& priors_;
  Vec2 heading_ = Vec2::Zero(), lever_arm_ = Vec2::Zero();
  std::optional<double> altitude_;
  std::vector<Anchor> anchors_;
  std::vector<Frame> frames_;
  std::vector<Claim> claims_;
  std::vector<LaneShare> shares_;
};

// Φ(after/σ) - Φ(-before/σ), for a point that lies `before` past an interval's start and `after` short of its end.
double interval_mass(double before, double after, double variance);

// The lane that runs along the heading and lies nearest, if there is one.
const Frame* nearest_parallel(const std::vector<Frame>& frames);

// How a lane ranks by its direction among those that overlap it.
double heading_fit(double alignment, double sigma, double least);

}  // namespace lane_hmm
