// The measurement update with a GNSS fix.
#pragma once

#include "measurements/receiver.hpp"

namespace lane_hmm {

// Each hypothesis splits by what may explain the fix: a regime, a swerve, a step in the error, its end, an outlier.
void update_fix(Mixture& mixture, const Fix& fix, const Priors& priors);

}  // namespace lane_hmm
