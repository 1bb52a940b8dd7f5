#include "filter/answer.hpp"

#include "filter/prediction.hpp"
#include "measurements/receiver.hpp"

namespace lane_hmm {
namespace {

double& share_of(Shares& shares, int lane) {
  const auto found = std::find_if(shares.begin(), shares.end(), [lane](auto& entry) { return entry.first == lane; });
  return found == shares.end() ? shares.emplace_back(lane, 0).second : found->second;
}

// The lanes that may be driven this way, by Student's t of their distance. Far from any, only off-road is left.
void look_around(Hypothesis best, Road& road, const Priors& priors, Poll& poll) {
  best.state.mean.segment<2>(kPosition) += best.state[kDrift];  // which may be the vehicle's own move
  const auto density = [&](double distance) {
    const double base = 1 + square(distance / priors.doubt_sigma);
    return 1 / (base * std::sqrt(base));
  };
  const double along_variance = best.state.block(kPosition).trace() / 2 + square(priors.doubt_sigma);
  const double pace = std::min(poll.speed / priors.steering_speed, 1.0);  // at a stop, the heading may be the error's
  double total = 0;
  for (const double reach : {2 * priors.doubt_sigma, 2 * priors.largest_drift}) {
    poll.around.clear(), total = poll.nearness = 0;
    for (const Frame& frame : road.frames(best, reach)) {
      const double alignment = frame.oncoming ? -frame.alignment : frame.alignment;
      const double fit = heading_fit(alignment, priors.overlap_heading_sigma, priors.unlinked / 2);
      const double mass =
          density(frame.offset) * interval_mass(frame.along, frame.remaining, along_variance) * frame.height_fit;
      total += poll.around.emplace_back(frame.lane, mass * fit).second;
      poll.nearness += mass * (pace < 1 ? std::pow(fit, pace) : fit);
    }
    if (total > density(reach)) break;
  }
  total += share_of(poll.around, kNoLane) =
      priors.unlinked * density(2 * priors.largest_drift) + priors.doubt_off_road * total;
  for (auto& entry : poll.around) entry.second /= total;
}

// E[(ψ - heading)²], by the state's own ψ where that drives the prediction, and else by the course if there is one.
double heading_misfit(const Hypothesis& of, double heading, const Motion& motion, const Priors& priors) {
  const Gaussian& state = of.state;
  const double course = course_variance(state, priors);
  const bool by_course = course < kInfinity && !is_dead_reckoned(of, motion, priors);
  const double apart = (by_course ? angle_of(of.heading) : state.mean[kHeading]) - heading;
  return square(std::remainder(apart, 2 * M_PI)) + (by_course ? course : state.covariance(kHeading, kHeading));
}

// The mean is that of the hypotheses which agree with the dominant one. The covariance is of all, about that mean.
void place(const Mixture& mixture, const std::vector<Vote>& votes, const Road& road, const Priors& priors,
           Answer& result) {
  double most = 0, total = 0;
  for (const Vote& vote : votes) {
    if (vote.lane == result.lane && vote.weight > most) most = vote.weight, result.dominant = vote.hypothesis;
  }
  const Hypothesis& dominant = mixture.hypotheses[result.dominant];
  const Vec2 centre = road.reference_point(dominant);
  Vec2 shift = Vec2::Zero(), bias = Vec2::Zero();
  for (const Vote& vote : votes) {
    const Hypothesis& voter = mixture.hypotheses[vote.hypothesis];
    const Vec2 apart = road.reference_point(voter) - centre;
    if (vote.lane != result.lane || mahalanobis_squared(dominant.state.block(kPosition), apart) > 9) continue;
    total += vote.weight;
    shift += vote.weight * apart;
    bias += vote.weight * (voter.state.error() - dominant.state.error());
  }
  result.position = centre + shift / std::max(total, 1e-300);
  result.bias = dominant.state.error() + bias / std::max(total, 1e-300);
  result.heading = dominant.heading;
  result.speed = dominant.heading.dot(dominant.state[kVelocity]);
  result.speed_scale = 1 + dominant.state.mean[kSpeedScale];
  result.gyro_bias = dominant.state.mean[kGyroBias];

  const double heading = angle_of(result.heading);
  double squared_error = 0;
  for (const Hypothesis& hypothesis : mixture.hypotheses) {
    const double weight = hypothesis.weight;
    result.covariance +=
        weight * (hypothesis.state.block(kPosition) + outer(road.reference_point(hypothesis) - result.position));
    squared_error += weight * (hypothesis.state.error().squaredNorm() + hypothesis.state.block(kPosition).trace());
    result.heading_variance += weight * heading_misfit(hypothesis, heading, mixture.motion, priors);
    result.speed_variance += weight * (variance_along(hypothesis.state.block(kVelocity), result.heading) +
                                       square(result.heading.dot(hypothesis.state[kVelocity]) - result.speed));
    result.outlier += weight * hypothesis.outlier;
    if (!moves_sideways(hypothesis.mode)) continue;
    double& change = hypothesis.mode == Mode::kMovingLeft ? result.change_left : result.change_right;
    change = std::min(change + weight * hypothesis.changes_lane, 1.0);
  }
  result.error_sigma = std::sqrt(squared_error / 2);
}

}  // namespace

Poll poll(const Mixture& mixture, Road& road, const Priors& priors) {
  if (mixture.hypotheses.empty()) throw std::invalid_argument("no hypothesis is left");
  road.look_from(mixture);
  Poll poll;
  poll.votes.reserve(4 * mixture.hypotheses.size()), poll.lanes.reserve(mixture.hypotheses.size());
  for (const Hypothesis& each : mixture.hypotheses) {
    const int number = static_cast<int>(poll.lanes.size());
    double off_road = 1;
    LaneShare best{kNoDirectedLane, 0};
    for (const LaneShare& share : road.shares(each)) {
      poll.votes.push_back(
          {number, lane_of(share.way), each.weight * share.probability, road.index().is_oncoming(share.way)});
      off_road -= share.probability;
      if (share.probability > best.probability) best = share;
    }
    poll.votes.push_back({number, kNoLane, each.weight * std::max(off_road, 0.0), true});
    poll.lanes.push_back(best.probability > off_road ? lane_of(best.way) : kNoLane);
    poll.variance += each.weight * each.variance_across();
    poll.speed += each.weight * each.state[kVelocity].norm();
    poll.near_edge += each.weight * (keeps_lane(each.mode) && each.mode != Mode::kCentred);
    poll.drift += each.weight * level(each.state[kDrift], priors.usual_lane_width / 2);
    const Regime& regime = priors.regimes[each.regime];
    poll.roughness += each.weight * std::log(regime.white * typical_size(regime, each.sizes) + priors.least_white);
  }
  look_around(heaviest(mixture.hypotheses), road, priors, poll);
  return poll;
}

Answer answer(const Mixture& mixture, const Poll& poll, const Road& road, double doubt, double astray_doubt,
              const Priors& priors) {
  if (poll.lanes.size() != mixture.hypotheses.size()) throw std::invalid_argument("the poll is another mixture's");
  Answer result;
  result.dominant = static_cast<int>(&heaviest(mixture.hypotheses) - mixture.hypotheses.data());
  Shares& tally = result.candidates = {{kNoLane, 0}};
  double spread = 0;
  for (const Vote& vote : poll.votes) {
    const double doubted = vote.weight * (vote.is_astray ? astray_doubt : doubt);
    share_of(tally, vote.lane) += vote.weight - doubted;
    spread += doubted;
  }
  for (const auto& [lane, share] : poll.around) share_of(tally, lane) += spread * share;
  double total = 0;
  for (const auto& entry : tally) total += entry.second;
  for (auto& entry : tally) entry.second /= total;
  result.off_road_probability = tally[0].second;
  std::stable_sort(tally.begin(), tally.end(), [](auto& a, auto& b) { return a.second > b.second; });
  std::tie(result.lane, result.probability) = tally[0];
  const auto is_unlisted = [&](auto& entry) { return entry.first == kNoLane || entry.second < priors.least_listed; };
  tally.erase(std::remove_if(tally.begin(), tally.end(), is_unlisted), tally.end());

  place(mixture, poll.votes, road, priors, result);
  result.covariance += isotropic(square(spread * priors.doubt_sigma)) +
                       outer(mixture.hypotheses[result.dominant].state[kVelocity] * priors.lag_jitter);
  return result;
}

}  // namespace lane_hmm
