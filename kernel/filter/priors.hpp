// A copy of the Python side's priors and settings, by name. Their values and meanings are in model/bias/priors.py.
#pragma once

#include "geometry/plane.hpp"

// clang-format off
#define LANE_HMM_PRIORS(X) \
  X(acceleration_sigma) X(acceleration_time) X(alongside_length) X(altitude_sigma) X(altitude_time) X(antenna_forward) \
  X(antenna_left) X(bias_time) X(calibration_limit) X(calibration_time) X(calm_switch_rate) X(camera_delay) \
  X(camera_forward) X(camera_left) X(camera_offset) X(camera_scale) X(changing_speed) X(changing_sway) X(course_time) \
  X(datum_sigma) X(distance_walk) X(doubt_off_road) X(doubt_sigma) X(drift_rate_time) X(edge_overhang) X(error_time) \
  X(false_line_density) X(false_line_rate) X(false_line_time) X(fastest_reverse) X(first_trouble) X(found_manoeuvring) \
  X(full_pace) X(gyro_bias) X(habit_share) X(heading_baseline) X(heading_walk) X(jerk_sigma) X(keeping_sway) \
  X(known_heading_sigma) X(lag_jitter) X(lag_sigma) X(lane_change_interval) X(lane_keeping_sigma) X(lane_lost) \
  X(largest_calm_sigma) X(largest_drift) X(least_branch) X(least_fit) X(least_listed) X(least_rival) X(least_step) \
  X(least_weight) X(least_white) X(leave_rate) X(line_sigma) X(loose_drivers) X(loose_edge_share) X(loose_speed_power) \
  X(manoeuvre_rate) X(map_sigma) X(merge_distance) X(merge_ratio) X(mode_change) X(most_hypotheses) X(moving_speed) \
  X(odometry_slip) X(oncoming) X(onset_rate) X(outlier) X(overlap_heading_sigma) X(overtaking_time) X(recovered_sigma) \
  X(reverse_length) X(reversing) X(same_datum) X(settle_rate) X(size_spread) X(slip_sigma) X(slip_walk) \
  X(solid_crossing) X(speed_delay) X(speed_scale) X(speed_sigma) X(stamp_sigma) X(standing_pace) X(standing_speed) \
  X(stay_share) X(steady_share) X(steady_time) X(steering_slack) X(steering_speed) X(step_ends) X(step_rate) \
  X(swapped_camera) X(swerve) X(swerve_scale) X(tidy_edge_share) X(trouble_memory) X(troubled_switch_rate) \
  X(turn_slip) X(turn_walk) X(turning_density) X(turning_radius) X(unlinked) X(usual_lane_width) X(vehicle_width) \
  X(velocity_delay) X(wander_length) X(width_sigma) X(wild_range) X(wrong_line_type) X(yaw_rate_delay)
// clang-format on

namespace lane_hmm {

constexpr int kSizeCount = 6;
using Sizes = Eigen::Array<double, kSizeCount, 1>;

struct Regime {
  bool troubled;
  double share, size_time, drift_time, white, drift_rate, velocity, course;
  Sizes log_sizes, variances;
};

struct Start {
  int regime;
  double share, scale, map_scale, drift;
};

struct Priors {
#define LANE_HMM_DECLARE(name) double name;
  LANE_HMM_PRIORS(LANE_HMM_DECLARE)
#undef LANE_HMM_DECLARE
  std::vector<Regime> regimes;
  std::vector<Start> starts;
  int stepped_regime;

  Vec2 antenna() const { return {antenna_forward, antenna_left}; }
  double error_pace(double speed) const { return std::clamp(speed / full_pace, standing_pace, 1.0); }
  double speed_variance(double acceleration) const { return square(speed_sigma) + square(lag_jitter * acceleration); }
  double habit_variance() const { return habit_share * square(lane_keeping_sigma); }
  double stay_variance() const { return stay_share * square(lane_keeping_sigma); }
  double wander_variance() const { return (1 - habit_share - stay_share) * square(lane_keeping_sigma); }
};

}  // namespace lane_hmm
