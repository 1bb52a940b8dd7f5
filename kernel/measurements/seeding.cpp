// Finding the vehicle from one fix: at the start of a trip, after a gap, and in case it is lost.
#include "measurements/calibration.hpp"
#include "measurements/updates.hpp"
#include "measurements/velocity.hpp"

namespace lane_hmm {
namespace {

constexpr double kUnknownSpeed = 20;  // m/s per axis

void forget_motion(Hypothesis& hypothesis, const Fix& fix, const Priors& priors) {
  hypothesis.heading = hypothesis.trail = Vec2::Zero();
  hypothesis.disturb_pair(kVelocity, 0, square(kUnknownSpeed));
  hypothesis.disturb_pair(kDriftRate, 0, square(priors.regimes[hypothesis.regime].drift_rate));
  hypothesis.disturb(kHeading, 0, square(M_PI));
  if (fix.velocity) VelocityUpdate(hypothesis, fix, {}, priors).apply(hypothesis.state);
}

}  // namespace

// p = z - error - noise, worked out directly: a Kalman update from a vast variance would lose RTK's digits.
void relocate(Hypothesis& hypothesis, const Fix& fix, const Priors& priors) {
  hypothesis.mode = Mode::kUnknown;
  hypothesis.way = kNoDirectedLane;
  hypothesis.parent = -1;
  hypothesis.outlier = 0;
  hypothesis.datum_variance = kInfinity;
  Gaussian& state = hypothesis.state;
  Matrix& covariance = state.covariance;
  state.mean.segment<2>(kPosition) = hypothesis.position_before = fix.position - state.error();
  covariance.middleCols<2>(kPosition) = -covariance.middleCols<2>(kSteadyError) - covariance.middleCols<2>(kDrift);
  covariance.middleRows<2>(kPosition) = -covariance.middleRows<2>(kSteadyError) - covariance.middleRows<2>(kDrift);
  const Regime& regime = priors.regimes[hypothesis.regime];
  state.add_noise(kPosition, position_noise(regime, typical_size(regime, hypothesis.sizes), hypothesis, fix, priors));
}

void seed(Mixture& mixture, const Fix& fix, double weight, bool is_reset, const Priors& priors) {
  mixture.altitude = fix.altitude;
  mixture.lever_arm = fix.lever_arm;
  Hypothesis blank;
  if (mixture.hypotheses.empty()) {
    blank.trouble = is_reset ? 1 : priors.first_trouble;
    blank.swapped = priors.swapped_camera;
    blank.loose_driver = priors.loose_drivers;
    for (const Calibration& each : calibrations(priors)) blank.disturb(each.index, 0, square(each.sigma));
    blank.disturb(kHabit, 0, priors.habit_variance());
    forget_motion(blank, fix, priors);
  } else {
    blank = heaviest(mixture.hypotheses);
    weight *= blank.weight;
  }
  blank.resets += is_reset;
  for (const Start& start : priors.starts) {
    const Regime& regime = priors.regimes.at(start.regime);
    Hypothesis& fresh = mixture.hypotheses.emplace_back(blank);
    fresh.weight = weight * start.share * (regime.troubled ? priors.first_trouble : 1 - priors.first_trouble);
    fresh.regime = start.regime;
    fresh.sizes = sizes_as_reported(regime, fix, priors);
    fresh.map_variance = square(start.map_scale * priors.map_sigma);
    const double calm = square(start.scale) * steady_variance(fix.sigma(), priors);
    fresh.disturb_pair(kSteadyError, 0, calm + fresh.map_variance);
    fresh.disturb_pair(
        kDrift, 0,
        square(start.drift) + std::min(calm, steady_variance(fix.sigma(), priors)) * (1 / priors.steady_share - 1));
    fresh.disturb(kCourseError, 0, square(regime.course));
    fresh.disturb_pair(kDriftRate, 0, square(regime.drift_rate));
    relocate(fresh, fix, priors);
    if (is_reset) forget_motion(mixture.hypotheses.emplace_back(Hypothesis(fresh)), fix, priors);  // it may be lost too
  }
}

void carry_over(Mixture& mixture, const Fix& fix, const Priors& priors) {
  mixture.motion = {}, mixture.least_weight = 0;
  const ErrorAgeing ageing(fix, priors);
  for (Hypothesis& hypothesis : mixture.hypotheses) {
    ageing.apply(hypothesis);
    const double size = typical_size(priors.regimes[hypothesis.regime], hypothesis.sizes);
    hypothesis.disturb_pair(kDrift, 1, square(size) * ageing.drift_walk(hypothesis.regime));
    hypothesis.ancestor = -1;
    forget_motion(hypothesis, fix, priors);
    relocate(hypothesis, fix, priors);
  }
}

}  // namespace lane_hmm
