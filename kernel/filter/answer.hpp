// From the mixture to one answer: the likeliest lane, and the pose given that lane.
#pragma once

#include <deque>

#include "filter/road.hpp"

namespace lane_hmm {

struct Answer {
  int lane = kNoLane;
  double probability = 0, off_road_probability = 0;
  std::vector<std::pair<int, double>> candidates;  // likeliest first
  Vec2 position = Vec2::Zero(), heading = Vec2::Zero(), bias = Vec2::Zero();
  Mat2 covariance = Mat2::Zero();
  double change_left = 0, change_right = 0, outlier = 0;
  double error_sigma = 0, speed = 0, speed_scale = 1, gyro_bias = 0;

  int witness = 0;         // the hypothesis that gives the lane most
  std::vector<int> lanes;  // the likeliest of each hypothesis
};

// The share `doubt` of the probability is spread over the lanes around, for errors that the model does not know.
// So is the share `distrust` of the probability of being off the road.
Answer answer(const Mixture& mixture, Road& road, double distrust, double doubt, const Priors& priors);

// The real-time Viterbi: each hypothesis remembers its likeliest ancestor, over a window of answers.
class Trellis {
 public:
  explicit Trellis(int window) : window_(std::max(window, 1)) {}

  // The lanes along the survivor path that ends in the answer, oldest first. The arguments are the Answer's.
  std::vector<int> push(Mixture& mixture, int lane, int witness, const std::vector<int>& lanes);

 private:
  struct Node {
    int lane, ancestor;
  };

  size_t window_;
  std::deque<std::vector<Node>> columns_;
};

}  // namespace lane_hmm
