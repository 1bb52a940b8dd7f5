#include "bias_filter.hpp"

#include <stdexcept>
#include <utility>

#include "reduction.hpp"

namespace lane_hmm {
namespace {

// Receivers misjudge their accuracy either way, so a first bias comes in three multiples of the reported one.
constexpr double kSmallScale = 0.35;
constexpr double kUsualScale = 1.2;
constexpr double kLargeScale = 3;
constexpr double kSmallShare = 0.3;
constexpr double kLargeShare = 0.07;

constexpr int kConfirmingFixes = 3;        // until then, the first of a trip may have been wild
constexpr double kLongestStep = 30;        // s; the motion tells nothing over a longer one
constexpr double kShortestGap = 3;         // s
constexpr double kBiasSurvivesGap = 0.98;  // if the gap is short
constexpr double kLongGap = 1800;          // s
constexpr double kMovingSpeed = 0.5;       // m/s; a slower velocity has no reliable direction
constexpr double kClearlyMoving = 2;       // m/s; the same for one that comes from the positions

constexpr double kFarOff = 14;  // squared sigmas at which a bias begins to be hard to believe
// Doubt grows by the metre, and is acted on at intervals.
constexpr double kBesideRoadDoubt = 4e-4;
constexpr double kFarOffDoubt = 2e-5;
constexpr double kMostDoubt = 0.1;
constexpr double kDoubtInterval = 80;  // m

}  // namespace

BiasFilter::BiasFilter(const LaneIndex& index, const Settings& settings)
    : settings_(settings), receiver_(settings.bias_time), surroundings_(index) {}

BiasFilter BiasFilter::next_trip() const {
  BiasFilter next = *this;
  next.fixes_in_trip_ = 0;
  return next;
}

const Generation& BiasFilter::step(const Observation& fix) {
  const double step = fix.time - std::exchange(last_time_, fix.time);
  // Without a gap before it, a trip starts because the clock went back or the input was at fault.
  if (fixes_in_trip_ == 0 && step < kShortestGap) forget();
  if (step > kLongestStep) fixes_in_trip_ = 0;
  if (!advance(fix)) {
    forget();
    if (!advance(fix)) throw std::invalid_argument("the observation is not finite");
  }
  fixes_in_trip_ = std::min(fixes_in_trip_ + 1, kConfirmingFixes);
  return generation_;
}

void BiasFilter::forget() {
  receiver_ = Receiver(settings_.bias_time);
  generation_.hypotheses.clear();
  fixes_in_trip_ = 0;
}

// False if no hypothesis survives, which takes numbers beyond what doubles resolve.
bool BiasFilter::advance(const Observation& fix) {
  receiver_.update(fix);
  explain(fix);
  choose_manners(fix);
  reduce(branches_, continuations_, surroundings_, generation_);
  return !generation_.hypotheses.empty();
}

void BiasFilter::explain(const Observation& fix) {
  branches_.clear();
  generation_.branches.clear();
  Explanations explanations(fix, receiver_, branches_, generation_.branches);
  const Motion motion = Motion::ordinary(receiver_, settings_, generation_.heading);
  const std::vector<Hypothesis>& parents = generation_.hypotheses;
  const int count = static_cast<int>(parents.size());

  if (fixes_in_trip_ == 0) {
    const double carried = count > 0 ? kBiasSurvivesGap * std::exp(-receiver_.step() / kLongGap) : 0;
    for (int i = 0; i < count; ++i) explanations.relocate(parents[i], i, motion, carried * (1 - far_off(parents[i])));
    start_afresh(explanations, 1 - carried);
    for (Hypothesis& branch : branches_) branch.heading = {};
    doubt_ = doubted_for_ = 0;
    return;
  }
  for (int i = 0; i < count; ++i) explanations.explain(parents[i], i, motion, fixes_in_trip_ < kConfirmingFixes);
  if (receiver_.contradicted()) {
    start_afresh(explanations, receiver_.step() * heaviest(branches_).weight);
  } else if (doubted_for_ > kDoubtInterval) {
    start_afresh(explanations, std::min(doubt_, kMostDoubt) * heaviest(branches_).weight);
    doubt_ = doubted_for_ = 0;
  }
}

void BiasFilter::start_afresh(Explanations& explanations, double weight) const {
  Hypothesis blank;
  blank.heading = generation_.heading;
  blank.loose_driver = Driver::loose_driver_prior();
  const std::pair<double, double> sizes[] = {
      {kSmallScale, kSmallShare}, {kUsualScale, 1 - kSmallShare - kLargeShare}, {kLargeScale, kLargeShare}};
  for (const auto& [scale, share] : sizes) {
    explanations.relocate(blank, 0, Motion::fresh_start(receiver_, settings_, scale), weight * share);
  }
}

void BiasFilter::choose_manners(const Observation& fix) {
  const double step = fixes_in_trip_ > 0 ? receiver_.step() : 0;
  for (Hypothesis& branch : branches_) {
    if (Travel::of(branch.state, receiver_, step).speed > (fix.velocity ? kMovingSpeed : kClearlyMoving)) {
      branch.heading = branch.state[kVelocity].unit_or({});
    } else if (!fix.velocity && fix.heading && branch.wild_fix == 0) {
      branch.heading = {std::cos(*fix.heading), std::sin(*fix.heading)};
    }
  }
  continuations_.clear();
  const Hypothesis& best = heaviest(branches_);
  if (!(best.weight > 0)) return;
  const Travel travel = Travel::of(best.state, receiver_, step);
  generation_.heading = best.heading;
  generation_.z = fix.z;
  surroundings_.reset(best.heading, fix.z, travel.distance);
  const std::optional<Frame> road = surroundings_.road(best);
  const bool beside_road = road && (best.manner == Manner::kAlongside || best.manner == Manner::kTurning);
  raise_doubt(best, beside_road, travel.distance);

  Driver driver(settings_, travel, road, surroundings_, continuations_);
  const double most = best.weight;
  for (int i = 0; i < static_cast<int>(branches_.size()); ++i) {
    Hypothesis& branch = branches_[i];
    branch.weight /= most;
    // A long way beside the road is unlikely, but no more so than a far-off bias that would put it in a lane.
    if (beside_road) branch.weight *= Driver::stays_alongside(far_off(branch) * travel.distance);
    if (branch.weight > kLeastWeight) driver.continue_from(branch, i);
  }
  driver.finish();
}

void BiasFilter::raise_doubt(const Hypothesis& best, bool beside_road, double distance) {
  const double rate = beside_road ? kBesideRoadDoubt : kFarOffDoubt * far_off(best);
  doubt_ = rate > 0 ? doubt_ + rate * distance : 0;
  doubted_for_ = rate > 0 ? doubted_for_ + distance : 0;
}

// From 0 for a bias that suits the receiver's accuracy, to 1 for one that is far beyond it.
double BiasFilter::far_off(const Hypothesis& hypothesis) const {
  const Covariance usual = receiver_.steady_bias() + receiver_.drifting_bias();
  return std::clamp(usual.squared_sigmas(hypothesis.state.bias()) / kFarOff - 1, 0.0, 1.0);
}

}  // namespace lane_hmm
