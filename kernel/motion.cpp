#include "motion.hpp"

namespace lane_hmm {
namespace {

constexpr double kSteadyTime = 3000;       // s
constexpr double kHabitTime = 3000;        // s
constexpr double kHabitShare = 0.45;       // of the lane keeping's variance
constexpr double kAccelerationTime = 1;    // s for which an acceleration lasts
constexpr double kNewModeScale = 2;        // of the reported variance
constexpr double kUnknownSpeed = 20;       // m/s per axis

}  // namespace

double habit_variance(const Settings& settings) { return kHabitShare * square(settings.lane_keeping_sigma); }

Motion Motion::ordinary(const Receiver& receiver, const Settings& settings, Vec2 heading) {
  const double step = receiver.step();
  // Wheels do not slide sideways, so at a standstill all sideways movement of the fix is drift.
  const bool held = receiver.standing() && heading.squared_norm() > 0;
  Motion motion{step,
                held ? Covariance::outer(heading) : Covariance::round(1),
                receiver.shift(),
                receiver.shift_noise(),
                square(settings.acceleration_sigma) * step * std::max(step, kAccelerationTime),
                Decay::over(step / kSteadyTime, receiver.steady_bias()),
                Decay::over(step / settings.bias_time, receiver.drifting_bias()),
                Decay::over(step / kHabitTime, Covariance::round(habit_variance(settings)))};
  if (receiver.changed_mode()) {
    motion.steady_bias = {0, receiver.steady_bias() * kNewModeScale};
    motion.drifting_bias = {0, receiver.drifting_bias() * kNewModeScale};
  }
  return motion;
}

Motion Motion::fresh_start(const Receiver& receiver, const Settings& settings, double scale) {
  Motion motion{};
  motion.steady_bias = {0, receiver.steady_bias() * square(scale)};
  motion.drifting_bias = {0, receiver.drifting_bias() * std::min(square(scale), 1.0)};
  motion.habit = {0, Covariance::round(habit_variance(settings))};
  motion.jump = true;
  return motion;
}

Vector Motion::apply(Vector x) const {
  const Vec2 moved = freedom * Vec2{x[kVelocity], x[kVelocity + 1]} * step;
  x[kPosition] += moved.x;
  x[kPosition + 1] += moved.y;
  for (int axis : {0, 1}) {
    if (jump) x[kPosition + axis] = x[kVelocity + axis] = 0;
    x[kSteadyBias + axis] *= steady_bias.kept;
    x[kDriftingBias + axis] *= drifting_bias.kept;
  }
  x[kHabit] *= habit.kept;
  return x;
}

// P' = F P Fᵀ + Q. The acceleration is constant within a step, so the vehicle covers the mean of both velocities.
void Motion::predict(State& state) const {
  state.mean = apply(state.mean);
  Matrix transposed;
  for (int i = 0; i < kStateSize; ++i) {
    const Vector row = apply(state.covariance[i]);
    for (int j = 0; j < kStateSize; ++j) transposed[j][i] = row[j];
  }
  for (int i = 0; i < kStateSize; ++i) state.covariance[i] = apply(transposed[i]);

  state.add_noise(kSteadyBias, kSteadyBias, steady_bias.noise);
  state.add_noise(kDriftingBias, kDriftingBias, drifting_bias.noise);
  state.covariance[kHabit][kHabit] += habit.noise.xx;
  if (jump) {
    state.add_noise(kPosition, kPosition, Covariance::round(1));  // until the fix replaces it
    state.add_noise(kVelocity, kVelocity, Covariance::round(square(kUnknownSpeed)));
    return;
  }
  state.mean[kPosition] += shift.x;
  state.mean[kPosition + 1] += shift.y;
  state.add_noise(kPosition, kPosition, freedom * (velocity_noise * square(step / 2)) + shift_noise);
  state.add_noise(kPosition, kVelocity, freedom * (velocity_noise * step / 2));
  state.add_noise(kVelocity, kPosition, freedom * (velocity_noise * step / 2));
  state.add_noise(kVelocity, kVelocity, Covariance::round(velocity_noise));
}

}  // namespace lane_hmm
