// How people drive: which mode follows which, and what each mode says of the offset and the sideways speed.
#pragma once

#include "filter/road.hpp"

namespace lane_hmm {

// What the driver aims for, as a measurement of the state.
struct PseudoMeasurement {
  Vec2 normal = Vec2::Zero();
  double slope = 0;  // of the measured quantity along the lane
  double value = 0, variance = kInfinity;
};

// One way for a hypothesis to go on. Only the likely ones are ever carried out.
struct Branch {
  int hypothesis;
  double weight;
  Mode mode;
  DirectedLane way;
  double loose_driver, changes_lane;
  PseudoMeasurement offset{}, sideways_speed{};
  double new_stay_variance = 0;  // of the stay offset, if a stay begins here
  std::optional<double> lane_height{};

  void carry_out(Hypothesis& child, const Mixture& mixture, const Priors& priors) const;
};

using Branches = std::vector<Branch>;

Branches branch(Mixture& mixture, Road& road, const Priors& priors);

// Throws if no branch survives, which takes numbers beyond what doubles resolve.
void reduce(Mixture& mixture, const Branches& branches, Road& road, const Priors& priors);

}  // namespace lane_hmm
