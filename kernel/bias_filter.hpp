// The forward pass of bias-hmm: a Gaussian mixture over lane, manner of driving, position and bias.
#pragma once

#include "driver.hpp"
#include "explanation.hpp"

namespace lane_hmm {

class BiasFilter {
 public:
  BiasFilter(const LaneIndex& index, const Settings& settings);

  // A filter for the trip after a gap. It keeps what is known of the receiver, the bias and the driver.
  BiasFilter next_trip() const;

  const Generation& step(const Observation& fix);
  Surroundings& surroundings() { return surroundings_; }

 private:
  void forget();
  bool advance(const Observation& fix);
  void explain(const Observation& fix);
  void start_afresh(Explanations& explanations, double weight) const;
  void choose_manners(const Observation& fix);
  void raise_doubt(const Hypothesis& best, bool beside_road, double distance);
  double far_off(const Hypothesis& hypothesis) const;

  Settings settings_;
  Receiver receiver_;
  Surroundings surroundings_;
  Generation generation_;
  double last_time_ = -kInfinity;
  int fixes_in_trip_ = 0;
  double doubt_ = 0, doubted_for_ = 0;  // the odds that every hypothesis has the wrong bias, and the metres it took

  std::vector<Hypothesis> branches_;
  std::vector<Continuation> continuations_;
};

}  // namespace lane_hmm
