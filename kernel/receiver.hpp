// What this receiver's errors are like. It reports their size; how fast they change is learned while driving.
#pragma once

#include "observation.hpp"

namespace lane_hmm {

// The mean of the latest samples, which starts from a prior value.
class RunningMean {
 public:
  explicit RunningMean(double prior = 0, double prior_samples = 1) : value_(prior), samples_(prior_samples) {}

  double value() const { return value_; }
  void add(double sample, double memory) {
    samples_ = std::min(samples_ + 1, memory);
    value_ += (sample - value_) / samples_;
  }

 private:
  double value_, samples_;
};

class Receiver {
 public:
  explicit Receiver(double bias_time) : bias_time_(bias_time) {}

  void update(const Observation& fix);

  double step() const { return step_; }            // s since the fix before; 0 at the first
  bool changed_mode() const { return changed_; }   // RTK gained or lost, say: the old bias is void
  bool standing() const { return standing_; }
  bool contradicted() const;  // for seconds, the positions have moved sideways as the velocities have not
  Vec2 acceleration() const { return acceleration_; }
  Vec2 shift() const { return shift_; }  // of the position, beyond what the velocities say
  Covariance shift_noise() const;

  Covariance reported() const { return shape_ * variance_; }
  Covariance white_noise() const;
  Covariance steady_bias() const;
  Covariance drifting_bias() const;
  Covariance unreported_velocity_noise() const;
  double course_variance() const;

 private:
  void take_accuracy(Covariance reported);
  void follow_motion(const Observation& fix, Vec2 moved);
  bool is_isolated_surprise(Vec2& residual, double expected_variance);
  void learn_with_velocity(const Observation& fix, Vec2 moved);
  void learn_from_positions(Vec2 moved);
  void learn_drift(Vec2 residual, double noise);
  double slip_angle() const;
  double white_variance() const;
  double drifting_variance() const;

  double bias_time_;
  std::optional<Observation> last_;
  double step_ = 0;
  bool changed_ = false, standing_ = false, slow_ = false;
  Vec2 acceleration_, shift_, creep_;

  Covariance shape_;
  double variance_ = 0, mode_variance_ = 0, velocity_variance_ = 0;

  RunningMean white_, drifting_;  // as shares of the reported variance
  double lag_ = 0, lag_evidence_ = 0;
  double slipped_ = 0, covered_ = 0;  // m lately, to the left of the velocity and along it
  double surprises_ = 0;

  std::optional<Vec2> last_residual_, last_chord_;
  Vec2 block_residual_;
  double block_time_ = 0, block_noise_ = 0;
};

}  // namespace lane_hmm
