// What odometry tells beyond the prediction that it drives.
#pragma once

#include "filter/hypothesis.hpp"

namespace lane_hmm {

// At a stop the gyro shows its bias. Without a gyro or a heading, the wheel speed is a measurement of the velocity.
void update_odometry(Mixture& mixture, const Priors& priors);

}  // namespace lane_hmm
