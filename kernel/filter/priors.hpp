// A copy of the Python side's priors and settings, by name. Their values and meanings are in model/bias/priors.py.
#pragma once

#include <vector>

#include "geometry/plane.hpp"

// clang-format off
#define LANE_HMM_PRIORS(X) \
  X(acceleration_sigma) X(acceleration_time) X(admitted_share) X(admitted_sigma) X(alongside_length) \
  X(altitude_sigma) X(altitude_time) X(altitude_walk) X(antenna_forward) X(antenna_left) X(bias_time) \
  X(calibration_limit) X(calm_switch_rate) X(camera_delay) X(camera_delay_sigma) X(camera_forward) X(camera_left) \
  X(camera_offset) X(camera_scale) X(camera_scale_walk) X(changing_speed) X(changing_sway) X(course_time) \
  X(creeping_speed) X(datum_sigma) X(delay_walk) X(distance_walk) X(doubt_off_road) X(doubt_reach) X(doubt_sigma) \
  X(doubted_speed) X(doubted_time) X(drift_rate_time) X(edge_overhang) X(error_renewal) X(error_scale) X(error_tail) \
  X(error_time) X(false_line_density) X(false_line_rate) X(false_line_time) X(fastest_reverse) X(found_manoeuvring) \
  X(full_pace) X(gyro_bias) X(gyro_bias_walk) X(habit_share) X(heading_baseline) X(heading_walk) X(jerk_sigma) \
  X(keeping_sway) X(known_heading_sigma) X(lag_jitter) X(lag_sigma) X(lane_change_interval) X(lane_change_time) \
  X(lane_keeping_sigma) X(lane_lost) X(largest_calm_sigma) X(largest_drift) X(lasting_step) X(lasting_step_rate) \
  X(least_branch) X(least_fit) X(least_listed) X(least_reported_sigma) X(least_sideways_speed) X(least_step) \
  X(least_white) X(leave_rate) X(line_sigma) X(line_type_time) X(loose_drivers) X(loose_edge_share) \
  X(loose_speed_power) X(manoeuvre_rate) X(map_sigma) X(merge_distance) X(merge_ratio) X(merge_variance) \
  X(mode_change) X(moving_speed) X(no_neighbour) X(odometry_slip) X(off_road_doubt) X(oncoming) X(onset_rate) \
  X(outage_time) X(outlier) X(overlap_heading_sigma) X(recovered_sigma) X(recovery_rate) X(relapse_rate) \
  X(repeat_time) X(reverse_length) X(reversing) X(rival_distance) X(same_datum) X(settle_rate) X(shifted_pose) \
  X(size_spread) X(slip_sigma) X(slip_walk) X(solid_crossing) X(spare_room_use) X(speed_delay) X(speed_delay_sigma) \
  X(speed_scale) X(speed_scale_walk) X(speed_sigma) X(stamp_sigma) X(standing_pace) X(standing_speed) \
  X(standing_sway) X(stay_share) X(steady_share) X(steady_time) X(steering_slack) X(step_ends) X(step_rate) \
  X(sway_time) X(swerve) X(swerve_scale) X(tidy_edge_share) X(trouble_memory) X(troubled_size_spread) \
  X(troubled_step_rate) X(troubled_switch_rate) X(troubling_drift) X(turn_slip) X(turn_walk) X(turning_density) \
  X(turning_radius) X(unlinked) X(usual_lane_width) X(vehicle_width) X(velocity_delay) X(wander_length) \
  X(width_sigma) X(wild_range) X(wrong_line_type) X(yaw_rate_delay) X(yaw_rate_delay_sigma)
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
  double speed_variance(double acceleration) const { return square(speed_sigma) + square(lag_jitter * acceleration); }
  double habit_variance() const { return habit_share * square(lane_keeping_sigma); }
  double stay_variance() const { return stay_share * square(lane_keeping_sigma); }
  double wander_variance() const { return (1 - habit_share - stay_share) * square(lane_keeping_sigma); }
};

}  // namespace lane_hmm
