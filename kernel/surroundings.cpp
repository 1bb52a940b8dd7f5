#include "surroundings.hpp"

namespace lane_hmm {
namespace {

constexpr double kReach = 3;           // m; takes in the next lane
constexpr double kRoadReach = 20;      // m
constexpr double kReachSigmas = 4;
constexpr double kLongestReach = 150;  // m
constexpr size_t kMostLanes = 32;      // the nearest; bounds the cost of a fix with a sigma of many lanes
constexpr double kAnchorReach = 0.7;   // m over which a lane is as good as straight
constexpr double kOwnLaneEdge = 0.1;   // m by which the own lane counts as nearer
constexpr double kJointSlack = 2;      // m

// These only divide the mass of lanes that overlap.
constexpr double kHeadingSigma = 0.25;  // rad
constexpr double kHeightSigma = 2.5;    // m
constexpr double kUnlinked = 0.01;
constexpr double kLeastFit = 1e-3;

// Φ(after/σ) - Φ(-before/σ), for a point that lies `before` past an interval's start and `after` short of its end.
double interval_mass(double before, double after, double variance) {
  const double scale = 1 / std::sqrt(2 * std::max(variance, 1e-12));
  const auto beyond = [scale](double margin) {
    const double scaled = margin * scale;
    return scaled > 4 ? 0 : scaled < -4 ? 1 : std::erfc(scaled) / 2;
  };
  return std::max(1 - beyond(before) - beyond(after), 0.0);
}

}  // namespace

void Surroundings::reset(Vec2 heading, std::optional<double> z, double travelled) {
  heading_ = heading;
  z_ = z;
  travelled_ = travelled;
  anchors_.clear();
  located_.clear();
  gathered_radius_ = 0;
}

const Surroundings::Anchor& Surroundings::anchor_near(Vec2 point, double radius) {
  for (const Anchor& anchor : anchors_) {
    if ((point - anchor.point).squared_norm() < square(kAnchorReach) && radius <= anchor.radius) return anchor;
  }
  radius = std::ceil(radius);
  if ((point - gathered_at_).norm() + radius > gathered_radius_) {
    gathered_at_ = point;
    gathered_radius_ = 2 * radius;
    index_.gather(point, gathered_radius_, pieces_);
  }
  index_.locate(pieces_, point, radius, heading_, points_);
  if (points_.size() > kMostLanes) {
    std::stable_sort(points_.begin(), points_.end(), [](auto& a, auto& b) { return a.distance < b.distance; });
    points_.resize(kMostLanes);
  }

  const size_t begin = located_.size();
  double best_fit = 0;
  for (const LanePoint& at : points_) {
    const double alignment = heading_.squared_norm() > 0 ? at.tangent.dot(heading_) : 1;
    const bool reverse = alignment < 0 && index_[at.lane].two_way;
    const double fit = z_ ? std::exp(-square((*z_ - at.z) / kHeightSigma) / 2) + kLeastFit : 1;
    const Course course = course_of(at.lane, reverse);
    located_.push_back(reverse ? Frame{at.reversed(), course, -alignment, fit} : Frame{at, course, alignment, fit});
    best_fit = std::max(best_fit, fit);
  }
  for (size_t i = begin; i < located_.size(); ++i) located_[i].height_fit /= best_fit;
  return anchors_.emplace_back(Anchor{point, radius, begin, located_.size()});
}

const std::vector<Frame>& Surroundings::frames(const State& state, double least_reach) {
  const Covariance spread = state.spread(kPosition);
  const double sigma = std::sqrt(std::max(spread.xx + spread.yy, 0.0));
  const double radius = std::clamp(kReachSigmas * sigma, std::max(least_reach, kReach), kLongestReach);
  const Anchor& anchor = anchor_near(state[kPosition], radius);
  const Vec2 moved = state[kPosition] - anchor.point;
  frames_.assign(located_.begin() + anchor.begin, located_.begin() + anchor.end);
  for (Frame& frame : frames_) {
    frame.offset += frame.tangent.cross(moved);
    frame.along += frame.tangent.dot(moved);
    frame.remaining -= frame.tangent.dot(moved);
  }
  return frames_;
}

const Frame* Surroundings::parallel(const std::vector<Frame>& frames, Course own) {
  const Frame* best = nullptr;
  double least = kInfinity;
  for (const Frame& frame : frames) {
    if (std::abs(frame.alignment) < kParallel) continue;
    const double outside = std::max({std::abs(frame.offset) - frame.width / 2, -frame.along, -frame.remaining, 0.0});
    const double misfit = outside - std::abs(frame.alignment) - (frame.course == own ? kOwnLaneEdge : 0);
    if (misfit < least) least = misfit, best = &frame;
  }
  return best;
}

std::optional<Frame> Surroundings::road(const Hypothesis& hypothesis) {
  for (const double reach : {kReach, kRoadReach}) {
    if (const Frame* frame = parallel(frames(hypothesis.state, reach), hypothesis.course)) return *frame;
  }
  return std::nullopt;
}

bool Surroundings::follows(Course from, Course to) const {
  return from != kNoCourse && index_.leads_to(from, to, travelled_ + kJointSlack);
}

bool Surroundings::linked(Course from, Course to) const {
  return from != kNoCourse &&
         (lane_of(from) == lane_of(to) || follows(from, to) || index_.leads_to(to, from, kJointSlack));
}

const std::vector<LaneShare>& Surroundings::shares(const Hypothesis& hypothesis) {
  const Covariance spread = hypothesis.state.spread(kPosition);
  claims_.clear();
  double total = 0;
  for (const Frame& frame : frames(hypothesis.state)) {
    const double half = frame.width / 2;
    double mass = interval_mass(half + frame.offset, half - frame.offset, spread.along(frame.tangent.left()));
    if (mass > 0) mass *= interval_mass(frame.along, frame.remaining, spread.along(frame.tangent));
    if (mass > 0) claims_.push_back({&frame, mass, 1});
    total += mass;
  }
  if (total > 1 + 1e-9) divide_overlaps(hypothesis.course);
  shares_.clear();
  for (const Claim& claim : claims_) shares_.push_back({claim.frame->course, claim.mass});
  return shares_;
}

// In order of priority, each lane takes its part of what is left, in proportion to priority times mass.
void Surroundings::divide_overlaps(Course own) {
  double demand = 0;
  for (Claim& claim : claims_) {
    const Frame& frame = *claim.frame;
    const double heading_fit =
        std::exp((frame.alignment - 1) / square(kHeadingSigma)) + kLeastFit * (2 + frame.alignment);
    claim.priority = heading_fit * frame.height_fit * (linked(own, frame.course) ? 1 : kUnlinked);
    demand += claim.priority * claim.mass;
  }
  std::stable_sort(claims_.begin(), claims_.end(), [](auto& a, auto& b) { return a.priority > b.priority; });
  double left = 1;
  for (Claim& claim : claims_) {
    const double wanted = claim.priority * claim.mass;
    claim.mass = std::min(claim.mass, left * wanted / std::max(demand, wanted));
    demand -= wanted;
    left -= claim.mass;
  }
}

}  // namespace lane_hmm
