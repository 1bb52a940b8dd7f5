// Finding the vehicle from one fix: at the start of a trip, after a gap, and when it may be lost.
#pragma once

#include "measurements/receiver.hpp"

namespace lane_hmm {

// Takes the position from the fix, and keeps the belief about the error.
void relocate(Hypothesis& hypothesis, const Fix& fix, const Priors& priors);

// Adds hypotheses that take the position from this fix and know nothing of its error, with `weight` against the
// heaviest. `trouble` is the probability that the receiver is in trouble.
void seed(Mixture& mixture, const Fix& fix, double weight, double trouble, bool is_reset, const Priors& priors);

// After a gap, each hypothesis keeps what it knew of the receiver, the driver and the sensors, and nothing else.
void carry_over(Mixture& mixture, const Fix& fix, const Priors& priors);

}  // namespace lane_hmm
