#include "filter/branching.hpp"

#include "filter/prediction.hpp"

namespace lane_hmm {
namespace {

constexpr double kLeastTurn = 1e-12;  // leaves every hypothesis a way to go on
constexpr double kMostLikelihood = 3;

// ∫ N(x; innovation, uncertainty) N(x; 0, variance)^samples dx: the likelihood of a fraction of a sample.
double tempered(double innovation, double uncertainty, double variance, double samples) {
  if (samples <= 0) return 1;
  const double total = variance + samples * uncertainty, exponent = square(innovation) / total;
  if (samples == 1) return normal_density(total, innovation);
  return std::exp(-samples / 2 * (exponent + std::log(2 * M_PI * variance))) * std::sqrt(variance / total);
}

int side_of(Mode mode) {
  if (mode == Mode::kNearLeftEdge || mode == Mode::kMovingLeft) return 1;
  return mode == Mode::kNearRightEdge || mode == Mode::kMovingRight ? -1 : 0;
}

SparseRow offset_row(const Vec2& normal, Mode mode, bool with_stay) {
  SparseRow row;
  row.add(kPosition, normal);
  if (mode == Mode::kCentred) row.add(kHabit, -1);
  if (with_stay) row.add(kStayOffset, -1);
  return row;
}

SparseRow sideways_row(const PseudoMeasurement& aim) {
  return SparseRow().add(kVelocity, aim.normal).add(kPosition, Vec2(-aim.slope * left_of(aim.normal)));
}

// The probabilities of going on in each way other than the stay in the present lane.
struct Options {
  double settle, move_left, move_right, alongside, turn;
};

// Appends the branches of each hypothesis. What counts as one sample is the same for all: it follows the best one.
class Driver {
 public:
  Driver(const Hypothesis& best, const Mixture& mixture, Road& road, const Priors& priors,
         std::vector<Branch>& branches)
      : priors_(priors), road_(road), branches_(branches) {
    const Gaussian& state = best.state;
    const double duration = mixture.motion.duration;
    speed_ = std::sqrt(std::max(state[kVelocity].squaredNorm() - state.block(kVelocity).trace(), 0.0));
    distance_ = speed_ * duration;
    pace_ = std::min(speed_ / priors.full_pace, 1.0);
    loose_at_speed_ = std::pow(priors.full_pace / std::max(speed_, priors.full_pace), priors.loose_speed_power);
    driving_time_ = pace_ * duration;
    hidden_ = chance(square(priors.settle_rate * driving_time_));
    offset_samples_ = std::min(distance_ / priors.wander_length, 1.0);
    speed_samples_ =
        std::min(best.mode == Mode::kUnknown && duration == 0 ? pace_ : driving_time_ / priors.acceleration_time, 1.0);
    turning_likelihood_ = std::pow(priors.turning_density, speed_samples_);
    settles_ = chance(priors.settle_rate * driving_time_), manoeuvres_ = chance(priors.manoeuvre_rate * driving_time_);
    leaves_ = chance(priors.leave_rate * driving_time_), changes_ = chance(driving_time_ / priors.lane_change_interval);
    stays_off_road_ = std::exp(-square(mixture.trouble()) * duration / priors.error_time);
    least_share_ = mixture.least_weight;
    has_altitude_ = mixture.altitude.has_value();
    altitude_samples_ = std::min(duration / priors.altitude_time, 1.0);
    const Frame* frame = nearest_parallel(road.frames(best, 0));
    if (!frame) frame = nearest_parallel(road.frames(best, priors.largest_drift));
    if (frame) reference_ = *frame;
  }

  void continue_from(const Hypothesis& hypothesis, int number) {
    from_ = &hypothesis;
    number_ = number;
    frames_ = &road_.frames(hypothesis);
    in_lane_ =
        std::any_of(frames_->begin(), frames_->end(), [](auto& at) { return at.holds_position() && !at.oncoming; });
    const size_t first = branches_.size();
    // A light hypothesis still gets its own likeliest branches, in case it is a rival.
    least_ = std::min(best_ * least_share_, hypothesis.weight * priors_.least_branch * std::min(driving_time_, 1.0)) /
             kMostLikelihood;
    const Options next = options();
    settle(next.settle);
    manoeuvre(next);

    double most = 0;
    for (size_t i = first; i < branches_.size(); ++i) most = std::max(most, branches_[i].weight);
    for (size_t i = first; i < branches_.size(); ++i) {
      if (branches_[i].weight < most * priors_.least_branch * std::min(driving_time_, 1.0)) branches_[i].weight = 0;
    }
    best_ = std::max(best_, most);
  }

  // A shoulder is driven as steadily as a lane. Otherwise mere persistence would in time prove any shoulder a lane.
  void finish() {
    const double wander = priors_.wander_variance();
    const double least = (1 - hidden_) * offset_likelihood(std::sqrt(2 * wander), 0, wander, offset_samples_);
    for (const size_t i : still_alongside_) branches_[i].weight *= std::max(best_stay_likelihood_, least);
  }

 private:
  // Relative to that of a vehicle that could be anywhere in a lane.
  double offset_likelihood(double innovation, double uncertainty, double variance, double samples) const {
    const double width = priors_.usual_lane_width;
    return tempered(innovation / width, uncertainty / square(width), variance / square(width), samples);
  }

  Options options() {
    const double change = changes_, settles = settles_, goes_on = 1 - settles, other = manoeuvres_, leaves = leaves_;
    switch (from_->mode) {
      case Mode::kUnknown: {
        const double each = priors_.found_manoeuvring / 4;
        return {1 - priors_.found_manoeuvring, each, each, each, each + kLeastTurn};
      }
      case Mode::kMovingLeft:
        return {settles, goes_on, other / 2, other, other};
      case Mode::kMovingRight:
        return {settles, other / 2, goes_on, other, other};
      case Mode::kTurning:
        return {settles, other, other, leaves, goes_on};
      case Mode::kAlongside:
        return {settles, other, other, in_lane_ ? goes_on : std::exp(-distance_ / priors_.alongside_length), other};
      default:
        if (const double lost = keep_lane((1 - change) * (1 - leaves))) {
          return {lost, lost * change / 2, lost * change / 2, lost / 2, lost / 2};
        }
        return {leaves + change * hidden_, change / 2, change / 2, leaves / 2, leaves + kLeastTurn};
    }
  }

  // Continues the stay in the lane kept, or in each that adjoins its ends. Without one, returns how likely that is.
  double keep_lane(double probability) {
    const DirectedLane way = from_->way;
    const auto is_drivable = [](const Frame& frame) { return frame.remaining >= 0 && frame.along >= -kJointSlack; };
    bool behind = false;
    for (const Frame& frame : *frames_) {
      if (frame.lane != lane_of(way)) continue;
      behind = frame.along < 0;
      if (!is_drivable(frame)) continue;
      const bool turned = frame.way != way;
      keep(frame, turned ? Mode::kCentred : from_->mode,
           probability * (turned && frame.oncoming ? priors_.oncoming : 1), turned);
      return 0;
    }
    const auto is_next = [&](const Frame& frame) {
      return is_drivable(frame) && road_.adjoins(*from_, frame.way, behind);
    };
    const auto forks = std::count_if(frames_->begin(), frames_->end(), is_next);
    for (const Frame& frame : *frames_) {
      if (is_next(frame)) keep(frame, from_->mode, probability / forks, false);
    }
    return forks > 0 ? 0 : priors_.lane_lost;
  }

  // Begins a stay in each lane nearby, on each of its three lines.
  void settle(double probability) {
    if (probability <= 0 || from_->weight * probability < least_) return;
    const auto is_own = [this](const Frame& frame) {
      return frame.holds_position() && road_.is_linked(*from_, frame.way);
    };
    const bool over_own = std::any_of(frames_->begin(), frames_->end(), is_own);
    const double spread = (from_->state.block(kPosition).trace() + square(priors_.lane_keeping_sigma)) / 2;
    // Fewer drivers are loose at speed, so there it takes more evidence.
    const double loose = from_->loose_driver * loose_at_speed_, tidy = 1 - from_->loose_driver;
    const double edge_share = (loose * priors_.loose_edge_share + tidy * priors_.tidy_edge_share) / (loose + tidy);
    for (const Frame& frame : *frames_) {
      if (!frame.is_abreast() || frame.alignment < kParallel / 2) continue;
      if (square(std::max(std::abs(frame.offset) - frame.width / 2, 0.0)) > square(kLookSigmas) * spread) continue;
      const double unlinked = over_own && frame.holds_position() ? priors_.unlinked : 1;
      const double here = probability * (is_own(frame) ? 1 : frame.height_fit * unlinked) *
                          (frame.oncoming && !moves_sideways(from_->mode) ? priors_.oncoming : 1);
      keep(frame, Mode::kCentred, here * (1 - edge_share), true);
      keep(frame, Mode::kNearLeftEdge, here * edge_share / 2, true);
      keep(frame, Mode::kNearRightEdge, here * edge_share / 2, true);
    }
  }

  // offset = line + habit + stay offset + wander. The first step of a stay is a whole sample of the wander.
  void keep(const Frame& frame, Mode mode, double probability, bool new_stay) {
    if (from_->weight * probability < least_) return;
    const Gaussian& state = from_->state;
    const bool centred = mode == Mode::kCentred;
    // In a curve, an error along the lane is one across it too.
    const double sagitta = frame.curvature * variance_along(state.block(kPosition), frame.tangent);
    const double wander = priors_.wander_variance() + square(sagitta);
    const double line =
        side_of(mode) * (std::max(frame.width - priors_.vehicle_width, 0.0) / 2 + priors_.edge_overhang);
    const Vec2 normal = left_of(frame.tangent);

    Branch next{number_, from_->weight * probability, mode, frame.way, from_->loose_driver, 0};
    if (new_stay) {
      next.new_stay_variance = priors_.stay_variance();
      const double loose = from_->loose_driver * (centred ? 1 - priors_.loose_edge_share : priors_.loose_edge_share);
      const double tidy = (1 - from_->loose_driver) * (centred ? 1 - priors_.tidy_edge_share : priors_.tidy_edge_share);
      next.loose_driver = std::clamp(loose / (loose + tidy), 0.01, 0.99);  // drivers change
    }
    const SparseRow row = offset_row(normal, mode, !new_stay);
    const double value = normal.dot(state[kPosition]) - frame.offset + line, samples = new_stay ? 1 : offset_samples_;
    const double likelihood = offset_likelihood(
        value - row.dot(state.mean), row.variance(state.covariance) + next.new_stay_variance, wander, samples);
    if (likelihood <= 0) return;
    next.weight *= likelihood * aim_sideways(next, frame, 0, priors_.keeping_sway) *
                   (std::abs(frame.offset) < frame.width / 2 && !frame.oncoming ? 1 : stays_off_road_);
    if (frame.oncoming) next.weight *= std::exp(-driving_time_ / priors_.overtaking_time);
    if (has_altitude_) {
      next.lane_height = frame.z;
      if (!new_stay) next.weight *= std::pow(frame.height_fit, altitude_samples_);
    }
    if (!new_stay && next.weight > best_stay_weight_)
      best_stay_weight_ = next.weight, best_stay_likelihood_ = likelihood;
    next.offset = {normal, 0, value, samples > 0 ? wander / samples : kInfinity};
    branches_.push_back(next);
  }

  void manoeuvre(const Options& next) {
    const double on_road = in_lane_ ? 1 : stays_off_road_;
    roam(Mode::kTurning, nullptr, next.turn * (reference_ ? stays_off_road_ : 1) * on_road, 0);
    if (!reference_) return;
    const Frame* parallel = nearest_parallel(*frames_);
    if (!parallel) parallel = &*reference_;
    roam(Mode::kAlongside, parallel, next.alongside * on_road, 0);
    for (const Mode move : {Mode::kMovingLeft, Mode::kMovingRight}) {
      const double probability = (move == Mode::kMovingLeft ? next.move_left : next.move_right) * on_road;
      if (move == from_->mode) {
        roam(move, parallel, probability, from_->changes_lane);
      } else {
        const int side = side_of(move);
        const bool to_lane = has_neighbour(*parallel, side), from_lane = parallel->holds_position();
        const bool forbidden = from_lane && road_.index().marking(parallel->way, *parallel, side).forbids_crossing;
        roam(move, parallel, probability * (!to_lane || forbidden ? priors_.solid_crossing : 1), to_lane && from_lane);
      }
    }
  }

  void roam(Mode mode, const Frame* reference, double probability, double changes_lane) {
    if (probability <= 0 || (mode != Mode::kTurning && from_->weight * probability < least_)) return;
    Branch next{number_, from_->weight * probability, mode, from_->way, from_->loose_driver, changes_lane};
    if (mode == Mode::kTurning) {
      next.weight *= turning_likelihood_;
    } else if (mode == Mode::kAlongside) {
      if (from_->mode == mode) still_alongside_.push_back(branches_.size());
      next.weight *= aim_sideways(next, *reference, 0, priors_.keeping_sway);
    } else {
      next.weight *= aim_sideways(next, *reference, side_of(mode) * priors_.changing_speed, priors_.changing_sway);
    }
    branches_.push_back(next);
  }

  // nᵀ v, where the normal n turns along a curve: so a turn also tells the position along the lane.
  double aim_sideways(Branch& next, const Frame& frame, double speed, double sigma) const {
    if (speed_samples_ <= 0) return 1;
    const Gaussian& state = from_->state;
    const Vec2 normal = left_of(frame.tangent);
    const double scale = std::sqrt(std::max(pace_, 0.1)),
                 turn_rate = frame.curvature * frame.tangent.dot(state[kVelocity]);
    const double variance = square(sigma * scale) + square(priors_.steering_slack * turn_rate);
    const double innovation = speed * scale - normal.dot(state[kVelocity]);
    PseudoMeasurement& aim = next.sideways_speed = {normal, -turn_rate, 0, variance / speed_samples_};
    const SparseRow row = sideways_row(aim);
    aim.value = row.dot(state.mean) + innovation;
    return tempered(innovation, row.variance(state.covariance), variance, speed_samples_);
  }

  // Whether a lane lies to that side of the vehicle. An oncoming one serves for overtaking.
  bool has_neighbour(const Frame& frame, int side) const {
    return std::any_of(frames_->begin(), frames_->end(), [&](const Frame& other) {
      const double apart = frame.holds_position() ? frame.offset - other.offset : -other.offset;
      return other.is_abreast() && other.alignment > kParallel && side * apart > other.width / 2;
    });
  }

  const Priors& priors_;
  Road& road_;
  std::vector<Branch>& branches_;
  std::optional<Frame> reference_;  // the same for all hypotheses, so that none gains by merely being nearer to a lane
  double speed_, distance_, loose_at_speed_;
  double pace_, driving_time_;                      // in slow traffic, things happen by the metre and not by the second
  double hidden_;                                   // the share of lane changes that begin and end within the step
  double settles_, manoeuvres_, leaves_, changes_;  // the probability of each within the step
  double turning_likelihood_;
  double offset_samples_, speed_samples_, altitude_samples_;
  bool has_altitude_;
  double least_share_, best_ = 0;
  double least_ = 0;  // a branch with a lighter prior would be pruned whatever its likelihood

  const Hypothesis* from_ = nullptr;
  const std::vector<Frame>* frames_ = nullptr;
  int number_ = 0;
  bool in_lane_ = false;
  double stays_off_road_ = 1;  // a troubled receiver's error has more shapes than the regimes know

  std::vector<size_t> still_alongside_;
  double best_stay_weight_ = 0, best_stay_likelihood_ = 0;
};

// A scalar Kalman filter of the altitude less the lane's height.
void learn_datum(Hypothesis& child, double apart, double duration, const Priors& priors) {
  const double noise = square(priors.altitude_sigma);
  if (child.datum_variance == kInfinity) {
    child.datum = apart, child.datum_variance = noise;
  } else if (duration > 0) {
    const double variance = child.datum_variance + noise * duration / priors.bias_time;
    const double gain = variance / (variance + noise * std::max(priors.altitude_time / duration, 1.0));
    child.datum += gain * (apart - child.datum);
    child.datum_variance = (1 - gain) * variance;
  }
}

}  // namespace

void Branch::carry_out(Hypothesis& child, const Mixture& mixture, const Priors& priors) const {
  child.weight = weight;
  child.mode = mode;
  child.way = way;
  child.loose_driver = loose_driver;
  child.changes_lane = changes_lane;
  if (lane_height) learn_datum(child, *mixture.altitude - *lane_height, mixture.motion.duration, priors);
  Gaussian& state = child.state;
  if (new_stay_variance > 0) state.decay(kStayOffset, 0, new_stay_variance);
  if (offset.variance < kInfinity) {
    const SparseRow row = offset_row(offset.normal, mode, true);
    state.update(row, offset.value - row.dot(state.mean), offset.variance);
  }
  if (sideways_speed.variance < kInfinity) {
    const SparseRow row = sideways_row(sideways_speed);
    state.update(row, sideways_speed.value - row.dot(state.mean), sideways_speed.variance);
  }
}

Branches branch(Mixture& mixture, Road& road, const Priors& priors) {
  Branches branches;
  if (mixture.hypotheses.empty()) return branches;
  const double most = heaviest(mixture.hypotheses).weight;
  if (!(most > 0)) return branches;
  for (Hypothesis& hypothesis : mixture.hypotheses) {
    hypothesis.weight /= most;
    follow_heading(hypothesis, mixture.motion, priors);
  }
  road.look_from(mixture);
  branches.reserve(8 * mixture.hypotheses.size());
  Driver driver(heaviest(mixture.hypotheses), mixture, road, priors, branches);
  int number = 0;
  for (const Hypothesis& hypothesis : mixture.hypotheses) driver.continue_from(hypothesis, number++);
  driver.finish();
  return branches;
}

}  // namespace lane_hmm
