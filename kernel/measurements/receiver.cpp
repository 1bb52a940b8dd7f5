#include "measurements/receiver.hpp"

namespace lane_hmm {

double steady_variance(double reported_sigma, const Priors& priors) {
  return priors.steady_share * square(std::min(reported_sigma, priors.largest_calm_sigma));
}

Sizes sizes_as_reported(const Regime& regime, const Fix& fix, const Priors& priors) {
  const Sizes apart =
      (regime.log_sizes - std::log(fix.sigma())) / (regime.troubled ? priors.troubled_size_spread : priors.size_spread);
  const Sizes likelihood = (1 + apart.square() / 4).inverse().cube();
  return likelihood / likelihood.sum();
}

double plausibility(const Regime& regime, const Fix& fix, const Priors& priors) {
  if (regime.troubled) return 1;
  const double reported = std::max(fix.covariance.trace() / 2, priors.regimes[0].variances[0]);
  return std::min(square(priors.error_scale) * reported / regime.variances[0], 1.0);
}

double typical_size(const Regime& regime, const Sizes& sizes) { return std::exp((sizes * regime.log_sizes).sum()); }

Mat2 position_noise(const Regime& regime, double size, const Hypothesis& hypothesis, const Fix& fix,
                    const Priors& priors) {
  const double variance = square(regime.white * size) + square(priors.least_white) +
                          square(priors.admitted_share * std::max(fix.sigma() - priors.admitted_sigma, 0.0));
  const Mat2 shape = fix.covariance * (1.8 / fix.covariance.trace()) + isotropic(0.1);  // never a line
  return shape * variance + outer(hypothesis.state[kVelocity] * fix.timing);
}

void age_error(Hypothesis& hypothesis, const Fix& fix, const Sizes& reported_sizes, const Priors& priors) {
  const double steady = steady_variance(fix.sigma(), priors), whole = steady + hypothesis.map_variance;
  const double renewed = chance(fix.interval / priors.steady_time) * steady / whole;  // the map's part never changes
  hypothesis.disturb_pair(kSteadyError, 1 - renewed, (1 - square(1 - renewed)) * whole);
  const Regime& regime = priors.regimes[hypothesis.regime];
  hypothesis.disturb_pair(kDrift, std::exp(-fix.interval / regime.drift_time), 0);
  const double course_kept = std::exp(-fix.interval / priors.course_time);
  hypothesis.disturb(kCourseError, course_kept, (1 - square(course_kept)) * square(regime.course));
  const double redrawn = fix.previous_sigma ? priors.mode_change : chance(fix.interval / regime.size_time);
  hypothesis.sizes += redrawn * (reported_sizes - hypothesis.sizes);
}

double switch_probability(const Hypothesis& hypothesis, int regime, double interval, const Priors& priors) {
  const Regime &from = priors.regimes[hypothesis.regime], &to = priors.regimes[regime];
  double rate = from.troubled ? priors.troubled_switch_rate : priors.calm_switch_rate;
  if (from.troubled && !to.troubled) rate = priors.recovery_rate;
  if (!from.troubled && to.troubled)
    rate = by_trouble(priors.onset_rate, priors.relapse_rate, square(hypothesis.trouble));
  return chance(rate * interval * to.share);
}

double error_density(const Hypothesis& hypothesis, const Fix& fix, const Priors& priors) {
  const double sigma = std::clamp(fix.sigma(), priors.least_reported_sigma,
                                  std::max(priors.largest_calm_sigma, priors.least_reported_sigma));
  const double scale = square(priors.error_scale * sigma) + hypothesis.map_variance;
  return std::pow(1 + hypothesis.state.error().squaredNorm() / scale, -priors.error_tail) / scale;
}

double error_samples(const Hypothesis& best, const Fix& fix, double pace, const Priors& priors) {
  const Regime& regime = priors.regimes[best.regime];
  const double diffusion = 2 * (square(typical_size(regime, best.sizes)) / regime.drift_time +
                                square(regime.drift_rate) * priors.drift_rate_time);
  return std::min(pace * fix.interval * std::min(diffusion / square(priors.error_renewal), 1 / priors.error_time), 1.0);
}

double troubled_share(const Mixture& mixture, const Priors& priors) {
  double share = 0;
  for (const Hypothesis& each : mixture.hypotheses) {
    if (!priors.regimes.at(each.regime).troubled) continue;
    share += each.weight * std::min((each.state[kDrift].squaredNorm() + each.state.block(kDrift).trace()) /
                                        square(priors.troubling_drift),
                                    1.0);
  }
  return share;
}

double beside_share(const Mixture& mixture, Road& road, const Priors& priors) {
  const auto runs_along = [](const Frame& frame) { return frame.is_abreast() && frame.alignment > 0.95; };
  double share = 0;
  for (const Hypothesis& each : mixture.hypotheses) {
    if (each.way != kNoDirectedLane) continue;
    const std::vector<Frame>& frames = road.frames(each, priors.largest_drift);
    if (std::any_of(frames.begin(), frames.end(), runs_along)) share += each.weight;
  }
  return share;
}

}  // namespace lane_hmm
