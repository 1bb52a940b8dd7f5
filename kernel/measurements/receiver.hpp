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
  double trouble;                          // what the reported accuracy or an outage suggests, from 0 to 1
  double jump;                             // the probability that the vehicle is not where the fixes before it said
  double timing;                           // s, the sigma of its stamp against the odometry's
  double samples;                          // how much of an independent sample its likelihood counts as
  std::optional<double> previous_sigma{};  // where the reported accuracy has just changed much

  double sigma() const { return std::sqrt(covariance.trace() / 2); }
};

// The variance of the steady error that a receiver with this reported sigma has, apart from the map's.
double steady_variance(double reported_sigma, const Priors& priors);

// The likelihood of each size of this regime, given only the reported accuracy. It sums to 1.
Sizes sizes_as_reported(const Regime& regime, const Fix& fix, const Priors& priors);

// How well the regime can suit the reported accuracy, up to 1: RTK is never noisy.
double plausibility(const Regime& regime, const Fix& fix, const Priors& priors);

// Each hypothesis's belief comes down to one size for its Kalman filter: the geometric mean.
double typical_size(const Regime& regime, const Sizes& sizes);

// R: the white noise, and that of the stamp along the velocity.
Mat2 position_noise(const Regime& regime, double size, const Hypothesis& hypothesis, const Fix& fix,
                    const Priors& priors);

// The time update of the error and of the belief about its size, over the interval since the fix before.
void age_error(Hypothesis& hypothesis, const Fix& fix, const Sizes& reported_sizes, const Priors& priors);

// The probability of passing from the hypothesis's regime into another within this interval.
double switch_probability(const Hypothesis& hypothesis, int regime, double interval, const Priors& priors);

// The density of the error as a whole: Student's t, as wide as the reported accuracy suggests.
double error_density(const Hypothesis& hypothesis, const Fix& fix, const Priors& priors);

// How much of a new sample of that density this fix holds. Multipath changes with the place, and a steady error never.
double error_samples(const Hypothesis& best, const Fix& fix, double pace, const Priors& priors);

// The weight of the hypotheses in troubled regimes, each as far as its drift is large enough to matter.
double troubled_share(const Mixture& mixture, const Priors& priors);

// The weight of those that run beside the lanes, which is also what a drift looks like.
double beside_share(const Mixture& mixture, Road& road, const Priors& priors);

// A rate or probability between its value for a calm receiver and for one in trouble.
inline double by_trouble(double calm, double troubled, double trouble) { return calm + (troubled - calm) * trouble; }

}  // namespace lane_hmm
