// One account of the drive so far.
#pragma once

#include <vector>

#include "lane_index.hpp"
#include "motion.hpp"

namespace lane_hmm {

constexpr int kNoLane = -1;
constexpr Course kNoCourse = -2;

enum class Manner {
  kCentred,  // these three hold one lane
  kNearLeftEdge,
  kNearRightEdge,
  kMovingLeft,
  kMovingRight,
  kAlongside,  // parallel to the lanes but holding none: a shoulder, an unmapped junction, the wrong way
  kTurning,    // the map says nothing about the motion
  kUnknown,    // only between a jump and the choice of a manner
};

constexpr bool holds_lane(Manner manner) { return manner <= Manner::kNearRightEdge; }
constexpr bool moves_sideways(Manner manner) { return manner == Manner::kMovingLeft || manner == Manner::kMovingRight; }

struct Hypothesis {
  double weight = 1;
  Manner manner = Manner::kUnknown;
  Course course = kNoCourse;  // the lane held, or else the one that the vehicle is most likely over
  Vec2 heading;               // the latest known direction of travel, or zero
  // Probabilities, given this hypothesis:
  double loose_driver = 0;  // the driver often rides near an edge
  double changes_lane = 0;  // a sideways move has a lane to go to
  double wild_fix = 0;      // the latest position was ignored
  State state;

  void absorb(const Hypothesis& other) {
    weight += other.weight;
    const double share = other.weight / weight;
    loose_driver += share * (other.loose_driver - loose_driver);
    changes_lane += share * (other.changes_lane - changes_lane);
    wild_fix += share * (other.wild_fix - wild_fix);
    state.blend(other.state, share);
  }
};

// The hypotheses at one fix, and how they came from those before.
struct Generation {
  struct Branch {
    int parent;
    Motion motion;
  };
  struct Descent {
    int branch, child;
    double weight;
  };

  std::vector<Hypothesis> hypotheses;
  std::vector<Branch> branches;
  std::vector<Descent> descents;  // heaviest first
  Vec2 heading;                   // zero while unknown
  std::optional<double> z;
};

}  // namespace lane_hmm
