// The backward pass of batch mode.
#include <Eigen/Cholesky>

#include "filter/prediction.hpp"

namespace lane_hmm {
namespace {

// Rauch-Tung-Striebel:  J = P Fᵀ P⁻⁻¹,  x += J (xˢ - x⁻),  P += J (Pˢ - P⁻) Jᵀ
// Nothing where rounding has spoilt a covariance.
std::optional<Gaussian> pulled_back(Hypothesis parent, const Motion& motion, Disturbance disturbance,
                                    const Gaussian& after, const Priors& priors) {
  if (disturbance.shifted_gear) parent.gear *= -1;
  const Transition transition(parent, motion, priors);
  Gaussian state = parent.state, predicted = state;
  transition.apply(predicted);
  if (disturbance.swerved) add_swerve(predicted, motion.duration, priors);
  disturbance.kept[kStayOffset] = 0;  // it may have been redrawn in between
  for (int i = 0; i < kStateSize; ++i) predicted.decay(i, disturbance.kept[i], disturbance.noise[i] + 1e-10);
  predicted.covariance.diagonal() *= 1 + 1e-9;

  const Matrix cross_covariance = transition.times_transpose(state.covariance) * disturbance.kept.asDiagonal();
  const Eigen::LLT<Matrix> root(predicted.covariance);
  if (root.info() != Eigen::Success) return {};
  const Matrix gain = root.solve(cross_covariance.transpose()).transpose();
  Vector change = after.mean - predicted.mean;
  change[kHeading] = std::remainder(change[kHeading], 2 * M_PI);
  state.mean += gain * change;
  state.covariance += gain * (after.covariance - predicted.covariance) * gain.transpose();
  return state.is_sound() ? std::optional(state) : std::nullopt;
}

struct Sum {
  double weight = 0;
  Gaussian state;

  void add(const Gaussian& other, double other_weight) {
    weight += other_weight;
    state.merge(other, other_weight / weight);
  }
};

}  // namespace

// Each smoothed hypothesis hands its weight and state to its parents, in the proportions in which it came from them.
Mixture smooth(const Mixture& filtered, const Mixture& filtered_next, const Mixture& smoothed_next,
               const Priors& priors) {
  const Lineage& lineage = filtered_next.lineage;
  std::vector<Sum> futures(lineage.branches.size()), sums(filtered.hypotheses.size());
  for (const auto& [branch, child, weight] : lineage.descents) {
    const Hypothesis& smoothed = smoothed_next.hypotheses.at(child);
    const double share = smoothed.weight * weight / filtered_next.hypotheses.at(child).weight;
    if (share > square(priors.least_weight)) futures[branch].add(smoothed.state, share);
  }
  double inherited = 0, unsmoothed = 0;
  for (size_t i = 0; i < futures.size(); ++i) {
    const auto& [parent, disturbance] = lineage.branches[i];
    if (futures[i].weight == 0 || parent < 0) continue;
    const Hypothesis& before = filtered.hypotheses.at(parent);
    const std::optional<Gaussian> state =
        futures[i].weight < priors.least_weight  // a light branch hands back its weight alone
            ? before.state
            : pulled_back(before, filtered_next.motion, disturbance, futures[i].state, priors);
    if (!state) unsmoothed += futures[i].weight;
    sums[parent].add(state ? *state : before.state, futures[i].weight);
    inherited += futures[i].weight;
  }
  // What started afresh says nothing of the past, which keeps its filtered weights for that share.
  Mixture result = filtered;
  result.unsmoothed = unsmoothed;
  const Vec2 later_heading = heaviest(smoothed_next.hypotheses).heading;
  for (size_t i = 0; i < sums.size(); ++i) {
    Hypothesis& hypothesis = result.hypotheses[i];
    if (inherited < 1 - priors.least_weight) sums[i].add(hypothesis.state, (1 - inherited) * hypothesis.weight);
    hypothesis.weight = sums[i].weight;
    if (hypothesis.weight > 0) hypothesis.state = sums[i].state;
    if (!hypothesis.has_heading()) hypothesis.heading = later_heading;
  }
  return result;
}

}  // namespace lane_hmm
