// How the state moves from one fix to the next: x' = F x + u + w.
#pragma once

#include "receiver.hpp"
#include "state.hpp"

namespace lane_hmm {

// A first-order Gauss-Markov process over one step.
struct Decay {
  double kept = 0;
  Covariance noise;

  static Decay over(double steps_of_time_constant, Covariance spread) {
    return {std::exp(-steps_of_time_constant), spread * -std::expm1(-2 * steps_of_time_constant)};
  }
};

struct Motion {
  double step;
  Covariance freedom;  // projects onto the directions in which the vehicle can move
  Vec2 shift;
  Covariance shift_noise;
  double velocity_noise;
  Decay steady_bias, drifting_bias, course_error, habit;
  bool jump = false;  // position and velocity start afresh

  // `heading` is zero while unknown.
  static Motion ordinary(const Receiver& receiver, const Settings& settings, Vec2 heading);

  // A jump after which nothing is known but that the error is about `scale` times the reported one.
  static Motion fresh_start(const Receiver& receiver, const Settings& settings, double scale);

  void glide(Vector& x) const;
  Vector diagonal() const;
  Vector apply(Vector x) const;  // F x
  void predict(State& state) const;
};

double habit_variance(const Settings& settings);

}  // namespace lane_hmm
