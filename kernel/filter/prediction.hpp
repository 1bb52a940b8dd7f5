// The time update: constant velocity, or dead reckoning where a gyro gives the turn.
#pragma once

#include "filter/hypothesis.hpp"

namespace lane_hmm {

// A motion, linearised at one hypothesis: x' = f(x),  P' = F P Fᵀ + Q.
class Transition {
 public:
  Transition(const Hypothesis& hypothesis, const Motion& motion, const Priors& priors);

  void apply(Gaussian& state) const;
  Matrix times_transpose(const Matrix& matrix) const;  // M Fᵀ

 private:
  void coast(const Hypothesis& hypothesis, const Motion& motion, const Priors& priors);
  void dead_reckon(const Hypothesis& hypothesis, const Motion& motion, const Priors& priors);
  void set_pair(Index pair, const Vec2& value, std::initializer_list<std::pair<int, Vec2>> derivatives);
  void add_derivative(Index pair, int index, const Vec2& derivative);

  static constexpr int kMoving = kHeading + 1;  // the states after these only take a random walk

  Vector mean_, walk_;
  std::array<SparseRow, kMoving> rows_;
  Eigen::Matrix<double, kMoving, kMoving> noise_ = Eigen::Matrix<double, kMoving, kMoving>::Zero();
};

// Of a velocity that is clearly not zero, or else infinite.
double course_variance(const Gaussian& state, const Priors& priors);

// Whether this motion carries the hypothesis on by its heading.
bool is_dead_reckoned(const Hypothesis& hypothesis, const Motion& motion, const Priors& priors);

// The process noise of a manoeuvre or a fault that the motion model does not allow for.
void add_swerve(Gaussian& state, double duration, const Priors& priors);

void predict(Mixture& mixture, const Motion& motion, const Priors& priors);

// The means a moment later or earlier, on an arc: p' = p + T R(Δψ/2) v,  v' = R(Δψ) v,  Δψ = (ω - b) T.
Mixture extrapolate(Mixture mixture, double duration, std::optional<double> yaw_rate);

// The mixture of one step given all measurements, from the filtered and the smoothed mixture of the next.
Mixture smooth(const Mixture& filtered, const Mixture& filtered_next, const Mixture& smoothed_next,
               const Priors& priors);

// Sets `heading` from the state, after the step's measurements.
void follow_heading(Hypothesis& hypothesis, const Motion& motion, const Priors& priors);

}  // namespace lane_hmm
