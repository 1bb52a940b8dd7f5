// The filter's state: a mixture of hypotheses, each one account of the drive so far.
#pragma once

#include <optional>

#include "filter/gaussian.hpp"
#include "filter/priors.hpp"
#include "geometry/lane_index.hpp"

namespace lane_hmm {

// The probability of at least one event, when this many are expected.
inline double chance(double expected_count) { return -std::expm1(-expected_count); }

enum class Mode {
  kCentred,  // these three keep one lane
  kNearLeftEdge,
  kNearRightEdge,
  kMovingLeft,
  kMovingRight,
  kAlongside,  // parallel to the lanes but keeping none: a shoulder, an unmapped junction
  kTurning,    // the map says nothing about the motion
  kUnknown,    // only between a relocation and the next branching
};

constexpr bool keeps_lane(Mode mode) { return mode <= Mode::kNearRightEdge; }
constexpr bool moves_sideways(Mode mode) { return mode == Mode::kMovingLeft || mode == Mode::kMovingRight; }

// The odometry of one step, in the vehicle's frame at its start.
struct Odometry {
  std::optional<double> distance, turn;
  double speed = 0, yaw_rate = 0;                // at the end
  Vec2 shape{1, 0};                              // the displacement over the distance
  bool may_reverse = false;                      // it moves off, and its speed has no sign
  double speed_change = 0, yaw_rate_change = 0;  // over the step
  double acceleration = 0;                       // at the end
  bool creeps = false;                           // more slowly than the wheels report

  bool is_standing() const { return distance == 0.0 && speed == 0; }
};

struct Motion {
  double duration = 0;
  Odometry odometry;

  // Of the weights below which hypotheses are pruned: a short step gives a new one less weight to start from.
  double pruning_scale() const { return std::clamp(duration, 0.1, 1.0); }
};

// What the measurement models added to a prediction. The smoother needs it.
struct Disturbance {
  Vector kept = Vector::Ones(), noise = Vector::Zero();
  bool swerved = false, shifted_gear = false;
};

// From 0 for no error to 1 for one well beyond this many metres.
inline double level(const Vec2& error, double scale) { return chance(error.squaredNorm() / square(scale)); }

struct Hypothesis {
  double weight = 1;
  Mode mode = Mode::kUnknown;
  DirectedLane way = kNoDirectedLane;  // the lane kept, or else the one that the vehicle is most likely over
  int regime = 0;
  int gear = 1;    // -1 while the vehicle moves against the sign of the reported speed
  int resets = 0;  // the fresh starts in its line

  // Each is a mean or a probability given this hypothesis, so a merge averages them.
  Sizes sizes = Sizes::Constant(1.0 / kSizeCount);  // of the receiver's error, on the regime's scale
  double trouble = 0;                               // how large a troubled regime's drift has lately been
  double map_variance = 0;                          // the map's part in the steady error
  double loose_driver = 0;                          // the driver often rides near an edge
  double changes_lane = 0;                          // a sideways move has a lane to go to
  double outlier = 0;                               // the latest position was ignored
  Vec2 false_lines = Vec2::Zero();                  // the camera follows one, left and right
  double swapped = 0;                               // it has left and right the wrong way round
  double datum = 0, datum_variance = kInfinity;     // the altitude less the map's height

  Vec2 heading = Vec2::Zero();  // a unit vector, or zero while unknown
  Vec2 trail = Vec2::Zero();    // the last few metres of travel, which give the heading at a crawl
  Vec2 position_before = Vec2::Zero();
  int parent = -1;    // in the mixture before this step
  int ancestor = -1;  // in the mixture of the last answer
  Disturbance disturbance;
  Gaussian state;

  bool has_heading() const { return heading.squaredNorm() > 0; }
  double variance_across() const {
    return has_heading() ? variance_along(state.block(kPosition), left_of(heading))
                         : state.block(kPosition).trace() / 2;
  }

  void note_trouble(const Vec2& error, double lane_width) { trouble = std::max(trouble, level(error, lane_width)); }

  void disturb(int index, double kept, double noise) {
    state.decay(index, kept, noise);
    disturbance.kept[index] *= kept;
    disturbance.noise[index] = disturbance.noise[index] * square(kept) + noise;
  }

  void disturb_pair(Index pair, double kept, double noise) {
    disturb(pair, kept, noise);
    disturb(pair + 1, kept, noise);
  }
};

// How the hypotheses came from those of the step before.
struct Lineage {
  struct Branch {
    int parent;
    Disturbance disturbance;
  };
  struct Descent {
    int branch, child;
    double weight;
  };

  std::vector<Branch> branches;
  std::vector<Descent> descents;
};

struct Mixture {
  std::vector<Hypothesis> hypotheses;
  Motion motion{};                   // of the latest step
  std::optional<double> altitude{};  // of the latest step's fix, in the map frame
  Vec2 lever_arm = Vec2::Zero();     // to the antenna, for hypotheses without a heading
  double unsmoothed = 0;             // the weight that the smoother had to leave as it was filtered
  double least_weight = 0;           // of this step, against the heaviest hypothesis nearby
  Lineage lineage{};

  double least_rival(const Priors& priors) const {
    return std::min(least_weight, priors.least_rival * motion.pruning_scale());
  }
  double trouble() const {
    double troubled = 0, total = 1e-300;
    for (const Hypothesis& each : hypotheses) troubled += each.weight * each.trouble, total += each.weight;
    return troubled / total;
  }
};

template <typename Items>
auto& heaviest(Items& items) {
  return *std::max_element(items.begin(), items.end(), [](auto& a, auto& b) { return a.weight < b.weight; });
}

}  // namespace lane_hmm
