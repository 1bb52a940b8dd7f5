// The backward pass of batch mode.
#pragma once

#include "filter/hypothesis.hpp"

namespace lane_hmm {

// The mixture of one step given all measurements, from the filtered and the smoothed mixture of the next.
Mixture smooth(const Mixture& filtered, const Mixture& filtered_next, const Mixture& smoothed_next,
               const Priors& priors);

}  // namespace lane_hmm
