#include "filter/answer.hpp"

namespace lane_hmm {
namespace {

struct Vote {
  int hypothesis, lane;
  double weight;
};

using Tally = std::vector<std::pair<int, double>>;

void add(Tally& tally, int lane, double probability) {
  auto found = std::find_if(tally.begin(), tally.end(), [lane](auto& entry) { return entry.first == lane; });
  if (found == tally.end()) found = tally.insert(found, {lane, 0});
  found->second += probability;
}

// Each hypothesis's weight, divided among the lanes and off-road.
std::vector<Vote> votes_of(const Mixture& mixture, Road& road, std::vector<int>& likeliest) {
  std::vector<Vote> votes;
  votes.reserve(4 * mixture.hypotheses.size());
  for (const Hypothesis& hypothesis : mixture.hypotheses) {
    const int number = static_cast<int>(likeliest.size());
    double off_road = 1;
    LaneShare best{kNoDirectedLane, 0};
    if (hypothesis.weight > 0) {
      for (const LaneShare& share : road.shares(hypothesis)) {
        votes.push_back({number, lane_of(share.way), hypothesis.weight * share.probability});
        off_road -= share.probability;
        if (share.probability > best.probability) best = share;
      }
    }
    votes.push_back({number, kNoLane, hypothesis.weight * std::max(off_road, 0.0)});
    likeliest.push_back(best.probability > off_road ? lane_of(best.way) : kNoLane);
  }
  return votes;
}

// The lanes that may be driven this way, by Student's t of their distance. Far from any, only off-road is left.
Tally lanes_around(Hypothesis best, Road& road, const Priors& priors) {
  best.state.mean.segment<2>(kPosition) += best.state[kDrift];  // which may be the vehicle's own move
  const auto density = [&](double distance) { return std::pow(1 + square(distance / priors.doubt_sigma), -1.5); };
  const double along_variance = best.state.block(kPosition).trace() / 2 + square(priors.doubt_sigma);
  Tally around;
  double total = 0;
  for (const double reach : {2 * priors.doubt_sigma, priors.doubt_reach}) {
    for (const Frame& frame : road.frames(best, reach)) {
      const double direction_fit = frame.oncoming || frame.alignment < kParallel / 2 ? priors.unlinked : 1;
      around.push_back({frame.lane, direction_fit * density(frame.offset) *
                                        interval_mass(frame.along, frame.remaining, along_variance) *
                                        frame.height_fit});
      total += around.back().second;
    }
    if (total > density(reach)) break;
    if (reach < priors.doubt_reach) around.clear(), total = 0;
  }
  around.push_back({kNoLane, priors.unlinked * density(priors.doubt_reach) + priors.doubt_off_road * total});
  total += around.back().second;
  for (auto& entry : around) entry.second /= total;
  return around;
}

// The mean is that of the hypotheses which agree with the witness. The covariance is of all, about that mean.
void place(const Mixture& mixture, const std::vector<Vote>& votes, const Road& road, const Priors& priors,
           Answer& result) {
  double most = 0, total = 0;
  for (const Vote& vote : votes) {
    // An offset from the centre line is blamed on the map only once that is well established.
    const bool is_shifted = mixture.hypotheses[vote.hypothesis].map_variance > square(priors.map_sigma) / 2;
    const double weight = vote.weight * (is_shifted ? priors.shifted_pose : 1);
    if (vote.lane == result.lane && weight > most) most = weight, result.witness = vote.hypothesis;
  }
  const Hypothesis& witness = mixture.hypotheses[result.witness];
  const Vec2 centre = road.reference_point(witness);
  Vec2 shift = Vec2::Zero(), bias = Vec2::Zero();
  for (const Vote& vote : votes) {
    const Hypothesis& voter = mixture.hypotheses[vote.hypothesis];
    const Vec2 apart = road.reference_point(voter) - centre;
    if (vote.lane != result.lane || mahalanobis_squared(witness.state.block(kPosition), apart) > 9) continue;
    total += vote.weight;
    shift += vote.weight * apart;
    bias += vote.weight * (voter.state.error() - witness.state.error());
  }
  result.position = centre + shift / std::max(total, 1e-300);
  result.bias = witness.state.error() + bias / std::max(total, 1e-300);
  result.heading = witness.heading;
  result.speed = witness.heading.dot(witness.state[kVelocity]);
  result.speed_scale = 1 + witness.state.mean[kSpeedScale];
  result.gyro_bias = witness.state.mean[kGyroBias];

  double squared_error = 0;
  for (const Hypothesis& hypothesis : mixture.hypotheses) {
    const double weight = hypothesis.weight;
    result.covariance +=
        weight * (hypothesis.state.block(kPosition) + outer(road.reference_point(hypothesis) - result.position));
    squared_error += weight * (hypothesis.state.error().squaredNorm() + hypothesis.state.block(kPosition).trace());
    result.outlier += weight * hypothesis.outlier;
    if (!moves_sideways(hypothesis.mode)) continue;
    double& change = hypothesis.mode == Mode::kMovingLeft ? result.change_left : result.change_right;
    change = std::min(change + weight * hypothesis.changes_lane, 1.0);
  }
  result.error_sigma = std::sqrt(squared_error / 2);
}

}  // namespace

Answer answer(const Mixture& mixture, Road& road, double distrust, double doubt, const Priors& priors) {
  if (mixture.hypotheses.empty()) throw std::invalid_argument("no hypothesis is left");
  road.look_from(mixture);
  Answer result;
  result.witness = static_cast<int>(&heaviest(mixture.hypotheses) - mixture.hypotheses.data());
  const std::vector<Vote> votes = votes_of(mixture, road, result.lanes);
  Tally& tally = result.candidates = {{kNoLane, 0}};
  double spread = 0;
  for (const Vote& vote : votes) {
    const double doubted =
        vote.lane == kNoLane ? std::max(distrust, doubt > 0 ? std::max(doubt, priors.off_road_doubt) : 0) : doubt;
    add(tally, vote.lane, vote.weight * (1 - doubted));
    spread += vote.weight * doubted;
  }
  if (spread > 0) {
    for (const auto& [lane, share] : lanes_around(mixture.hypotheses[result.witness], road, priors))
      add(tally, lane, spread * share);
  }
  double total = 0;
  for (const auto& entry : tally) total += entry.second;
  for (auto& entry : tally) entry.second /= total;
  result.off_road_probability = tally[0].second;
  std::stable_sort(tally.begin(), tally.end(), [](auto& a, auto& b) { return a.second > b.second; });
  std::tie(result.lane, result.probability) = tally[0];
  const auto is_unlisted = [&](auto& entry) { return entry.first == kNoLane || entry.second < priors.least_listed; };
  tally.erase(std::remove_if(tally.begin(), tally.end(), is_unlisted), tally.end());

  place(mixture, votes, road, priors, result);
  result.covariance += isotropic(spread * square(priors.doubt_sigma));
  return result;
}

std::vector<int> Trellis::push(Mixture& mixture, int lane, int witness, const std::vector<int>& lanes) {
  if (lanes.size() != mixture.hypotheses.size()) throw std::invalid_argument("the answer is another mixture's");
  if (columns_.size() == window_) columns_.pop_front();
  std::vector<Node>& column = columns_.emplace_back();
  column.reserve(lanes.size());
  for (Hypothesis& hypothesis : mixture.hypotheses) {
    const int number = static_cast<int>(column.size());
    column.push_back({lanes[number], std::max(hypothesis.ancestor, 0)});
    hypothesis.ancestor = number;
  }
  std::vector<int> path(columns_.size());
  for (int k = static_cast<int>(path.size()) - 1, node = witness; k >= 0; --k) {
    path[k] = columns_[k].at(node).lane;
    node = columns_[k][node].ancestor;
  }
  path.back() = lane;
  return path;
}

}  // namespace lane_hmm
