// The measurement updates, one file to each.
#pragma once

#include "measurements/receiver.hpp"

namespace lane_hmm {

constexpr double kSurprise = 7;  // the NIS beyond which noise is not the only explanation

// Each hypothesis splits by what may explain the fix: a regime, a swerve, a step in the error, its end, an outlier.
void update_fix(Mixture& mixture, const Fix& fix, const Priors& priors);

// Takes the position from the fix, and keeps the belief about the error.
void relocate(Hypothesis& hypothesis, const Fix& fix, const Priors& priors);

// Adds hypotheses that take the position from this fix and know nothing of its error, with `weight` against the
// heaviest.
void seed(Mixture& mixture, const Fix& fix, double weight, bool is_reset, const Priors& priors);

// After a gap, each hypothesis keeps what it knew of the receiver, the driver and the sensors, and nothing else.
void carry_over(Mixture& mixture, const Fix& fix, const Priors& priors);

// At a stop the gyro shows its bias. Without a gyro or a heading, the wheel speed is a measurement of the velocity.
void update_odometry(Mixture& mixture, const Priors& priors);

// Each array is left, then right.
struct CameraView {
  std::array<std::optional<double>, 2> distances;
  std::array<Line, 2> lines;
  double interval;  // since the view before
};

// Each hypothesis splits by the lane that the camera is in, and by which of its lines are false.
void update_camera(Mixture& mixture, const CameraView& view, Road& road, const Priors& priors);

// By the heaviest hypothesis: the nearest lane's normal, the speed across it and its sigma, the widths around, and
// whether the map gives that lane a line's type.
using CameraForecast = std::tuple<Vec2, double, double, std::vector<double>, bool>;
CameraForecast forecast_camera(const Mixture& mixture, Road& road, const Priors& priors);

}  // namespace lane_hmm
