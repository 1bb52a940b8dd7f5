// From the mixture to one answer: the likeliest lane, and the pose given that lane.
#pragma once

#include "filter/road.hpp"

namespace lane_hmm {

// A hypothesis's weight in one lane. Off the road and in an oncoming lane it is astray.
struct Vote {
  int hypothesis, lane;
  double weight;
  bool is_astray;
};

using Shares = std::vector<std::pair<int, double>>;  // by lane

// What the filter believes, where the vehicle may be if the filter is wrong, and the signs that it is.
struct Poll {
  std::vector<Vote> votes;
  std::vector<int> lanes;  // the likeliest of each hypothesis
  Shares around;
  double variance = 0, speed = 0, near_edge = 0, drift = 0, nearness = 0, roughness = 0;  // see Signs in doubt.py
};

Poll poll(const Mixture& mixture, Road& road, const Priors& priors);

struct Answer {
  int lane = kNoLane;
  double probability = 0, off_road_probability = 0;
  Shares candidates;  // likeliest first
  Vec2 position = Vec2::Zero(), heading = Vec2::Zero(), bias = Vec2::Zero();
  Mat2 covariance = Mat2::Zero();
  double change_left = 0, change_right = 0, outlier = 0;
  double error_sigma = 0, speed = 0, speed_scale = 1, gyro_bias = 0;
  double heading_variance = 0, speed_variance = 0;
  int dominant = 0;  // the hypothesis that gives the lane most
};

// p' = (1 - e) p + e around, where e is `astray_doubt` for the votes that are astray, and `doubt` for the rest.
Answer answer(const Mixture& mixture, const Poll& poll, const Road& road, double doubt, double astray_doubt,
              const Priors& priors);

}  // namespace lane_hmm
