// The measurement model of a fix's velocity.
#pragma once

#include "measurements/receiver.hpp"

namespace lane_hmm {

// z = v + drift rate + the course error, to the left. A receiver that filters its solution reports its drift as motion.
class VelocityUpdate {
 public:
  VelocityUpdate(const Hypothesis& hypothesis, const Fix& fix, const Priors& priors) : fix_(fix) {
    const Gaussian& state = hypothesis.state;
    const double repeats = fix.interval > 0 ? std::max(priors.repeat_time / fix.interval, 1.0) : 1;
    noise_ = (fix.velocity_covariance + isotropic(square(priors.regimes[hypothesis.regime].velocity))) * repeats +
             outer(fix.lag_error);
    const SparseRow x = row({1, 0}), y = row({0, 1});
    const Vector with_x = x.combine_columns(state.covariance);
    innovation = *fix.velocity - Vec2(x.dot(state.mean), y.dot(state.mean));
    covariance << x.dot(with_x), y.dot(with_x), y.dot(with_x), y.variance(state.covariance);
    covariance += noise_;
  }

  void apply(Gaussian& state) const {
    state.update([this](const Vec2& axis) { return row(axis); }, *fix_.velocity, noise_);
  }

  Vec2 innovation;
  Mat2 covariance;

 private:
  SparseRow row(const Vec2& axis) const {
    return SparseRow().add(kVelocity, axis).add(kDriftRate, axis).add(kCourseError, axis.dot(left_of(*fix_.velocity)));
  }

  const Fix& fix_;
  Mat2 noise_;
};

}  // namespace lane_hmm
