#include "bias_filter.hpp"

#include <utility>

namespace lane_hmm {
namespace {

constexpr double kMostHypotheses = 32;
constexpr double kMostContinuations = 96;
constexpr double kLeastWeight = 1e-6;  // of the heaviest
constexpr double kAlike = 1;           // squared sigmas between two hypotheses that merge
constexpr double kAlikeSpread = 4;     // ratio of their variances
constexpr double kSharpVariance = 0.1;  // m²

constexpr double kSmallScale = 0.35;
constexpr double kMidScale = 1.2;
constexpr double kLargeScale = 3.5;
constexpr double kSmallP = 0.4;
constexpr double kLargeP = 0.07;

constexpr double kBiasSurvivesGap = 0.9;
constexpr double kLongGap = 1800;    // s
constexpr double kDoubtDistance = 50;  // m beside the lanes, after which the bias itself may be at fault
constexpr double kDoubt = 0.02;
constexpr double kMovingSpeed = 0.5;  // m/s; a slower velocity has no reliable direction

template <typename Items>
auto& heaviest(Items& items) {
  return *std::max_element(items.begin(), items.end(), [](auto& a, auto& b) { return a.weight < b.weight; });
}

bool alike(const Hypothesis& a, const Hypothesis& b, Vec2 heading) {
  if (a.manner != b.manner || (holds_lane(a.manner) && a.course != b.course)) return false;
  const Covariance ours = a.state.spread(kPosition), theirs = b.state.spread(kPosition);
  const Covariance both = ours + theirs + Covariance::round(1e-4);
  if (both.squared_sigmas(a.state[kPosition] - b.state[kPosition]) > kAlike) return false;
  // A wild fix and a step in the error agree on the position, and differ in the next fix that they expect.
  if (std::abs(a.wild_fix - b.wild_fix) > 0.5) return false;
  if (both.squared_sigmas(a.state.bias() - b.state.bias()) > 4 * kAlike) return false;
  if ((a.state[kVelocity] - b.state[kVelocity]).squared_norm() > 4) return false;
  const auto across = [heading](Covariance spread) {
    return kSharpVariance + (heading.squared_norm() > 0 ? spread.along(heading.left()) : spread.mean_variance());
  };
  return across(ours) < kAlikeSpread * across(theirs) && across(theirs) < kAlikeSpread * across(ours);
}

}  // namespace

BiasFilter::BiasFilter(const LaneIndex& index, const Settings& settings)
    : settings_(settings), receiver_(settings.bias_time), surroundings_(index) {}

BiasFilter BiasFilter::next_trip() const {
  BiasFilter next = *this;
  next.trip_started_ = false;
  next.generation_.heading = {};
  next.astray_for_ = 0;
  return next;
}

const Generation& BiasFilter::step(const Observation& fix) {
  if (last_time_ && fix.time <= *last_time_) {  // the clock went back, so this may be another day
    receiver_ = Receiver(settings_.bias_time);
    generation_.hypotheses.clear();
  }
  last_time_ = fix.time;
  receiver_.update(fix);
  explain(fix);
  choose_manners(fix);
  reduce();
  return generation_;
}

void BiasFilter::explain(const Observation& fix) {
  branches_.clear();
  generation_.branches.clear();
  Explanations explanations(fix, receiver_, branches_, generation_.branches);
  const Motion motion = Motion::ordinary(receiver_, settings_, generation_.heading);
  const std::vector<Hypothesis>& parents = generation_.hypotheses;
  const int count = static_cast<int>(parents.size());
  if (!std::exchange(trip_started_, true) || parents.empty()) {
    const double carried = parents.empty() ? 0 : kBiasSurvivesGap * std::exp(-receiver_.step() / kLongGap);
    for (int i = 0; i < count; ++i) explanations.relocate(parents[i], i, motion, carried);
    start_afresh(explanations, 1 - carried);
    return;
  }
  for (int i = 0; i < count; ++i) explanations.explain(parents[i], i, motion);
  if (astray_for_ > kDoubtDistance) {
    astray_for_ = 0;
    start_afresh(explanations, kDoubt * heaviest(branches_).weight);
  }
}

// Receivers misjudge their accuracy either way, so the first bias comes in three sizes.
void BiasFilter::start_afresh(Explanations& explanations, double weight) const {
  Hypothesis blank;
  blank.loose_driver = Driver::loose_driver_prior();
  for (const auto& [scale, probability] : {std::pair{kSmallScale, kSmallP}, {kMidScale, 1 - kSmallP - kLargeP}, {kLargeScale, kLargeP}}) {
    explanations.relocate(blank, 0, Motion::fresh_start(receiver_, settings_, scale), weight * probability);
  }
}

void BiasFilter::choose_manners(const Observation& fix) {
  const Hypothesis& best = heaviest(branches_);
  const Travel travel = Travel::of(best.state, receiver_);
  if (travel.speed > kMovingSpeed) generation_.heading = best.state[kVelocity].unit_or({});
  generation_.z = fix.z;
  astray_for_ = best.manner == Manner::kAlongside ? astray_for_ + travel.distance : 0;
  surroundings_.reset(generation_.heading, fix.z, travel.distance);

  continuations_.clear();
  Driver driver(settings_, travel, surroundings_, continuations_);
  const double most = best.weight;
  for (int i = 0; i < static_cast<int>(branches_.size()); ++i) {
    branches_[i].weight /= most;
    if (branches_[i].weight > kLeastWeight) driver.continue_from(branches_[i], i);
  }
}

// Carries out the likeliest continuations, and merges those that tell the same story.
void BiasFilter::reduce() {
  const double least = kLeastWeight * heaviest(continuations_).weight;
  std::vector<const Continuation*> likeliest;
  for (const Continuation& next : continuations_) {
    if (next.weight > least) likeliest.push_back(&next);
  }
  std::stable_sort(likeliest.begin(), likeliest.end(), [](auto* a, auto* b) { return a->weight > b->weight; });
  likeliest.resize(std::min<size_t>(likeliest.size(), kMostContinuations));

  std::vector<Hypothesis>& kept = generation_.hypotheses;
  kept.clear();
  generation_.descents.clear();
  double total = 0;
  for (const Continuation* next : likeliest) {
    Hypothesis child = branches_[next->branch];
    next->carry_out(child);
    const auto twin = std::find_if(kept.begin(), kept.end(), [&](auto& other) { return alike(other, child, generation_.heading); });
    const int number = static_cast<int>(twin - kept.begin());
    if (number >= kMostHypotheses) continue;
    twin == kept.end() ? kept.push_back(child) : twin->absorb(child);
    generation_.descents.push_back({next->branch, number, child.weight});
    total += child.weight;
  }
  for (Generation::Descent& descent : generation_.descents) descent.weight /= total;
  for (Hypothesis& hypothesis : kept) {
    hypothesis.weight /= total;
    if (holds_lane(hypothesis.manner)) continue;
    LaneShare likeliest_lane{kNoCourse, 0.1};
    for (const LaneShare& share : surroundings_.shares(hypothesis)) {
      if (share.probability > likeliest_lane.probability) likeliest_lane = share;
    }
    hypothesis.course = likeliest_lane.course;
  }
}

}  // namespace lane_hmm
