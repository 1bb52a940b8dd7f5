// The receiver's error: fix = antenna + steady error + drift + white noise, in one of several regimes.
#pragma once

#include "filter/road.hpp"

namespace lane_hmm {

struct Fix {
  Vec2 position;
  Mat2 covariance;  // as reported
  std::optional<Vec2> velocity;
  Mat2 velocity_covariance;
  Vec2 acceleration;  // by which the velocity's delay shows
  std::optional<double> altitude;
  Vec2 lever_arm;
  double interval;                         // since the fix before
  double switch_interval;                  // since a change of regime was last tried, or 0 to try none without cause
  double jump;                             // the probability that the vehicle is not where the fixes before it said
  double timing;                           // s, the sigma of its stamp
  double samples;                          // how much of an independent sample its likelihood counts as
  std::optional<double> previous_sigma{};  // where the reported accuracy has just changed much
  Mat2 rounding = Mat2::Zero();            // the covariance of the digits that the position lacks

  double sigma() const { return std::sqrt(covariance.trace() / 2); }
};

// A rate or probability between its value for a calm receiver and for one in trouble.
inline double by_trouble(double calm, double troubled, double trouble) { return calm + (troubled - calm) * trouble; }

// The variance of the steady error that a receiver with this reported sigma has, apart from the map's.
inline double steady_variance(double reported_sigma, const Priors& priors) {
  return priors.steady_share * square(std::min(reported_sigma, priors.largest_calm_sigma));
}

// The likelihood of each size of this regime, given only the reported accuracy, which says nothing in trouble.
inline Sizes sizes_as_reported(const Regime& regime, const Fix& fix, const Priors& priors) {
  const Sizes apart = (regime.log_sizes - std::log(fix.sigma())) / priors.size_spread * !regime.troubled;
  const Sizes likelihood = (1 + apart.square() / 4).inverse().cube();
  return likelihood / likelihood.sum();
}

// Each hypothesis's belief comes down to one size for its Kalman filter: the geometric mean.
inline double typical_size(const Regime& regime, const Sizes& sizes) {
  return std::exp((sizes * regime.log_sizes).sum());
}

// R: the white noise, the rounding, and the stamp's error along the velocity.
inline Mat2 position_noise(const Regime& regime, double size, const Hypothesis& hypothesis, const Fix& fix,
                           const Priors& priors) {
  const Mat2 shape = fix.covariance * (1.8 / fix.covariance.trace()) + isotropic(0.1);  // never a line
  const double admitted = (1 - priors.steady_share) * std::max(fix.sigma() - priors.largest_calm_sigma, 0.0);
  return shape * (square(regime.white * size) + square(priors.least_white) + square(admitted)) + fix.rounding +
         (outer(hypothesis.state[kVelocity]) + hypothesis.state.block(kVelocity)) * square(fix.timing);
}

// The time update of the error and of the belief about its size, over the interval since the fix before.
// The steady error walks and does not decay, so time alone never argues against a large one.
class ErrorAgeing {
 public:
  ErrorAgeing(const Fix& fix, const Priors& priors)
      : steady_walk_(2 * steady_variance(fix.sigma(), priors) * fix.interval / priors.steady_time),
        course_kept_(std::exp(-fix.interval / priors.course_time)),
        trouble_kept_(std::exp(-fix.interval / priors.trouble_memory)) {
    regimes_.reserve(priors.regimes.size());
    for (const Regime& regime : priors.regimes) {
      const double renewed = chance(fix.interval / regime.drift_time);
      regimes_.push_back({sizes_as_reported(regime, fix, priors), 1 - renewed, renewed * (2 - renewed),
                          fix.previous_sigma ? priors.mode_change : chance(fix.interval / regime.size_time),
                          (1 - square(course_kept_)) * square(regime.course)});
    }
  }

  void apply(Hypothesis& hypothesis) const {
    const InRegime& regime = regimes_[hypothesis.regime];
    hypothesis.disturb_pair(kSteadyError, 1, steady_walk_);
    hypothesis.disturb_pair(kDrift, regime.drift_kept, 0);
    hypothesis.disturb(kCourseError, course_kept_, regime.course_walk);
    hypothesis.sizes += regime.redrawn * (regime.reported - hypothesis.sizes);
    hypothesis.trouble *= trouble_kept_;
  }

  const Sizes& reported(int regime) const { return regimes_[regime].reported; }
  // The share of the drift's variance that is new. It depends on the size, so `apply` leaves it to the caller.
  double drift_walk(int regime) const { return regimes_[regime].drift_walk; }

 private:
  struct InRegime {
    Sizes reported;
    double drift_kept, drift_walk, redrawn, course_walk;
  };

  const double steady_walk_, course_kept_, trouble_kept_;
  std::vector<InRegime> regimes_;
};

// The probability of passing from the hypothesis's regime into another within this interval.
inline double switch_probability(const Hypothesis& hypothesis, int regime, double interval, const Priors& priors) {
  const Regime &from = priors.regimes[hypothesis.regime], &to = priors.regimes[regime];
  const double onset = by_trouble(priors.onset_rate, priors.troubled_switch_rate, square(hypothesis.trouble));
  const double rate = from.troubled ? priors.troubled_switch_rate : to.troubled ? onset : priors.calm_switch_rate;
  return chance(rate * interval * to.share);
}

}  // namespace lane_hmm
