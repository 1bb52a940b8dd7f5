// The answer for one fix, summed over its hypotheses. The fields are those of Belief in Python.
#pragma once

#include "surroundings.hpp"

namespace lane_hmm {

struct Candidate {
  int lane;
  double probability;
};

struct Belief {
  int lane = kNoLane;
  double probability = 0, off_road_probability = 0;
  std::vector<Candidate> candidates;
  std::vector<int> lane_sequence;
  Vec2 position;  // this and the bias are given the answer: a mean of two lanes would lie in neither
  Covariance covariance;
  Vec2 heading, bias;
  double change_left = 0, change_right = 0;
  bool outlier = false;

  // For the Viterbi: each hypothesis's likeliest lane, and the hypothesis that speaks most for the answer.
  std::vector<int> lanes;
  int witness = 0;
};

Belief summarise(const Generation& generation, Surroundings& surroundings);

}  // namespace lane_hmm
