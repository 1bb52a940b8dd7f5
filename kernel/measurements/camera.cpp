// The measurement update with a lane camera's distances to the lines, and their types.
#include "measurements/updates.hpp"

namespace lane_hmm {
namespace {

constexpr double kSameLine = 0.3;  // m; lanes that overlap or adjoin end to end this closely are one to a camera

// The lanes that run along the heading, with the camera's offset in each.
std::vector<Frame> frames_in_view(const Hypothesis& hypothesis, Road& road, const Priors& priors) {
  std::vector<Frame> frames;
  if (!hypothesis.has_heading()) return frames;
  const Vec2 arm = facing(hypothesis.heading, {priors.camera_forward, priors.camera_left});
  for (Frame frame : road.frames(hypothesis)) {
    if (frame.alignment < kParallel || frame.along < -1 || frame.remaining < -1) continue;
    frame.offset += cross(frame.tangent, arm) - frame.curvature * square(priors.camera_forward) / 2;
    const auto twin = std::find_if(frames.begin(), frames.end(),
                                   [&](auto& other) { return std::abs(other.offset - frame.offset) < kSameLine; });
    if (twin == frames.end()) {
      frames.push_back(frame);
    } else if (frame.way == hypothesis.way || (twin->way != hypothesis.way && frame.distance < twin->distance)) {
      *twin = frame;
    }
  }
  return frames;
}

// left = (1 + g) (w/2 - y) - a,  right = (1 + g) (w/2 + y) + a,  where y = offset - τ nᵀv was the offset τ ago.
// The map's error in w is common to both lines.
struct Lines {
  Lines(const Gaussian& state, const Frame& frame, const CameraView& view, const Priors& priors)
      : normal(left_of(frame.tangent)),
        scale(1 + state.mean[kCameraScale]),
        delay(priors.camera_delay + state.mean[kCameraDelay]) {
    const double sideways = normal.dot(state[kVelocity]);
    telling = std::abs(sideways) > priors.standing_speed ? sideways : 0;
    distances = Vec2::Constant(frame.width / 2) + signs * (frame.offset - delay * sideways);
    innovation = Vec2(view.distances[0].value_or(0), view.distances[1].value_or(0)) - scale * distances -
                 signs * state.mean[kCameraOffset];
    const double sagitta = frame.curvature * variance_along(state.block(kPosition), frame.tangent);
    noise =
        isotropic(square(priors.line_sigma)) + outer({1, 1}) * square(priors.width_sigma / 2) + outer(signs * sagitta);
  }

  // Of so much of the left line and so much of the right.
  SparseRow row(const Vec2& sides) const {
    const double sign = sides.dot(signs), gain = sign * scale;
    SparseRow row = SparseRow().add(kPosition, Vec2(normal * gain)).add(kVelocity, Vec2(normal * (-gain * delay)));
    return row.add(kCameraDelay, -gain * telling).add(kCameraScale, sides.dot(distances)).add(kCameraOffset, sign);
  }

  Vec2 signs{-1, 1}, normal, distances, innovation;
  double scale, delay, telling;
  Mat2 noise;
};

// One way to account for a view: its lines are those of this lane, or false.
struct Association {
  int hypothesis;
  double weight;
  std::array<bool, 2> is_true;
  Frame frame;
  double swapped;
};

class Camera {
 public:
  Camera(const CameraView& view, double speed, const Priors& priors)
      : view_(view),
        priors_(priors),
        lasts_(std::exp(-view.interval / priors.false_line_time)),
        begins_(chance(view.interval * priors.false_line_rate)),
        type_samples_(std::min(priors.error_pace(speed) * view.interval / priors.false_line_time, 1.0)) {}

  // False if the map has no lane here that the camera could see.
  bool associate(const Hypothesis& hypothesis, int number, Road& road, std::vector<Association>& found) const {
    double swapped = hypothesis.swapped;
    const auto add = [&](std::array<bool, 2> is_true, double likelihood, const Frame& frame) {
      const double prior = side_prior(hypothesis, 0, is_true[0]) * side_prior(hypothesis, 1, is_true[1]);
      found.push_back({number, hypothesis.weight * prior * likelihood, is_true, frame, swapped});
    };
    add({false, false}, type_fit(0, Line::kUnknown) * type_fit(1, Line::kUnknown), {});
    const std::vector<Frame> frames = frames_in_view(hypothesis, road, priors_);
    const bool sees_left = view_.distances[0].has_value(), sees_right = view_.distances[1].has_value();
    for (const Frame& frame : frames) {
      const Lines lines(hypothesis.state, frame, view_, priors_);
      const Mat2 spread = hypothesis.state.spread(lines.row({1, 0}), lines.row({0, 1})) + lines.noise;
      const Line left = road.index().marking(frame.way, frame, 1).line,
                 right = road.index().marking(frame.way, frame, -1).line;
      const double mirrored = hypothesis.swapped * type_fit(0, right) * type_fit(1, left);
      const double types = (1 - hypothesis.swapped) * type_fit(0, left) * type_fit(1, right) + mirrored;
      swapped = mirrored / types;
      if (sees_left && sees_right) add({true, true}, types * normal_density(spread, lines.innovation), frame);
      if (sees_left) add({true, false}, types * normal_density(spread(0, 0), lines.innovation[0]), frame);
      if (sees_right) add({false, true}, types * normal_density(spread(1, 1), lines.innovation[1]), frame);
    }
    return !frames.empty();
  }

  void carry_out(const Association& association, Hypothesis& hypothesis) const {
    const auto [left, right] = association.is_true;
    for (const int side : {0, 1}) {
      double& is_false = hypothesis.false_lines[side];
      is_false = view_.distances[side] ? !association.is_true[side] : is_false * lasts_;
    }
    hypothesis.swapped = association.swapped;
    if (!left && !right) return;
    Gaussian& state = hypothesis.state;
    const Lines lines(state, association.frame, view_, priors_);
    if (left != right)
      return state.update(lines.row({left, right}), lines.innovation[right], lines.noise(right, right));
    const Vec2 value = lines.innovation + Vec2(lines.row({1, 0}).dot(state.mean), lines.row({0, 1}).dot(state.mean));
    state.update([&](const Vec2& axis) { return lines.row(axis); }, value, lines.noise);
  }

 private:
  // A false line may lie anywhere at first, and is then followed nearly as steadily as a true one.
  double side_prior(const Hypothesis& hypothesis, int side, bool is_true) const {
    if (!view_.distances[side]) return 1;
    const double still_false = hypothesis.false_lines[side] * lasts_;
    return is_true ? 1 - still_false : still_false * priors_.false_line_density + begins_ / priors_.usual_lane_width;
  }

  double type_fit(int side, Line mapped) const {
    const Line seen = view_.lines[side];
    if (seen == Line::kUnknown) return 1;
    const double wrong = priors_.wrong_line_type;
    return std::pow(mapped == Line::kUnknown ? 0.5 : seen == mapped ? 1 - wrong : wrong, type_samples_);
  }

  const CameraView& view_;
  const Priors& priors_;
  const double lasts_, begins_, type_samples_;
};

}  // namespace

void update_camera(Mixture& mixture, const CameraView& view, Road& road, const Priors& priors) {
  std::vector<Hypothesis>& hypotheses = mixture.hypotheses;
  if (hypotheses.empty() || !(view.distances[0] || view.distances[1])) return;
  road.look_from(mixture);
  const Camera camera(view, heaviest(hypotheses).state[kVelocity].norm(), priors);
  std::vector<Association> associations;
  associations.reserve(8 * hypotheses.size());
  double on_map = 0, judged = 0, whole = 0;
  for (size_t i = 0; i < hypotheses.size(); ++i) {
    whole += hypotheses[i].weight;
    if (!hypotheses[i].has_heading()) continue;
    judged += hypotheses[i].weight;
    on_map += hypotheses[i].weight * camera.associate(hypotheses[i], static_cast<int>(i), road, associations);
  }
  if (on_map < mixture.least_weight) return;
  const double least = mixture.least_weight * heaviest(associations).weight;
  const auto is_light = [least](const Association& each) { return !(each.weight > least); };
  associations.erase(std::remove_if(associations.begin(), associations.end(), is_light), associations.end());
  std::stable_sort(associations.begin(), associations.end(), [](auto& a, auto& b) { return a.weight > b.weight; });
  associations.resize(std::min<size_t>(associations.size(), 2 * priors.most_hypotheses));

  static thread_local std::vector<Hypothesis> updated;  // spares an allocation of many pages at each view
  updated.clear();
  double total = 0;
  for (const Association& association : associations) total += association.weight;
  for (const Association& association : associations) {
    Hypothesis& hypothesis = updated.emplace_back(hypotheses[association.hypothesis]);
    camera.carry_out(association, hypothesis);
    hypothesis.weight = judged / whole * association.weight / total;
  }
  for (const Hypothesis& each : hypotheses) {
    if (!each.has_heading()) updated.emplace_back(each).weight /= whole;  // the view says nothing of it
  }
  hypotheses.swap(updated);
}

CameraForecast forecast_camera(const Mixture& mixture, Road& road, const Priors& priors) {
  CameraForecast forecast{Vec2::Zero(), 0, 0, {}, false};
  auto& [normal, sideways, sigma, widths, is_marked] = forecast;
  if (mixture.hypotheses.empty()) return forecast;
  road.look_from(mixture);
  const Hypothesis& best = heaviest(mixture.hypotheses);
  double nearest = kInfinity;
  for (const Frame& frame : frames_in_view(best, road, priors)) {
    widths.push_back(frame.width);
    if (std::abs(frame.offset) > nearest) continue;
    nearest = std::abs(frame.offset);
    normal = left_of(frame.tangent);
    is_marked = false;
    for (const int side : {1, -1}) is_marked |= road.index().marking(frame.way, frame, side).line != Line::kUnknown;
    const double turn_rate = frame.curvature * frame.tangent.dot(best.state[kVelocity]);
    const SparseRow row = SparseRow().add(kVelocity, normal).add(kPosition, Vec2(frame.tangent * -turn_rate));
    sideways = normal.dot(best.state[kVelocity]);
    sigma = std::sqrt(row.variance(best.state.covariance) + square(priors.steering_slack * turn_rate));
  }
  return forecast;
}

}  // namespace lane_hmm
