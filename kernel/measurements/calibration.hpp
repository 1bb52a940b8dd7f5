// The states that say what each sensor gets slightly wrong.
#pragma once

#include "filter/hypothesis.hpp"

namespace lane_hmm {

enum Sensor { kGnss = 1, kSpeed = 2, kYawRate = 4, kCamera = 8 };  // as in sensors.py

struct Calibration {
  Index index;
  Sensor sensor;
  double known, sigma;  // before anything is learned
};

inline std::array<Calibration, 8> calibrations(const Priors& priors) {
  return {{{kVelocityDelay, kGnss, priors.velocity_delay, priors.lag_sigma},
           {kSpeedDelay, kSpeed, priors.speed_delay, priors.lag_sigma},
           {kYawRateDelay, kYawRate, priors.yaw_rate_delay, priors.lag_sigma},
           {kCameraDelay, kCamera, priors.camera_delay, priors.lag_sigma},
           {kSpeedScale, kSpeed, 1, priors.speed_scale},
           {kGyroBias, kYawRate, 0, priors.gyro_bias},
           {kCameraScale, kCamera, 1, priors.camera_scale},
           {kCameraOffset, kCamera, 0, priors.camera_offset}}};
}

// The value and the sigma of each, by the heaviest hypothesis. What lies far beyond its prior is a fault, and cut off.
inline std::array<Vec2, 8> learned_calibration(const Mixture& mixture, const Priors& priors) {
  std::array<Vec2, 8> learned;
  const Gaussian* state = mixture.hypotheses.empty() ? nullptr : &heaviest(mixture.hypotheses).state;
  auto next = learned.begin();
  for (const auto& [index, sensor, known, sigma] : calibrations(priors)) {
    const double limit = priors.calibration_limit * sigma,
                 variance = state ? state->covariance(index, index) : kInfinity;
    *next++ = {known + (state ? std::clamp(state->mean[index], -limit, limit) : 0),
               std::min(std::sqrt(std::abs(variance)), sigma)};
  }
  return learned;
}

// What was learned about these sensors, a sum of Sensor's values, starts afresh.
inline void forget_calibration(Mixture& mixture, int sensors, const Priors& priors) {
  for (const Calibration& each : calibrations(priors)) {
    if (!(sensors & each.sensor)) continue;
    for (Hypothesis& hypothesis : mixture.hypotheses) hypothesis.disturb(each.index, 0, square(each.sigma));
  }
}

}  // namespace lane_hmm
