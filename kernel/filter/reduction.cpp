// Mixture reduction: carry out the likeliest branches, merge those that are alike, and prune the rest.
#include "filter/branching.hpp"
#include "filter/prediction.hpp"

namespace lane_hmm {
namespace {

constexpr double kLeastShare = 0.1;  // of a position, for a lane to be the one that it is over

std::vector<const Branch*> likeliest(const std::vector<Branch>& branches, double least_share, const Priors& priors) {
  std::vector<const Branch*> chosen;
  if (branches.empty()) return chosen;
  const double least = least_share * heaviest(branches).weight;
  chosen.reserve(branches.size());
  for (const Branch& next : branches) {
    if (next.weight > least) chosen.push_back(&next);
  }
  std::sort(chosen.begin(), chosen.end(),
            [](auto* a, auto* b) { return a->weight > b->weight || (a->weight == b->weight && a < b); });
  chosen.resize(std::min<size_t>(chosen.size(), 3 * priors.most_hypotheses));
  return chosen;
}

bool is_same_kind(const Hypothesis& kept, const Hypothesis& from, const Branch& branch, const Motion& motion,
                  const Priors& priors) {
  return kept.mode == branch.mode && (!keeps_lane(kept.mode) || kept.way == branch.way) && kept.regime == from.regime &&
         kept.gear == from.gear && is_dead_reckoned(kept, motion, priors) == is_dead_reckoned(from, motion, priors) &&
         // An outlier and a step in the error agree on the position, and differ in the next fix that they expect.
         std::abs(kept.outlier - from.outlier) < 0.5;
}

bool is_same_place(const Gaussian& a, const Gaussian& b, const Priors& priors) {
  return std::max((a[kPosition] - b[kPosition]).squaredNorm(), (a.error() - b.error()).squaredNorm()) <
         square(priors.usual_lane_width / 2);
}

bool is_close(const Hypothesis& a, const Hypothesis& b, const Priors& priors) {
  const Mat2 ours = a.state.block(kPosition), theirs = b.state.block(kPosition), both = ours + theirs + isotropic(1e-4);
  if (mahalanobis_squared(both, a.state[kPosition] - b.state[kPosition]) > priors.merge_distance) return false;
  const double floor = std::min(priors.wander_variance(), 10 * std::min(ours.trace(), theirs.trace()));
  const double ratio = (floor + a.variance_across()) / (floor + b.variance_across());
  return std::max(ratio, 1 / ratio) < priors.merge_ratio;
}

void merge(Hypothesis& into, const Hypothesis& other) {
  into.weight += other.weight;
  const double share = other.weight / into.weight;
  const auto average = [share](auto& ours, const auto& theirs) { ours += share * (theirs - ours); };
  average(into.sizes, other.sizes);
  average(into.trouble, other.trouble);
  average(into.map_variance, other.map_variance);
  average(into.loose_driver, other.loose_driver);
  average(into.changes_lane, other.changes_lane);
  average(into.outlier, other.outlier);
  average(into.false_lines, other.false_lines);
  average(into.swapped, other.swapped);
  into.state.merge(other.state, share);
}

DirectedLane lane_under(const Hypothesis& hypothesis, Road& road) {
  LaneShare best{kNoDirectedLane, kLeastShare};
  for (const LaneShare& share : road.shares(hypothesis)) {
    if (share.probability > best.probability) best = share;
  }
  return best.way;
}

}  // namespace

void reduce(Mixture& mixture, const Branches& branches, Road& road, const Priors& priors) {
  const auto most = static_cast<size_t>(priors.most_hypotheses);
  const std::vector<const Branch*> chosen = likeliest(branches, mixture.least_rival(priors), priors);
  static thread_local std::vector<Hypothesis> kept;  // spares an allocation of many pages at each step
  kept.clear();
  Lineage& lineage = mixture.lineage;
  lineage.branches.clear();
  lineage.descents.clear();
  for (const Hypothesis& from : mixture.hypotheses) lineage.branches.push_back({from.parent, from.disturbance});

  double total = 0;
  for (const Branch* next : chosen) {
    const Hypothesis& from = mixture.hypotheses.at(next->hypothesis);
    // Each place is pruned against its own heaviest, so that a rival can still change its mode.
    const auto outweighs = [&](const Hypothesis& other) {
      return next->weight < mixture.least_weight * other.weight && is_same_place(other.state, from.state, priors);
    };
    if (std::any_of(kept.begin(), kept.end(), outweighs)) continue;
    const auto is_kin = [&](auto& other) { return is_same_kind(other, from, *next, mixture.motion, priors); };
    if (kept.size() == most && std::none_of(kept.begin(), kept.end(), is_kin)) continue;
    Hypothesis& child = kept.emplace_back(from);
    next->carry_out(child, mixture, priors);
    const size_t number = std::find_if(kept.begin(), kept.end() - 1,
                                       [&](auto& other) { return is_kin(other) && is_close(other, child, priors); }) -
                          kept.begin();
    const bool survives = child.state.is_sound() && number < most, merges = number + 1 < kept.size();
    if (survives) {
      lineage.descents.push_back({next->hypothesis, static_cast<int>(number), child.weight});
      total += child.weight;
      if (merges) merge(kept[number], child);
    }
    if (merges || !survives) kept.pop_back();
  }
  if (kept.empty()) throw std::runtime_error("no hypothesis explains the measurements");
  for (Lineage::Descent& descent : lineage.descents) descent.weight /= total;
  for (Hypothesis& hypothesis : kept) {
    hypothesis.weight /= total;
    if (!keeps_lane(hypothesis.mode)) hypothesis.way = lane_under(hypothesis, road);
  }
  mixture.hypotheses.swap(kept);
}

}  // namespace lane_hmm
