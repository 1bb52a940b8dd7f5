// What goes into the bias filter. The fields are those of Observation and TrackerConfig in Python.
#pragma once

#include <optional>

#include "plane.hpp"

namespace lane_hmm {

struct Observation {
  double time = 0;
  Vec2 position;
  Covariance position_covariance;
  std::optional<Vec2> velocity;
  Covariance velocity_covariance;
  std::optional<double> z;
  std::optional<double> heading;
  Vec2 lever_arm;
};

struct Settings {
  double acceleration_sigma;
  double lane_keeping_sigma;
  double vehicle_width;
  double lane_change_interval;
  double bias_time;
};

}  // namespace lane_hmm
