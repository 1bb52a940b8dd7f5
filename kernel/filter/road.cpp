#include "filter/road.hpp"

namespace lane_hmm {
namespace {

constexpr double kLongestReach = 150;  // m
constexpr size_t kMostLanes = 32;      // the nearest; bounds the cost of a fix with a sigma of many lanes
constexpr double kAnchorReach = 0.7;   // m over which a lane is as good as straight

}  // namespace

double interval_mass(double before, double after, double variance) {
  const double scale = 1 / std::sqrt(2 * std::max(variance, 1e-12));
  const auto beyond = [scale](double margin) {
    const double scaled = margin * scale;
    return scaled > 4 ? 0 : scaled < -4 ? 1 : std::erfc(scaled) / 2;
  };
  return std::max(1 - beyond(before) - beyond(after), 0.0);
}

void Road::look_from(const Mixture& mixture) {
  altitude_ = mixture.altitude;
  lever_arm_ = mixture.lever_arm;
  const Hypothesis& best = heaviest(mixture.hypotheses);
  heading_ = best.heading;
  anchors_.clear();
  frames(best);  // so that the best hypothesis has an anchor of its own
}

Vec2 Road::reference_point(const Hypothesis& hypothesis) const {
  return hypothesis.state[kPosition] -
         (hypothesis.has_heading() ? facing(hypothesis.heading, priors_.antenna()) : lever_arm_);
}

const Road::Anchor& Road::anchor_near(const Vec2& point, double radius) {
  for (const Anchor& anchor : anchors_) {
    if ((point - anchor.point).squaredNorm() < square(kAnchorReach) && radius <= anchor.radius) return anchor;
  }
  radius = std::ceil(radius);
  std::vector<LanePoint> points = index_.near(point, radius, heading_);
  if (points.size() > kMostLanes) {
    std::stable_sort(points.begin(), points.end(), [](auto& a, auto& b) { return a.distance < b.distance; });
    points.resize(kMostLanes);
  }
  return anchors_.emplace_back(Anchor{point, radius, std::move(points)});
}

// Before the datum is known, the map's heights are either the receiver's or those of some other datum.
double Road::height_fit(const Hypothesis& hypothesis, double z) const {
  const double apart = *altitude_ - z, noise = square(priors_.altitude_sigma);
  if (hypothesis.datum_variance < kInfinity) {
    return std::exp(-square(apart - hypothesis.datum) / (hypothesis.datum_variance + noise) / 2) + priors_.least_fit;
  }
  return priors_.same_datum * normal_density(noise, apart) +
         (1 - priors_.same_datum) * normal_density(square(priors_.datum_sigma), apart) + 1e-300;
}

const std::vector<Frame>& Road::frames(const Hypothesis& hypothesis, double least_reach) {
  const Vec2 point = reference_point(hypothesis);
  const double sigma = std::sqrt(std::max(hypothesis.state.block(kPosition).trace(), 0.0));
  const Anchor& anchor = anchor_near(
      point, std::clamp(kLookSigmas * sigma, std::max(least_reach, priors_.usual_lane_width), kLongestReach));
  const Vec2 moved = point - anchor.point;
  frames_.clear();
  double best_fit = 0;
  for (const LanePoint& at : anchor.lanes) {
    const double alignment = hypothesis.has_heading() ? at.tangent.dot(hypothesis.heading) : 1;
    const DirectedLane way = directed(at.lane, alignment < 0);
    Frame& frame = frames_.emplace_back(Frame{is_reverse(way) ? at.reversed() : at, way, std::abs(alignment),
                                              index_.is_oncoming(way), altitude_ ? height_fit(hypothesis, at.z) : 1});
    frame.offset += cross(frame.tangent, moved);
    frame.along += frame.tangent.dot(moved);
    frame.remaining -= frame.tangent.dot(moved);
    best_fit = std::max(best_fit, frame.height_fit);
  }
  for (Frame& frame : frames_) frame.height_fit /= best_fit;
  return frames_;
}

bool Road::adjoins(const Hypothesis& hypothesis, DirectedLane way, bool behind) const {
  if (hypothesis.way == kNoDirectedLane) return false;
  const double distance =
      kJointSlack + std::min((hypothesis.state[kPosition] - hypothesis.position_before).norm(), 1e3);
  const DirectedLane from = behind ? way : hypothesis.way, to = behind ? hypothesis.way : way;
  return index_.is_oncoming(from) ? index_.leads_to(opposite(to), opposite(from), distance)
                                  : index_.leads_to(from, to, distance);
}

bool Road::is_linked(const Hypothesis& hypothesis, DirectedLane way) const {
  return lane_of(hypothesis.way) == lane_of(way) || adjoins(hypothesis, way, false) || adjoins(hypothesis, way, true);
}

// Where lanes overlap, each in order of priority takes its part of what is left, in proportion to priority times mass.
const std::vector<LaneShare>& Road::shares(const Hypothesis& hypothesis) {
  const Mat2 spread = hypothesis.state.block(kPosition);
  shares_.clear();
  claims_.clear();
  double total = 0;
  for (const Frame& frame : frames(hypothesis)) {
    const double half = frame.width / 2;
    double mass =
        interval_mass(half + frame.offset, half - frame.offset, variance_along(spread, left_of(frame.tangent)));
    if (mass > 0) mass *= interval_mass(frame.along, frame.remaining, variance_along(spread, frame.tangent));
    claims_.push_back({frame.way, mass, 1});
    total += mass;
  }
  if (total > 1 + 1e-9) {
    double demand = 0, left = 1;
    for (size_t i = 0; i < claims_.size(); ++i) {
      const Frame& frame = frames_[i];
      if (claims_[i].mass == 0) continue;
      claims_[i].priority = heading_fit(frame.oncoming ? -frame.alignment : frame.alignment,
                                        priors_.overlap_heading_sigma, priors_.least_fit) *
                            frame.height_fit * (is_linked(hypothesis, frame.way) ? 1 : priors_.unlinked);
      demand += claims_[i].priority * claims_[i].mass;
    }
    std::stable_sort(claims_.begin(), claims_.end(), [](auto& a, auto& b) { return a.priority > b.priority; });
    for (Claim& claim : claims_) {
      if (claim.mass == 0) continue;
      const double wanted = claim.priority * claim.mass;
      claim.mass = std::min(claim.mass, left * wanted / std::max(demand, wanted));
      demand -= wanted;
      left -= claim.mass;
    }
  }
  for (const Claim& claim : claims_) {
    if (claim.mass > 0) shares_.push_back({claim.way, claim.mass});
  }
  return shares_;
}

const Frame* nearest_parallel(const std::vector<Frame>& frames) {
  const Frame* best = nullptr;
  double least = kInfinity;
  for (const Frame& frame : frames) {
    if (frame.alignment < kParallel) continue;
    const double outside = std::max({std::abs(frame.offset) - frame.width / 2, -frame.along, -frame.remaining, 0.0});
    const double misfit = outside - frame.alignment;
    if (misfit < least) least = misfit, best = &frame;
  }
  return best;
}

double heading_fit(double alignment, double sigma, double least) {
  return std::exp((alignment - 1) / square(sigma)) + least * (2 + alignment);
}

}  // namespace lane_hmm
