#include "belief.hpp"

namespace lane_hmm {
namespace {

constexpr double kLeastListed = 1e-10;

struct Vote {
  int hypothesis, lane;
  double weight;
};

// Each hypothesis's weight, divided among the lanes and off-road.
std::vector<Vote> votes_of(const Generation& generation, Surroundings& surroundings, std::vector<int>& likeliest) {
  std::vector<Vote> votes;
  votes.reserve(4 * generation.hypotheses.size());
  for (const Hypothesis& hypothesis : generation.hypotheses) {
    const int number = static_cast<int>(likeliest.size());
    double off_road = 1;
    Candidate best{kNoLane, 0};
    if (hypothesis.weight > 0) {
      for (const auto [course, share] : surroundings.shares(hypothesis)) {
        votes.push_back({number, lane_of(course), hypothesis.weight * share});
        off_road -= share;
        if (share > best.probability) best = {lane_of(course), share};
      }
    }
    votes.push_back({number, kNoLane, hypothesis.weight * std::max(off_road, 0.0)});
    likeliest.push_back(best.probability > off_road ? best.lane : kNoLane);
  }
  return votes;
}

void count(const std::vector<Vote>& votes, Belief& belief) {
  std::vector<Candidate>& candidates = belief.candidates;
  double total = 0;
  for (const Vote& vote : votes) total += vote.weight;
  for (const Vote& vote : votes) {
    auto found = std::find_if(candidates.begin(), candidates.end(), [&](auto& one) { return one.lane == vote.lane; });
    if (found == candidates.end()) found = candidates.insert(found, {vote.lane, 0});
    found->probability = std::min(found->probability + vote.weight / total, 1.0);
  }
  std::stable_sort(candidates.begin(), candidates.end(),
                   [](auto& a, auto& b) { return a.probability > b.probability; });
  belief.lane = candidates[0].lane;
  belief.probability = candidates[0].probability;
  for (const Candidate& candidate : candidates) {
    if (candidate.lane == kNoLane) belief.off_road_probability = candidate.probability;
  }
  const auto unlisted = [](const Candidate& one) { return one.lane == kNoLane || one.probability < kLeastListed; };
  candidates.erase(std::remove_if(candidates.begin(), candidates.end(), unlisted), candidates.end());
}

void place(const Generation& generation, const std::vector<Vote>& votes, Belief& belief) {
  double total = 0, most = 0;
  for (const Vote& vote : votes) {
    if (vote.lane != belief.lane || vote.weight <= 0) continue;
    const State& state = generation.hypotheses[vote.hypothesis].state;
    total += vote.weight;
    const double share = vote.weight / total;
    const Vec2 apart = state[kPosition] - belief.position;
    belief.covariance = belief.covariance * (1 - share) + state.spread(kPosition) * share +
                        Covariance::outer(apart) * (share * (1 - share));
    belief.position = belief.position + apart * share;
    belief.bias = belief.bias + (state.bias() - belief.bias) * share;
    if (vote.weight > most) most = vote.weight, belief.witness = vote.hypothesis;
  }
}

}  // namespace

Belief summarise(const Generation& generation, Surroundings& surroundings) {
  Belief belief;
  const std::vector<Vote> votes = votes_of(generation, surroundings, belief.lanes);
  count(votes, belief);
  place(generation, votes, belief);
  belief.heading = generation.heading;
  double wild = 0;
  for (const Hypothesis& hypothesis : generation.hypotheses) {
    if (moves_sideways(hypothesis.manner)) {
      double& change = hypothesis.manner == Manner::kMovingLeft ? belief.change_left : belief.change_right;
      change = std::min(change + hypothesis.weight * hypothesis.changes_lane, 1.0);
    }
    wild += hypothesis.weight * hypothesis.wild_fix;
  }
  belief.outlier = wild > 0.5;
  return belief;
}

}  // namespace lane_hmm
