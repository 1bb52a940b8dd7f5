// The measurement update with a GNSS fix.
#pragma once

#include "measurements/receiver.hpp"

namespace lane_hmm {

// Each hypothesis splits by what may explain the fix: a regime, a swerve, a step in the error, its end, an outlier.
void update_fix(Mixture& mixture, const Fix& fix, const Priors& priors);

// Adds hypotheses that take the position from this fix and know nothing of its error, with `weight` against the
// heaviest. `trouble` is the probability that the receiver is in trouble.
void seed(Mixture& mixture, const Fix& fix, double weight, double trouble, const Priors& priors);

// After a gap, each hypothesis keeps what it knew of the receiver, the driver and the sensors, and nothing else.
void carry_over(Mixture& mixture, const Fix& fix, const Priors& priors);

}  // namespace lane_hmm
