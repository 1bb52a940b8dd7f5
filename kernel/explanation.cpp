#include "explanation.hpp"

namespace lane_hmm {
namespace {

constexpr double kSurprise = 7;  // squared sigmas, of both axes

// Probabilities for one fix.
constexpr double kSwerve = 0.01;
constexpr double kWildPosition = 1e-3;
constexpr double kWildVelocity = 1e-4;
// For one second.
constexpr double kErrorStep = 0.01;
constexpr double kJump = 5e-6;  // of the vehicle itself, as in a simulator or a spliced log

constexpr double kSwerveScale = 16;  // of the motion's variances
constexpr double kSwerveJerk = 2;    // m/s³
constexpr double kWildStamp = 0.07;  // s
constexpr double kUsualStep = 1.5;   // reported sigmas; larger steps get rare with the fourth power
constexpr double kUsualJump = 20;    // reported sigmas
constexpr double kStandingSway = 1;  // m/s
constexpr double kLeastWild = 1.5;     // m
constexpr double kWildRange = 5;     // the natural logarithm of the largest wild error over the smallest

// A wild error is as likely to be 1 to 10 m as 10 to 100 m.
double wild_density(Vec2 miss, double least_variance) {
  return 1 / (2 * kPi * kWildRange * (miss.squared_norm() + least_variance));
}

Vector position_row(Vec2 axis) { return gauge(axis, kPosition, kSteadyBias, kDriftingBias); }

}  // namespace

void Explanations::explain(const Hypothesis& parent, int number, const Motion& ordinary, bool unconfirmed) {
  const auto [velocity, position, velocity_miss, miss] = update(parent, number, ordinary, 1);
  if (velocity.squared_sigmas < kSurprise && position.squared_sigmas < kSurprise) return;

  Motion swerve = ordinary;
  swerve.velocity_noise *= kSwerveScale;
  swerve.freedom = Covariance::round(1);
  swerve.shift_noise = swerve.shift_noise + Covariance::round(square(kSwerveJerk * std::pow(swerve.step, 3) / 12)) +
                       Covariance::outer(parent.state[kVelocity] * kWildStamp);
  update(parent, number, swerve, kSwerve);
  if (fix_.velocity) update(parent, number, ordinary, kWildVelocity, Ignoring::kVelocity);
  if (position.squared_sigmas < kSurprise) return;

  Motion error_step = ordinary;
  const Covariance half = Covariance::round(miss.squared_norm() / 4) + Covariance::outer(miss);
  error_step.steady_bias.noise = error_step.steady_bias.noise + half;
  error_step.drifting_bias.noise = error_step.drifting_bias.noise + half;
  // A large error is quick to end.
  const double size = std::min(receiver_.reported().squared_sigmas(miss),
                               receiver_.reported().squared_sigmas(parent.state.bias() + miss)) / square(kUsualStep);
  const double step_rate = kErrorStep / (1 + square(size));
  if (step_rate > kJump / 1000) update(parent, number, error_step, step_rate * ordinary.step);

  if (miss.norm() > kLeastWild) update(parent, number, ordinary, kWildPosition, Ignoring::kPosition);
  // After a jump the velocity is as good as new, and so as likely as any that surprised nobody.
  const double moving_on = fix_.velocity ? 1 / std::sqrt(velocity.variance) : 1;
  const double variance = receiver_.reported().mean_variance();
  const double jump = unconfirmed ? kWildPosition * wild_density(miss, variance)
                                  : kJump * ordinary.step * wild_density(miss, square(kUsualJump) * variance);
  relocate(parent, number, ordinary, jump * moving_on);
}

Hypothesis& Explanations::predicted(const Hypothesis& parent, int number, const Motion& motion, double prior) {
  branches_.push_back({number, motion});
  Hypothesis& branch = updated_.emplace_back(parent);
  branch.weight *= prior;
  branch.wild_fix = 0;
  motion.predict(branch.state);
  return branch;
}

Explanations::Outcome Explanations::update(const Hypothesis& parent, int number, const Motion& motion, double prior,
                                           Ignoring ignoring) {
  Hypothesis& branch = predicted(parent, number, motion, prior);
  State& state = branch.state;
  Outcome outcome;
  if (fix_.velocity) {
    outcome.velocity_miss = *fix_.velocity - state[kVelocity];
    if (ignoring == Ignoring::kVelocity) {
      branch.weight *= wild_density(outcome.velocity_miss, 1);
    } else {
      outcome.velocity = measure_velocity(state);
    }
  } else if (receiver_.standing()) {  // the positions say nothing of a velocity that cannot move them
    state.measure(gauge(branch.heading.left(), kVelocity), 0, square(kStandingSway));
  }
  outcome.position_miss = fix_.position - state.expected_fix();
  if (ignoring == Ignoring::kPosition) {
    branch.weight *= wild_density(outcome.position_miss, receiver_.reported().mean_variance());
    branch.wild_fix = 1;
  } else {
    outcome.position = state.measure(position_row, fix_.position, receiver_.white_noise());
  }
  branch.weight *= (outcome.velocity * outcome.position).density();
  return outcome;
}

Fit Explanations::measure_velocity(State& state) const {
  const auto velocity_row = [leftward = fix_.velocity->left()](Vec2 axis) {
    Vector row = gauge(axis, kVelocity);
    row[kCourseError] = axis.dot(leftward);
    return row;
  };
  return state.measure(velocity_row, *fix_.velocity, fix_.velocity_covariance + receiver_.unreported_velocity_noise());
}

// p = y - b - noise, worked out directly: a Kalman update from a vast variance would lose RTK's digits.
void Explanations::relocate(const Hypothesis& parent, int number, Motion motion, double prior) {
  motion.jump = true;
  Hypothesis& branch = predicted(parent, number, motion, prior);
  branch.manner = Manner::kUnknown;
  branch.course = kNoCourse;
  State& state = branch.state;
  const Vec2 position = fix_.position - state.bias();
  state.redraw(kPosition, position.x, 0);
  state.redraw(kPosition + 1, position.y, 0);
  Matrix& covariance = state.covariance;
  for (int axis : {0, 1}) {
    for (Vector& row : covariance) row[kPosition + axis] = -row[kSteadyBias + axis] - row[kDriftingBias + axis];
  }
  for (int axis : {0, 1}) {
    covariance[kPosition + axis] = {};
    for (int part : {kSteadyBias, kDriftingBias}) add_scaled(covariance[kPosition + axis], covariance[part + axis], -1);
  }
  state.add_noise(kPosition, kPosition, receiver_.white_noise());
  if (fix_.velocity) measure_velocity(state);
}

}  // namespace lane_hmm
