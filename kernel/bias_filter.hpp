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
  void explain(const Observation& fix);
  void start_afresh(Explanations& explanations, double weight) const;
  void choose_manners(const Observation& fix);
  void reduce();

  Settings settings_;
  Receiver receiver_;
  Surroundings surroundings_;
  Generation generation_;
  std::optional<double> last_time_;
  bool trip_started_ = false;
  double astray_for_ = 0;  // m since the best hypothesis last held a lane, or was last doubted

  std::vector<Hypothesis> branches_;
  std::vector<Continuation> continuations_;
};

}  // namespace lane_hmm
