#include "driver.hpp"

namespace lane_hmm {
namespace {

constexpr double kFullPace = 7;       // m/s; below it, things happen by the metre and not by the second
constexpr double kWanderLength = 80;  // m over which the offset within a lane is new
constexpr double kSwayTime = 1;       // s over which the sideways speed is new
constexpr double kUsualWidth = 3.5;   // m

// Shares of the lane keeping's variance; the rest is the habit's.
constexpr double kStayShare = 0.27;
constexpr double kWanderShare = 0.48;
constexpr double kSpareRoomUse = 0.3;  // of the room beyond a usual lane's

constexpr double kLooseDrivers = 0.5;
constexpr double kTidyAtSpeed = 4.5;     // the power of the speed with which their odds fall
constexpr double kLooseEdgeShare = 0.8;  // of a loose driver's stays
constexpr double kTidyEdgeShare = 0.02;
constexpr double kDriverChange = 0.01;    // for each stay
constexpr double kEdgeOverhang = 0.3;     // m of the vehicle over the line
constexpr double kEdgeStayShare = 0.33;
constexpr double kEdgeWanderShare = 0.43;

constexpr double kHoldSway = 0.15;    // m/s
constexpr double kChangeSpeed = 0.8;  // m/s
constexpr double kChangeSway = 0.5;
constexpr double kBendSway = 0.7;     // of the angle at a corner of the lane's edges
constexpr double kCurveSlack = 1;     // m by which a driver steers early or late

// For each second of driving.
constexpr double kSettleRate = 0.2;
constexpr double kShiftRate = 0.004;     // to another line in the same lane, too slowly to see
constexpr double kTurnRate = 0.005;
constexpr double kPullOverRate = 0.03;   // from a sideways move to driving alongside
constexpr double kStrayRate = 0.006;     // from a turn to driving alongside
constexpr double kCreepRate = 0.003;     // from a lane to driving alongside, too slowly to see
constexpr double kManoeuvreRate = 0.05;  // from one manoeuvre to another

constexpr double kNoNeighbour = 0.2;      // of the rate of lane changes, toward a side without a lane
constexpr double kChangeTime = 4;         // s; a longer step can hide a whole lane change
constexpr double kAlongsideLength = 300;  // m
constexpr double kLaneEnd = 0.3;          // that a driver follows a lane to its dead end
constexpr double kLaneLost = 0.02;        // that a driver leaves a lane within one step
constexpr double kUnlinked = 0.05;        // to settle in a lane that only overlaps the one driven
constexpr double kLeastTurn = 1e-12;      // leaves every hypothesis a way to go on
constexpr double kNegligible = 60;        // squared sigmas
constexpr double kLeastOption = 2e-3;     // for each second, of the likeliest way to go on
constexpr double kReachSigmas = 5;        // beyond which a lane is not worth trying
constexpr double kLeastAlignment = 0.5;   // for the same
constexpr double kJointGap = 1.5;         // m

// ∫ N(x; miss, uncertainty) N(x; 0, variance)^news dx: the likelihood of an aim that holds only part of a sample.
double tempered(double miss, double uncertainty, double variance, double news) {
  if (news <= 0) return 1;
  const double total = variance + news * uncertainty, exponent = square(miss) / total;
  if (news * exponent > kNegligible) return 0;
  return std::exp(-news / 2 * (exponent + std::log(2 * kPi * variance))) * std::sqrt(variance / total);
}

// Relative to that of a vehicle that could be anywhere in a lane.
double offset_likelihood(double miss, double uncertainty, double variance, double news) {
  return tempered(miss / kUsualWidth, uncertainty / square(kUsualWidth), variance / square(kUsualWidth), news);
}

double chance(double expected_count) { return -std::expm1(-expected_count); }

int side_of(Manner manner) {
  if (manner == Manner::kNearLeftEdge || manner == Manner::kMovingLeft) return 1;
  return manner == Manner::kNearRightEdge || manner == Manner::kMovingRight ? -1 : 0;
}

Vector offset_row(Vec2 normal, Manner manner) {
  Vector row = gauge(normal, kPosition);
  row[kHabit] = manner == Manner::kCentred ? -1 : 0;
  row[kStayOffset] = -1;
  return row;
}

}  // namespace

Travel Travel::of(const State& state, const Receiver& receiver, double step) {
  const Vec2 velocity = state[kVelocity];
  const double noise = 2 * state.spread(kVelocity).mean_variance();
  const double speed = receiver.standing() ? 0 : std::sqrt(std::max(velocity.squared_norm() - noise, 0.0));
  return {speed, speed * step, std::min(speed / kFullPace, 1.0) * step,
          velocity.unit_or({}).cross(receiver.acceleration())};
}

void Continuation::carry_out(Hypothesis& hypothesis) const {
  hypothesis.weight = weight;
  hypothesis.manner = manner;
  hypothesis.course = course;
  hypothesis.loose_driver = loose_driver;
  hypothesis.changes_lane = changes_lane;
  State& state = hypothesis.state;
  if (new_stay_variance > 0) state.redraw(kStayOffset, 0, new_stay_variance);
  if (offset.variance < kInfinity) state.measure(offset_row(offset.normal, manner), offset.value, offset.variance);
  if (sideways_speed.variance < kInfinity) {
    state.measure(gauge(sideways_speed.normal, kVelocity), sideways_speed.value, sideways_speed.variance);
  }
}

Driver::Driver(const Settings& settings, const Travel& travel, std::optional<Frame> road, Surroundings& surroundings,
               std::vector<Continuation>& continuations)
    : settings_(settings),
      travel_(travel),
      road_(road),
      surroundings_(surroundings),
      continuations_(continuations),
      offset_news_(std::min(travel.distance / kWanderLength, 1.0)),
      speed_news_(std::min(travel.driving_time > 0 ? travel.driving_time / kSwayTime : travel.speed / kFullPace, 1.0)),
      pace_(std::sqrt(std::clamp(travel.speed / kFullPace, 0.1, 1.0))) {}

double Driver::loose_driver_prior() { return kLooseDrivers; }
double Driver::stays_alongside(double distance) { return std::exp(-distance / kAlongsideLength); }

void Driver::continue_from(const Hypothesis& hypothesis, int branch) {
  from_ = &hypothesis;
  branch_ = branch;
  frames_ = &surroundings_.frames(hypothesis.state);
  const size_t first = continuations_.size();
  const Options next = options();
  settle(next.settle);
  manoeuvre(next);
  drop_unlikely(first);
}

void Driver::drop_unlikely(size_t first) {
  double most = 0;
  for (size_t i = first; i < continuations_.size(); ++i) most = std::max(most, continuations_[i].weight);
  const double least = most * kLeastOption * std::min(travel_.driving_time, 1.0);
  for (size_t i = first; i < continuations_.size(); ++i) {
    if (continuations_[i].weight < least) continuations_[i].weight = 0;
  }
}

void Driver::manoeuvre(const Options& next) {
  const Hypothesis& hypothesis = *from_;
  roam(Manner::kTurning, nullptr, next.turn, 0);
  if (!road_) return;
  const Frame* parallel = Surroundings::parallel(*frames_, hypothesis.course);
  if (!parallel) parallel = &*road_;
  roam(Manner::kAlongside, parallel, next.alongside, 0);
  for (const Manner move : {Manner::kMovingLeft, Manner::kMovingRight}) {
    const double probability = move == Manner::kMovingLeft ? next.move_left : next.move_right;
    if (move == hypothesis.manner) {
      roam(move, parallel, probability, hypothesis.changes_lane);
    } else {
      const bool to_lane = has_neighbour(*parallel, side_of(move));
      roam(move, parallel, probability * (to_lane ? 1 : kNoNeighbour), to_lane && parallel->holds_position());
    }
  }
}

// A shoulder is driven as steadily as a lane. Otherwise mere persistence would in time prove any shoulder a lane.
void Driver::finish() {
  const double wander = square(settings_.lane_keeping_sigma) * kEdgeWanderShare;
  const double least = offset_likelihood(std::sqrt(2 * wander), 0, wander, offset_news_);
  for (const size_t i : still_alongside_) continuations_[i].weight *= std::max(best_stay_steadiness_, least);
}

Driver::Options Driver::options() {
  const double time = travel_.driving_time, change = chance(time / settings_.lane_change_interval);
  const double settles = chance(kSettleRate * time), other = chance(kManoeuvreRate * time);
  const double pulls_over = chance(kPullOverRate * time), strays = chance(kStrayRate * time);
  const double turns = chance(kTurnRate * time), goes_on = 1 - settles;
  switch (from_->manner) {
    case Manner::kUnknown:
      return {0.85, 0.03, 0.03, 0.04, 0.05};  // as vehicles are found
    case Manner::kMovingLeft:
      return {settles, goes_on, other / 2, pulls_over, other};
    case Manner::kMovingRight:
      return {settles, other / 2, goes_on, pulls_over, other};
    case Manner::kTurning:
      return {settles, other, other, strays, goes_on};
    case Manner::kAlongside: {
      const bool in_lane = std::any_of(frames_->begin(), frames_->end(), [](const Frame& frame) {
        return frame.holds_position() && frame.alignment > kParallel;
      });
      const double lasts = stays_alongside(travel_.distance) * (in_lane ? goes_on : 1);
      return {settles, other, other, lasts, other};
    }
    default:
      if (const double lost = keep_lane((1 - change) * (1 - turns))) {
        return {lost, lost * change / 2, lost * change / 2, lost / 2, lost / 2};
      }
      const double unseen = change * chance(square(time / kChangeTime));
      const double shifts = chance(kShiftRate * time) + unseen;
      return {shifts, change / 2, change / 2, chance(kCreepRate * time), turns + kLeastTurn};
  }
}

// Continues the stay in the lane held, or in each that follows it. Where there is none, returns how likely that is.
double Driver::keep_lane(double probability) {
  const Course course = from_->course;
  const auto drivable = [](const Frame& frame) {
    return frame.remaining >= 0 && frame.along >= -kJointGap && frame.alignment > 0;
  };
  const auto is_next = [&](const Frame& frame) {
    return drivable(frame) && surroundings_.follows(course, frame.course);
  };
  for (const Frame& frame : *frames_) {
    if (frame.lane == lane_of(course) && drivable(frame)) {
      hold(frame, frame.course == course ? from_->manner : Manner::kCentred, probability, frame.course != course);
      return 0;
    }
  }
  const auto forks = std::count_if(frames_->begin(), frames_->end(), is_next);
  for (const Frame& frame : *frames_) {
    if (is_next(frame)) hold(frame, from_->manner, probability / forks, false);
  }
  if (forks > 0) return 0;
  return surroundings_.index()[lane_of(course)].successors[is_reverse(course)].empty() ? kLaneEnd : kLaneLost;
}

// Begins a stay in each lane nearby, on each of its three lines.
void Driver::settle(double probability) {
  if (probability <= 0) return;
  const auto is_own = [this](const Frame& frame) {
    return frame.holds_position() && surroundings_.linked(from_->course, frame.course);
  };
  const bool over_own = std::any_of(frames_->begin(), frames_->end(), is_own);
  const double reach = square(kReachSigmas) *
                       (from_->state.spread(kPosition).mean_variance() + square(settings_.lane_keeping_sigma) / 2);
  // Fewer drivers are loose at speed, so there it takes more evidence.
  const double loose = from_->loose_driver * std::pow(kFullPace / std::max(travel_.speed, kFullPace), kTidyAtSpeed);
  const double tidy = 1 - from_->loose_driver;
  const double edge_share = (loose * kLooseEdgeShare + tidy * kTidyEdgeShare) / (loose + tidy);
  for (const Frame& frame : *frames_) {
    if (frame.along < 0 || frame.remaining < 0 || frame.alignment < kLeastAlignment) continue;
    if (square(std::max(std::abs(frame.offset) - frame.width / 2, 0.0)) > reach) continue;
    const bool only_overlaps = over_own && frame.holds_position() && !is_own(frame);
    // An altitude's error lasts, so it counts only where the lane before does not tell the level.
    const double here = probability * (is_own(frame) ? 1 : frame.height_fit * (only_overlaps ? kUnlinked : 1));
    hold(frame, Manner::kCentred, here * (1 - edge_share), true);
    hold(frame, Manner::kNearLeftEdge, here * edge_share / 2, true);
    hold(frame, Manner::kNearRightEdge, here * edge_share / 2, true);
  }
}

// offset = line + habit + stay offset + wander. The first step of a stay is a whole sample of the wander.
void Driver::hold(const Frame& frame, Manner manner, double probability, bool new_stay) {
  const State& state = from_->state;
  const bool centred = manner == Manner::kCentred;
  const double keeping = square(settings_.lane_keeping_sigma);
  const double spare = square(kSpareRoomUse * std::max(frame.width - kUsualWidth, 0.0) / 2);
  const double wander = keeping * (centred ? kWanderShare : kEdgeWanderShare) + spare;
  const double line = side_of(manner) * (std::max(frame.width - settings_.vehicle_width, 0.0) / 2 + kEdgeOverhang);
  const Vec2 normal = frame.tangent.left();

  Continuation next{branch_, from_->weight * probability, manner, frame.course, from_->loose_driver, 0};
  Vector row = offset_row(normal, manner);
  const double value = normal.dot(state[kPosition]) - frame.offset + line, news = new_stay ? 1 : offset_news_;
  if (new_stay) {
    row[kStayOffset] = 0;
    next.new_stay_variance = keeping * (centred ? kStayShare : kEdgeStayShare) + spare;
    const double loose = from_->loose_driver * (centred ? 1 - kLooseEdgeShare : kLooseEdgeShare);
    const double tidy = (1 - from_->loose_driver) * (centred ? 1 - kTidyEdgeShare : kTidyEdgeShare);
    next.loose_driver = loose / (loose + tidy) * (1 - kDriverChange) + kLooseDrivers * kDriverChange;
  }
  const double uncertainty = std::max(dot(row, state.covariance_with(row)), 0.0) + next.new_stay_variance;
  const double steadiness = offset_likelihood(value - dot(row, state.mean), uncertainty, wander, news);
  if (steadiness <= 0) return;
  next.weight *= steadiness * aim_sideways(next, frame, 0, kHoldSway);
  if (!new_stay && next.weight > best_stay_weight_) best_stay_weight_ = next.weight, best_stay_steadiness_ = steadiness;
  if (news > 0) next.offset = {normal, value, wander / news};
  continuations_.push_back(next);
}

void Driver::roam(Manner manner, const Frame* reference, double probability, double changes_lane) {
  if (probability <= 0) return;
  Continuation next{branch_, from_->weight * probability, manner, from_->course, from_->loose_driver, changes_lane};
  if (manner == Manner::kTurning) {
    next.weight *= std::pow(1 + 2 * travel_.speed, -speed_news_);
  } else if (manner == Manner::kAlongside) {
    if (from_->manner == manner) still_alongside_.push_back(continuations_.size());
    next.weight *= aim_sideways(next, *reference, 0, kHoldSway);
  } else {
    next.weight *= aim_sideways(next, *reference, side_of(manner) * kChangeSpeed, kChangeSway);
  }
  continuations_.push_back(next);
}

double Driver::aim_sideways(Continuation& next, const Frame& frame, double speed, double sigma) const {
  if (speed_news_ <= 0) return 1;
  const Vec2 normal = frame.tangent.left() * (frame.alignment < 0 ? -1 : 1);
  const double variance = square(sigma * pace_) + square(kBendSway * frame.bend * travel_.speed) +
                          square(kCurveSlack * travel_.cornering / std::max(travel_.speed, 1.0));
  next.sideways_speed = {normal, speed * pace_, variance / speed_news_};
  return tempered(normal.dot(from_->state[kVelocity]) - speed * pace_, from_->state.spread(kVelocity).along(normal),
                  variance, speed_news_);
}

// Whether a lane that may be driven this way lies to that side of the vehicle.
bool Driver::has_neighbour(const Frame& frame, int side) const {
  return std::any_of(frames_->begin(), frames_->end(), [&](const Frame& other) {
    const bool beside = other.along >= 0 && other.remaining >= 0 && other.alignment > kParallel;
    const double apart = frame.holds_position() && frame.alignment > 0 ? frame.offset - other.offset : -other.offset;
    return beside && side * apart > other.width / 2;
  });
}

}  // namespace lane_hmm
