#include "reduction.hpp"

namespace lane_hmm {
namespace {

constexpr size_t kMostContinuations = 96;
constexpr int kMostHypotheses = 32;

// The most by which two hypotheses that merge may differ.
constexpr double kAlike = 1.5;          // squared sigmas of the position
constexpr double kAlikeBias = 4;        // the same for the bias, times kAlike
constexpr double kAlikeSpeed = 2;       // m/s
constexpr double kAlikeSpread = 4;      // ratio of the variances across the road
constexpr double kSharpVariance = 0.1;  // m², added to both first

constexpr double kLeastShare = 0.1;  // of a position, for a lane to be the one that it is over

std::vector<const Continuation*> likeliest(const std::vector<Continuation>& continuations) {
  std::vector<const Continuation*> chosen;
  if (continuations.empty()) return chosen;
  const double least = kLeastWeight * heaviest(continuations).weight;
  chosen.reserve(continuations.size());
  for (const Continuation& next : continuations) {
    if (next.weight > least) chosen.push_back(&next);
  }
  std::sort(chosen.begin(), chosen.end(),
            [](auto* a, auto* b) { return a->weight > b->weight || (a->weight == b->weight && a < b); });
  chosen.resize(std::min(chosen.size(), kMostContinuations));
  return chosen;
}

bool alike(const Hypothesis& a, const Hypothesis& b) {
  if (a.manner != b.manner || (holds_lane(a.manner) && a.course != b.course)) return false;
  const Covariance ours = a.state.spread(kPosition), theirs = b.state.spread(kPosition);
  const Covariance both = ours + theirs + Covariance::round(1e-4);
  if (both.squared_sigmas(a.state[kPosition] - b.state[kPosition]) > kAlike) return false;
  // A wild fix and a step in the error agree on the position, and differ in the next fix that they expect.
  if (std::abs(a.wild_fix - b.wild_fix) > 0.5) return false;
  if (both.squared_sigmas(a.state.bias() - b.state.bias()) > kAlikeBias * kAlike) return false;
  if ((a.state[kVelocity] - b.state[kVelocity]).squared_norm() > square(kAlikeSpeed)) return false;
  const auto across = [&a](Covariance spread) {
    return kSharpVariance + (a.heading.squared_norm() > 0 ? spread.along(a.heading.left()) : spread.mean_variance());
  };
  return across(ours) < kAlikeSpread * across(theirs) && across(theirs) < kAlikeSpread * across(ours);
}

Course course_under(const Hypothesis& hypothesis, Surroundings& surroundings) {
  LaneShare best{kNoCourse, kLeastShare};
  for (const LaneShare& share : surroundings.shares(hypothesis)) {
    if (share.probability > best.probability) best = share;
  }
  return best.course;
}

}  // namespace

void reduce(const std::vector<Hypothesis>& branches, const std::vector<Continuation>& continuations,
            Surroundings& surroundings, Generation& generation) {
  std::vector<Hypothesis>& kept = generation.hypotheses;
  kept.clear();
  generation.descents.clear();
  double total = 0;
  for (const Continuation* next : likeliest(continuations)) {
    Hypothesis child = branches[next->branch];
    next->carry_out(child);
    if (!child.state.is_sound()) continue;
    const auto twin = std::find_if(kept.begin(), kept.end(), [&child](auto& other) { return alike(other, child); });
    const int number = static_cast<int>(twin - kept.begin());
    if (number >= kMostHypotheses) continue;
    twin == kept.end() ? kept.push_back(child) : twin->absorb(child);
    generation.descents.push_back({next->branch, number, child.weight});
    total += child.weight;
  }
  for (Generation::Descent& descent : generation.descents) descent.weight /= total;
  for (Hypothesis& hypothesis : kept) {
    hypothesis.weight /= total;
    if (!holds_lane(hypothesis.manner)) hypothesis.course = course_under(hypothesis, surroundings);
  }
}

}  // namespace lane_hmm
