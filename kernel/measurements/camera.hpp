// The measurement update with a lane camera's distances to the lines, and their types.
#pragma once

#include "filter/road.hpp"

namespace lane_hmm {

// Each array is left, then right.
struct CameraView {
  std::array<std::optional<double>, 2> distances;
  std::array<Line, 2> lines;
  double interval;  // since the view before
};

// Each hypothesis splits by the lane that the camera is in, and by which of its lines are false.
void update_camera(Mixture& mixture, const CameraView& view, Road& road, const Priors& priors);

// By the heaviest hypothesis: the nearest lane's normal, the speed across it and its sigma, and the widths around.
using CameraForecast = std::tuple<Vec2, double, double, std::vector<double>>;
CameraForecast forecast_camera(const Mixture& mixture, Road& road, const Priors& priors);

}  // namespace lane_hmm
