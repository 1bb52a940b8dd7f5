// How people drive: which manner follows which, and what each manner says about offset and sideways speed.
#pragma once

#include "surroundings.hpp"

namespace lane_hmm {

// How far the vehicle got in one step. The driver's clock runs with it, and stops at a standstill.
struct Travel {
  double speed, distance;
  double driving_time;
  double cornering;  // m/s², sideways

  static Travel of(const State& state, const Receiver& receiver, double step);
};

// A pseudo-measurement across the lane: the driver aims for `value`, give or take the root of `variance`.
struct Aim {
  Vec2 normal;
  double value = 0, variance = kInfinity;
};

// One way for a hypothesis to go on. Only the likely ones are ever carried out.
struct Continuation {
  int branch;
  double weight;
  Manner manner;
  Course course;
  double loose_driver, changes_lane;
  Aim offset{}, sideways_speed{};
  double new_stay_variance = 0;  // of the stay offset, if a stay begins here

  void carry_out(Hypothesis& hypothesis) const;
};

class Driver {
 public:
  // `road` is the same for all hypotheses, so that none gains by merely being nearer to a lane.
  Driver(const Settings& settings, const Travel& travel, std::optional<Frame> road, Surroundings& surroundings,
         std::vector<Continuation>& continuations);

  static double loose_driver_prior();
  static double stays_alongside(double distance);  // the probability

  // Appends every continuation of this branch.
  void continue_from(const Hypothesis& hypothesis, int branch);
  void finish();  // after the last branch

 private:
  // The probabilities of going on in each manner other than the stay in the present lane.
  struct Options {
    double settle, move_left, move_right, alongside, turn;
  };

  double keep_lane(double probability);
  Options options();
  void manoeuvre(const Options& next);
  void drop_unlikely(size_t first);
  void settle(double probability);
  void hold(const Frame& frame, Manner manner, double probability, bool new_stay);
  void roam(Manner manner, const Frame* reference, double probability, double changes_lane);
  bool has_neighbour(const Frame& frame, int side) const;
  double aim_sideways(Continuation& next, const Frame& frame, double speed, double sigma) const;

  const Settings& settings_;
  const Travel travel_;
  const std::optional<Frame> road_;
  Surroundings& surroundings_;
  std::vector<Continuation>& continuations_;
  double offset_news_, speed_news_;  // how much of an independent sample this step holds
  double pace_;                      // scales sideways speeds down in slow traffic

  const Hypothesis* from_ = nullptr;
  const std::vector<Frame>* frames_ = nullptr;
  int branch_ = 0;

  std::vector<size_t> still_alongside_;
  double best_stay_weight_ = 0, best_stay_steadiness_ = 0;
};

}  // namespace lane_hmm
