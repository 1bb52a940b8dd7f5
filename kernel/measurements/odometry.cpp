// What odometry tells beyond the prediction that it drives.
#include "filter/prediction.hpp"
#include "measurements/updates.hpp"

namespace lane_hmm {
namespace {

SparseRow velocity_row(const Vec2& axis) { return SparseRow().add(kVelocity, axis); }

// Δψ / T = b + noise. Some gyros say exactly 0 at a stop, which tells nothing.
void update_at_rest(Gaussian& state, double turn, double duration, const Priors& priors) {
  const double innovation = turn / duration - state.mean[kGyroBias], noise = square(priors.heading_walk) / duration;
  if (turn != 0 && square(innovation) < kSurprise * (state.covariance(kGyroBias, kGyroBias) + noise)) {
    state.update(SparseRow().add(kGyroBias, 1), innovation, noise);
  }
}

// uᵀ v = (1 + k) |s + τ a| + noise, along the direction of travel u.
void update_speed(Hypothesis& hypothesis, const Odometry& odometry, const Priors& priors) {
  Gaussian& state = hypothesis.state;
  const double speed = odometry.speed + (priors.speed_delay + state.mean[kSpeedDelay]) * odometry.acceleration;
  const double scale = 1 + state.mean[kSpeedScale], gain = speed < 0 ? -odometry.acceleration : odometry.acceleration;
  const Vec2 velocity = state[kVelocity];
  const Vec2 ahead = hypothesis.heading * (speed * hypothesis.gear < 0 ? -1 : 1);
  const Vec2 travel =
      velocity.norm() > priors.moving_speed && velocity.dot(ahead) >= 0 ? Vec2(velocity.normalized()) : ahead;
  if (travel.squaredNorm() == 0) {  // in any direction, so the speed only bounds the velocity's variance
    const double bound = square(speed) / 2 + square(priors.steering_speed),
                 variance = state.block(kVelocity).trace() / 2;
    if (variance > 2 * bound) state.update(velocity_row, Vec2::Zero(), isotropic(1 / (1 / bound - 1 / variance)));
    return;
  }
  const double innovation = std::abs(speed) * scale - travel.dot(velocity);
  // The direction is uncertain too, and a turn would be taken for a change of speed.
  const double swing = variance_along(state.block(kVelocity), left_of(travel)) / std::max(std::abs(speed), 1.0);
  state.update(SparseRow().add(kVelocity, travel).add(kSpeedScale, -std::abs(speed)).add(kSpeedDelay, -scale * gain),
               innovation, priors.speed_variance(odometry.acceleration) + square(swing));
}

}  // namespace

void update_odometry(Mixture& mixture, const Priors& priors) {
  const double duration = mixture.motion.duration;
  const Odometry& odometry = mixture.motion.odometry;
  for (Hypothesis& hypothesis : mixture.hypotheses) {
    Gaussian& state = hypothesis.state;
    if (odometry.creeps && duration > 0) {
      const double noise = square(priors.moving_speed) * std::max(priors.acceleration_time / duration, 1.0);
      state.update(velocity_row, Vec2::Zero(), isotropic(noise));
    }
    if (odometry.is_standing() || odometry.creeps) {
      if (odometry.turn && duration > 0) update_at_rest(state, *odometry.turn, duration, priors);
    } else if (odometry.distance && !is_dead_reckoned(hypothesis, mixture.motion, priors)) {
      update_speed(hypothesis, odometry, priors);
    }
    const double backwards = -hypothesis.heading.dot(state[kVelocity]);
    if (backwards > 0) hypothesis.weight *= std::exp(-backwards * duration / priors.reverse_length);
    // Nobody reverses this fast, so the vehicle faces the other way.
    if (backwards > priors.fastest_reverse) {
      state.mean[kHeading] += M_PI;
      hypothesis.heading *= -1;
      hypothesis.gear = odometry.speed < 0 ? -1 : 1;
      hypothesis.parent = -1;
    }
  }
}

}  // namespace lane_hmm
