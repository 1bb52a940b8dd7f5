#include "measurements/camera.hpp"

namespace lane_hmm {
namespace {

constexpr double kSameLine = 0.3;  // m; lanes that overlap or adjoin end to end this closely are one to a camera

// One way to account for a view: its lines are those of this lane, or false.
struct Association {
  int hypothesis;
  double weight;
  std::array<bool, 2> is_false;
  double wrong_type = 0;
  Vec2 normal = Vec2::Zero();
  double innovation = 0, noise = kInfinity;
};

class Camera {
 public:
  Camera(const CameraView& view, double speed, const Priors& priors)
      : view_(view),
        priors_(priors),
        lasts_(std::exp(-view.interval / priors.false_line_time)),
        begins_(chance(view.interval * priors.false_line_rate)),
        type_samples_(std::min(
            std::clamp(speed / priors.full_pace, priors.standing_pace, 1.0) * view.interval / priors.line_type_time,
            1.0)) {}

  // False if the map has no lane here that the camera could see.
  bool associate(const Hypothesis& hypothesis, int number, Road& road, std::vector<Association>& found) const {
    found.push_back({number,
                     hypothesis.weight * side_prior(hypothesis, 0, true) * side_prior(hypothesis, 1, true) *
                         std::pow(0.5, type_samples_ * types_seen()),
                     {true, true}});
    if (!hypothesis.has_heading()) return false;
    const Vec2 arm = facing(hypothesis.heading, {priors_.camera_forward, priors_.camera_left});
    std::vector<Frame> frames;
    for (Frame frame : road.frames(hypothesis)) {
      if (frame.alignment < kParallel || frame.along < -1 || frame.remaining < -1) continue;
      frame.offset += cross(frame.tangent, arm) - frame.curvature * square(priors_.camera_forward) / 2;
      const auto twin = std::find_if(frames.begin(), frames.end(),
                                     [&](auto& other) { return std::abs(other.offset - frame.offset) < kSameLine; });
      if (twin == frames.end()) {
        frames.push_back(frame);
      } else if (frame.way == hypothesis.way || (twin->way != hypothesis.way && frame.distance < twin->distance)) {
        *twin = frame;
      }
    }
    for (const Frame& frame : frames) {
      Association next{number, hypothesis.weight, {false, false}};
      for (const int side : {0, 1})
        weigh_type(next, view_.lines[side], road.index().marking(frame.way, frame, sign(hypothesis, side)).line);
      for (const std::array<bool, 2> is_false : {std::array{false, false}, {false, true}, {true, false}}) {
        next.is_false = is_false;
        weigh_distances(next, hypothesis, frame, found);
      }
    }
    return !frames.empty();
  }

  void carry_out(const Association& association, Hypothesis& hypothesis) const {
    hypothesis.weight = association.weight;
    for (const int side : {0, 1}) {
      double& is_false = hypothesis.false_lines[side];
      is_false = view_.distances[side] ? association.is_false[side] : is_false * lasts_;
    }
    if (association.noise < kInfinity)
      hypothesis.state.update(SparseRow().add(kPosition, association.normal), association.innovation,
                              association.noise);
  }

  int types_seen() const { return (view_.lines[0] != Line::kUnknown) + (view_.lines[1] != Line::kUnknown); }

 private:
  static int sign(const Hypothesis& hypothesis, int side) { return (side == 0) != hypothesis.mirrored ? 1 : -1; }

  // A false line may lie anywhere at first, and is then followed nearly as steadily as a true one.
  double side_prior(const Hypothesis& hypothesis, int side, bool is_false) const {
    if (!view_.distances[side]) return 1;
    const double still_false = hypothesis.false_lines[side] * lasts_;
    return is_false ? still_false * priors_.false_line_density + begins_ / priors_.usual_lane_width : 1 - still_false;
  }

  void weigh_type(Association& next, Line seen, Line mapped) const {
    if (seen == Line::kUnknown) return;
    const double likelihood = mapped == Line::kUnknown ? 0.5
                              : seen == mapped         ? 1 - priors_.wrong_line_type
                                                       : priors_.wrong_line_type;
    next.weight *= std::pow(likelihood, type_samples_);
    next.wrong_type += double(mapped != Line::kUnknown && seen != mapped) / types_seen();
  }

  // left = w/2 - offset,  right = w/2 + offset. Two lines give the offset and the width, whose error is the map's.
  void weigh_distances(Association next, const Hypothesis& hypothesis, const Frame& frame,
                       std::vector<Association>& found) const {
    int used = 0;
    double offset = 0, width = 0;
    for (const int side : {0, 1}) {
      if (!view_.distances[side] && next.is_false[side]) return;
      next.weight *= side_prior(hypothesis, side, next.is_false[side]);
      if (!view_.distances[side] || next.is_false[side]) continue;
      ++used;
      offset += sign(hypothesis, side) * (frame.width / 2 - *view_.distances[side]);
      width += *view_.distances[side];
    }
    if (used == 0 && (view_.distances[0] || view_.distances[1])) return;
    if (used > 0) {
      const Mat2 spread = hypothesis.state.block(kPosition);
      const double line = square(priors_.line_sigma), map_width = square(priors_.width_sigma);
      next.normal = left_of(frame.tangent);
      next.innovation = offset / used - frame.offset;
      next.noise = (used == 2 ? line / 2 : line + map_width / 4) +
                   square(frame.curvature * variance_along(spread, frame.tangent));
      next.weight *= normal_density(variance_along(spread, next.normal) + next.noise, next.innovation);
      if (used == 2) next.weight *= normal_density(2 * line + map_width, width - frame.width);
    }
    found.push_back(next);
  }

  const CameraView& view_;
  const Priors& priors_;
  const double lasts_, begins_, type_samples_;
};

}  // namespace

CameraFit update_camera(Mixture& mixture, const CameraView& view, Road& road, const Priors& priors) {
  std::vector<Hypothesis>& hypotheses = mixture.hypotheses;
  const int seen = view.distances[0].has_value() + view.distances[1].has_value();
  if (hypotheses.empty() || seen == 0) return {};
  const size_t count = hypotheses.size();
  for (size_t i = 0; i < count && view.swapped > 0; ++i) {
    Hypothesis& twin = hypotheses.emplace_back(Hypothesis(hypotheses[i]));
    twin.mirrored = !twin.mirrored;
    twin.weight *= view.swapped;
  }
  road.look_from(mixture);
  const Camera camera(view, heaviest(hypotheses).state[kVelocity].norm(), priors);
  std::vector<Association> associations;
  double on_map = 0;
  for (size_t i = 0; i < hypotheses.size(); ++i) {
    on_map += hypotheses[i].weight * camera.associate(hypotheses[i], static_cast<int>(i), road, associations);
  }
  if (on_map < mixture.budget.least_weight) {
    hypotheses.resize(count);
    return {};
  }
  const double least = mixture.budget.least_weight * heaviest(associations).weight;
  const auto is_light = [least](const Association& each) { return !(each.weight > least); };
  associations.erase(std::remove_if(associations.begin(), associations.end(), is_light), associations.end());
  std::stable_sort(associations.begin(), associations.end(), [](auto& a, auto& b) { return a.weight > b.weight; });
  associations.resize(std::min<size_t>(associations.size(), 2 * mixture.budget.most_hypotheses));

  static thread_local std::vector<Hypothesis> updated;  // spares an allocation of many pages at each view
  updated.clear();
  double total = 0;
  for (const Association& association : associations) total += association.weight;
  CameraFit fit;
  for (const Association& association : associations) {
    Hypothesis& hypothesis = updated.emplace_back(hypotheses[association.hypothesis]);
    camera.carry_out(association, hypothesis);
    hypothesis.weight /= total;
    for (const int side : {0, 1})
      fit.false_line += view.distances[side] ? hypothesis.weight * association.is_false[side] / seen : 0;
    fit.wrong_type += hypothesis.weight * association.wrong_type;
    fit.mirrored += hypothesis.weight * hypothesis.mirrored;
  }
  hypotheses.swap(updated);
  fit.false_line *= std::min(on_map, 1.0);  // off the map, every line would count as false
  return fit;
}

}  // namespace lane_hmm
