// The backward pass of bias-hmm, which gives each fix the benefit of those after it.
#pragma once

#include "belief.hpp"
#include "bias_filter.hpp"

namespace lane_hmm {

// Runs the filter over a whole trip. The beliefs have no lane sequence.
std::vector<Belief> smooth(BiasFilter& filter, const std::vector<Observation>& trip);

}  // namespace lane_hmm
