// The Kalman update with a fix. A fix that surprises a hypothesis splits it, one branch for each possible cause.
#pragma once

#include "hypothesis.hpp"

namespace lane_hmm {

class Explanations {
 public:
  // Appends to both lists in step.
  Explanations(const Observation& fix, const Receiver& receiver, std::vector<Hypothesis>& updated,
               std::vector<Generation::Branch>& branches)
      : fix_(fix), receiver_(receiver), updated_(updated), branches_(branches) {}

  // An `unconfirmed` parent rests on so few fixes that the wild one may have been among them.
  void explain(const Hypothesis& parent, int number, const Motion& ordinary, bool unconfirmed);

  // Puts the vehicle at the fix less the bias, whatever it did before.
  void relocate(const Hypothesis& parent, int number, Motion motion, double prior);

 private:
  struct Outcome {
    Fit velocity, position;
    Vec2 velocity_miss, position_miss;
  };
  enum class Ignoring { kNothing, kPosition, kVelocity };

  Hypothesis& predicted(const Hypothesis& parent, int number, const Motion& motion, double prior);
  Outcome update(const Hypothesis& parent, int number, const Motion& motion, double prior,
                 Ignoring ignoring = Ignoring::kNothing);
  Fit measure_velocity(State& state) const;

  const Observation& fix_;
  const Receiver& receiver_;
  std::vector<Hypothesis>& updated_;
  std::vector<Generation::Branch>& branches_;
};

}  // namespace lane_hmm
