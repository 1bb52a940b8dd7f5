#include "motion.hpp"

#include <utility>

namespace lane_hmm {
namespace {

constexpr double kSteadyTime = 3000;     // s
constexpr double kCourseTime = 20;       // s
constexpr double kHabitTime = 3000;      // s
constexpr double kHabitShare = 0.25;     // of the lane keeping's variance
constexpr double kAccelerationTime = 1;  // s for which an acceleration lasts
constexpr double kNewModeScale = 2;      // of the reported variance
constexpr double kStampSigma = 0.005;    // s
constexpr double kUnknownSpeed = 20;     // m/s per axis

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
                Decay::over(step / kCourseTime, Covariance::round(receiver.course_variance())),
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
  motion.course_error = {0, Covariance::round(receiver.course_variance())};
  motion.habit = {0, Covariance::round(habit_variance(settings))};
  motion.jump = true;
  return motion;
}

// F is a diagonal matrix times this shear.
void Motion::glide(Vector& x) const {
  const Vec2 moved = freedom * Vec2{x[kVelocity], x[kVelocity + 1]} * step;
  x[kPosition] += moved.x;
  x[kPosition + 1] += moved.y;
}

Vector Motion::diagonal() const {
  const double moving = jump ? 0 : 1, steady = steady_bias.kept, drifting = drifting_bias.kept;
  return {moving, moving, moving, moving, steady, steady, drifting, drifting, course_error.kept, habit.kept, 1};
}

Vector Motion::apply(Vector x) const {
  glide(x);
  const Vector kept = diagonal();
  for (int i = 0; i < kStateSize; ++i) x[i] *= kept[i];
  return x;
}

// P' = F P Fᵀ + Q. The acceleration is constant within a step, so the vehicle covers the mean of both velocities.
void Motion::predict(State& state) const {
  state.mean = apply(state.mean);
  Matrix& covariance = state.covariance;
  for (Vector& row : covariance) glide(row);
  for (const auto& [axis, direction] : {std::pair{0, Vec2{1, 0}}, {1, Vec2{0, 1}}}) {
    add_scaled(covariance[kPosition + axis], state.covariance_with(gauge(freedom * direction, kVelocity)), step);
  }
  const Vector kept = diagonal();
  for (int i = 0; i < kStateSize; ++i) {
    for (int j = 0; j < kStateSize; ++j) covariance[i][j] *= kept[i] * kept[j];
  }

  state.add_noise(kSteadyBias, kSteadyBias, steady_bias.noise);
  state.add_noise(kDriftingBias, kDriftingBias, drifting_bias.noise);
  state.covariance[kCourseError][kCourseError] += course_error.noise.xx;
  state.covariance[kHabit][kHabit] += habit.noise.xx;
  if (jump) {
    state.add_noise(kPosition, kPosition, Covariance::round(1));  // until the fix replaces it
    state.add_noise(kVelocity, kVelocity, Covariance::round(square(kUnknownSpeed)));
    return;
  }
  state.mean[kPosition] += shift.x;
  state.mean[kPosition + 1] += shift.y;
  state.add_noise(kPosition, kPosition, freedom * (velocity_noise * square(step / 2)) + shift_noise +
                                            Covariance::outer(state[kVelocity] * kStampSigma));
  state.add_noise(kPosition, kVelocity, freedom * (velocity_noise * step / 2));
  state.add_noise(kVelocity, kPosition, freedom * (velocity_noise * step / 2));
  state.add_noise(kVelocity, kVelocity, Covariance::round(velocity_noise));
}

}  // namespace lane_hmm
