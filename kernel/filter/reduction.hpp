// Mixture reduction: carry out the likeliest branches, merge those that are alike, and prune the rest.
#pragma once

#include "filter/branching.hpp"

namespace lane_hmm {

// Throws if no branch survives, which takes numbers beyond what doubles resolve.
void reduce(Mixture& mixture, const Branches& branches, Road& road, const Priors& priors);

}  // namespace lane_hmm
