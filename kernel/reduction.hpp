// Keeping the mixture small, so that a fix has a fixed cost.
#pragma once

#include "driver.hpp"

namespace lane_hmm {

constexpr double kLeastWeight = 1e-6;  // of the heaviest hypothesis

template <typename Items>
auto& heaviest(Items& items) {
  return *std::max_element(items.begin(), items.end(), [](auto& a, auto& b) { return a.weight < b.weight; });
}

// Carries out the likeliest continuations of the branches, and merges those that tell the same story.
// They replace the generation's hypotheses and descents.
void reduce(const std::vector<Hypothesis>& branches, const std::vector<Continuation>& continuations,
            Surroundings& surroundings, Generation& generation);

}  // namespace lane_hmm
