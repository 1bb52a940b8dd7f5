// The measurement model of a fix's velocity.
#pragma once

#include "measurements/receiver.hpp"

namespace lane_hmm {

// z = v - τ a + drift rate + the course error, to the left, where τ is the velocity's delay.
// A receiver that filters its solution reports its drift as motion.
class VelocityUpdate {
 public:
  VelocityUpdate(const Hypothesis& hypothesis, const Fix& fix, const Odometry& odometry, const Priors& priors)
      : fix_(fix),
        acceleration_(acceleration(hypothesis, fix, odometry)),
        value_(*fix.velocity + acceleration_ * priors.velocity_delay) {
    const Gaussian& state = hypothesis.state;
    const double delay = priors.velocity_delay + state.mean[kVelocityDelay];
    noise_ = (fix.velocity_covariance + isotropic(square(priors.regimes[hypothesis.regime].velocity))) / fix.samples +
             outer(acceleration_ * (priors.lag_jitter + std::abs(delay) / 2));
    const SparseRow x = row({1, 0}), y = row({0, 1});
    innovation = value_ - Vec2(x.dot(state.mean), y.dot(state.mean));
    covariance = state.spread(x, y) + noise_;
  }

  // With the noise of one fix. The update has more, as fixes that follow soon repeat each other.
  double likelihood() const { return normal_density(covariance - noise_ * (1 - fix_.samples), innovation); }

  void apply(Gaussian& state) const {
    state.update([this](const Vec2& axis) { return row(axis); }, value_, noise_);
  }

  Vec2 innovation;
  Mat2 covariance;

 private:
  // Odometry gives it without the velocity's own noise.
  static Vec2 acceleration(const Hypothesis& hypothesis, const Fix& fix, const Odometry& odometry) {
    if (!odometry.distance || !odometry.turn || !hypothesis.has_heading()) return fix.acceleration;
    const double turn_rate = odometry.yaw_rate - hypothesis.state.mean[kGyroBias];
    return facing(hypothesis.heading * hypothesis.gear, {odometry.acceleration, odometry.speed * turn_rate});
  }

  SparseRow row(const Vec2& axis) const {
    return SparseRow()
        .add(kVelocity, axis)
        .add(kDriftRate, axis)
        .add(kCourseError, axis.dot(left_of(*fix_.velocity)))
        .add(kVelocityDelay, -axis.dot(acceleration_));
  }

  const Fix& fix_;
  const Vec2 acceleration_, value_;
  Mat2 noise_;
};

}  // namespace lane_hmm
