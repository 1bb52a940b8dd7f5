// The measurement update with a lane camera's distances to the lines, and their types.
#pragma once

#include "filter/road.hpp"

namespace lane_hmm {

// Each array is left, then right.
struct CameraView {
  std::array<std::optional<double>, 2> distances;
  std::array<Line, 2> lines;
  double interval;  // since the view before
  double swapped;   // the prior probability that the camera has just begun to swap its sides
};

// Posterior probabilities, by which the camera is judged.
struct CameraFit {
  double false_line = 0;  // of the lines that it sees
  double wrong_type = 0;
  double mirrored = 0;
};

// Each hypothesis splits by the lane that the camera is in, and by which of its lines are false.
CameraFit update_camera(Mixture& mixture, const CameraView& view, Road& road, const Priors& priors);

}  // namespace lane_hmm
