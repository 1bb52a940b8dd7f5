// The measurement update with a GNSS fix.
#include "filter/prediction.hpp"
#include "measurements/updates.hpp"
#include "measurements/velocity.hpp"

namespace lane_hmm {
namespace {

SparseRow position_row(const Vec2& axis) {
  return SparseRow().add(kPosition, axis).add(kSteadyError, axis).add(kDrift, axis);
}

SparseRow drift_row(const Vec2& axis) { return SparseRow().add(kDrift, axis); }

// Multipath is tens of metres at most. Without this, a smooth drift could stand in for the vehicle's own motion.
void bound_drift(Hypothesis& hypothesis, double driving_time, const Priors& priors) {
  const Mat2 noise = isotropic(square(priors.largest_drift) * std::max(priors.error_time / driving_time, 1.0));
  hypothesis.weight *=
      std::exp(-mahalanobis_squared(hypothesis.state.block(kDrift) + noise, hypothesis.state[kDrift]) / 2);
  hypothesis.state.update(drift_row, Vec2::Zero(), noise);
}

double counted(double likelihood, double samples) { return samples < 1 ? std::pow(likelihood, samples) : likelihood; }

// A wild error is as likely to be 1 to 10 m as 10 to 100 m.
double wild_density(const Vec2& innovation, double least_variance, const Priors& priors) {
  return 1 / (2 * M_PI * priors.wild_range * (innovation.squaredNorm() + least_variance));
}

enum class Cause { kNoise, kRecovery, kFreshError, kStep, kLastingStep, kOutlier, kJump };

struct Explanation {
  int hypothesis;
  double weight;
  Cause cause;
  int regime;
  Sizes sizes;
};

// Weighs every explanation of the position from 2 x 2 blocks, so that only the likely ones cost a Kalman update.
class PositionUpdate {
 public:
  PositionUpdate(const Fix& fix, const ErrorAgeing& ageing, const Priors& priors)
      : fix_(fix),
        ageing_(ageing),
        priors_(priors),
        old_steady_(steady_variance(fix.previous_sigma.value_or(0), priors)) {}

  // Of the hypothesis's own regime, at its typical size.
  double nis(const Hypothesis& hypothesis) const {
    const double size = typical_size(priors_.regimes[hypothesis.regime], hypothesis.sizes);
    return mahalanobis_squared(predicted(hypothesis) + noise(hypothesis, hypothesis.regime, size),
                               innovation(hypothesis));
  }

  void explain(const Hypothesis& hypothesis, int number, double least, std::vector<Explanation>& found) const {
    const Gaussian& state = hypothesis.state;
    const Vec2 missed = innovation(hypothesis);
    const Mat2 spread = predicted(hypothesis);
    const bool troubled = priors_.regimes[hypothesis.regime].troubled;
    const bool surprised = nis(hypothesis) > kSurprise, eventful = surprised || fix_.previous_sigma;
    const auto add = [&](Cause cause, int regime, double prior, const Sizes& sizes) {
      const double weight = hypothesis.weight * prior * sizes.sum();
      if (weight > 0 && weight < kInfinity) found.push_back({number, weight, cause, regime, sizes / sizes.sum()});
    };
    const double step = fix_.previous_sigma
                            ? priors_.mode_change
                            : chance(std::min(fix_.interval, priors_.error_time) *
                                     by_trouble(priors_.step_rate, priors_.troubled_switch_rate, hypothesis.trouble));

    const double elapsed = eventful ? std::max(fix_.interval, fix_.switch_interval) : fix_.switch_interval;
    double stays = 1;
    for (int regime = 0; elapsed > 0 && regime < static_cast<int>(priors_.regimes.size()); ++regime) {
      if (regime == hypothesis.regime) continue;
      const bool recovers = troubled && !priors_.regimes[regime].troubled;
      double prior = switch_probability(hypothesis, regime, elapsed, priors_);
      if (recovers) {
        const double calm = square(priors_.recovered_sigma);
        prior *= 2 * M_PI * calm * normal_density(state.block(kDrift) + isotropic(calm), state[kDrift]);
      }
      stays *= 1 - prior;
      if (!eventful && hypothesis.weight * prior < least) continue;
      add(recovers ? Cause::kRecovery : Cause::kNoise, regime, prior,
          reported(regime) * likelihoods(hypothesis, regime, spread, missed, walk(regime)));
    }
    add(Cause::kNoise, hypothesis.regime, stays * (1 - step),
        hypothesis.sizes * likelihoods(hypothesis, hypothesis.regime, spread, missed, walk(hypothesis.regime)));
    if (!eventful) return;

    // The drift starts afresh, and with a change of the receiver's mode its part of the steady error too.
    const double kept = steady_kept(hypothesis);
    const Mat2 between = state.covariance.block<2, 2>(kPosition, kSteadyError);
    const Mat2 fresh = state.block(kPosition) + kept * (between + between.transpose()) +
                       square(kept) * state.block(kSteadyError) + isotropic(steady_noise(hypothesis));
    const int calm = troubled ? 0 : hypothesis.regime;
    const Sizes& sizes = troubled || fix_.previous_sigma ? reported(calm) : hypothesis.sizes;
    add(Cause::kFreshError, calm, step * priors_.step_ends,
        sizes * likelihoods(hypothesis, calm, fresh, fix_.position - state[kPosition] - kept * state[kSteadyError], 1));

    const double wild =
        counted(wild_density(missed, spread.trace() + square(priors_.least_step), priors_), fix_.samples);
    const int stepped = troubled ? hypothesis.regime : priors_.stepped_regime;
    add(Cause::kStep, stepped, step * (1 - priors_.step_ends),
        wild * (troubled ? hypothesis.sizes : reported(stepped)));
    if (!surprised) return;
    if (missed.norm() < priors_.usual_lane_width / 2 + std::sqrt(spread.trace())) {  // else it may have ended an error
      const int regime = hypothesis.regime;
      const Mat2 wider = spread + isotropic(square(priors_.least_step));
      add(Cause::kLastingStep, regime, chance(std::min(fix_.interval, priors_.error_time) * priors_.step_rate),
          hypothesis.sizes * likelihoods(hypothesis, regime, wider, missed, walk(regime)));
    }
    if (missed.norm() > priors_.least_step) {
      add(Cause::kOutlier, hypothesis.regime, priors_.outlier, wild * hypothesis.sizes);
    }
    add(Cause::kJump, hypothesis.regime, fix_.jump, wild * hypothesis.sizes);
  }

  void carry_out(const Explanation& explanation, Hypothesis& hypothesis) const {
    const Regime& regime = priors_.regimes[explanation.regime];
    const double size = typical_size(regime, explanation.sizes);
    Gaussian& state = hypothesis.state;
    if (explanation.regime != hypothesis.regime) {
      hypothesis.disturb_pair(kDriftRate, 0, square(regime.drift_rate));
      if (regime.course != priors_.regimes[hypothesis.regime].course)
        hypothesis.disturb(kCourseError, 0, square(regime.course));
    }
    hypothesis.weight = explanation.weight;
    hypothesis.regime = explanation.regime;
    hypothesis.sizes = explanation.sizes;
    hypothesis.outlier = explanation.cause == Cause::kOutlier;
    hypothesis.disturb_pair(kDrift, 1, square(size) * walk(explanation.regime));
    switch (explanation.cause) {
      case Cause::kNoise:
        break;
      case Cause::kRecovery:
        state.update(drift_row, Vec2::Zero(), isotropic(square(priors_.recovered_sigma)));
        break;
      case Cause::kFreshError:
        hypothesis.disturb_pair(kSteadyError, steady_kept(hypothesis), steady_noise(hypothesis));
        hypothesis.disturb_pair(kDrift, 0, square(size));
        break;
      case Cause::kStep:
        hypothesis.disturb_pair(kDrift, 1, 4 * innovation(hypothesis).squaredNorm() + square(priors_.least_step));
        break;
      case Cause::kLastingStep:
        hypothesis.disturb_pair(kSteadyError, 1, square(priors_.least_step));
        break;
      case Cause::kOutlier:
        return;
      case Cause::kJump:  // or an unknown error's end, which is as much trouble as its beginning
        hypothesis.note_trouble(innovation(hypothesis), priors_.usual_lane_width);
        return relocate(hypothesis, fix_, priors_);
    }
    state.update(position_row, fix_.position, position_noise(regime, size, hypothesis, fix_, priors_));
  }

 private:
  double walk(int regime) const { return ageing_.drift_walk(regime); }
  const Sizes& reported(int regime) const { return ageing_.reported(regime); }

  Vec2 innovation(const Hypothesis& hypothesis) const {
    return fix_.position - hypothesis.state[kPosition] - hypothesis.state.error();
  }

  // H P Hᵀ
  static Mat2 predicted(const Hypothesis& of) {
    Mat2 sum = Mat2::Zero();
    for (const Index row : {kPosition, kSteadyError, kDrift}) {
      for (const Index column : {kPosition, kSteadyError, kDrift}) sum += of.state.covariance.block<2, 2>(row, column);
    }
    return sum;
  }

  Mat2 noise(const Hypothesis& hypothesis, int regime, double size) const {
    return position_noise(priors_.regimes[regime], size, hypothesis, fix_, priors_) +
           isotropic(square(size) * walk(regime));
  }

  // N(innovation; 0, H P Hᵀ + Q + R) for each size, with the share `drift` of its square in Q.
  Sizes likelihoods(const Hypothesis& hypothesis, int number, const Mat2& spread, const Vec2& missed,
                    double drift) const {
    const Regime& regime = priors_.regimes[number];
    const Mat2 least = position_noise(regime, 0, hypothesis, fix_, priors_), fixed = spread + least;
    const Mat2 growing = position_noise(regime, 1, hypothesis, fix_, priors_) - least + isotropic(drift);
    const auto entry = [&](int i, int j) -> Sizes { return fixed(i, j) + growing(i, j) * regime.variances; };
    const Sizes xx = entry(0, 0), xy = entry(0, 1), yy = entry(1, 1), determinant = xx * yy - xy.square();
    const Sizes nis =
        (yy * square(missed.x()) - xy * (2 * missed.x() * missed.y()) + xx * square(missed.y())) / determinant;
    return (nis * fix_.samples < 1000.0)
        .select(((nis + (determinant * square(2 * M_PI)).log()) * (-fix_.samples / 2)).exp(), 0.0);
  }

  double steady_kept(const Hypothesis& hypothesis) const {
    return fix_.previous_sigma ? hypothesis.map_variance / (hypothesis.map_variance + old_steady_) : 1;
  }

  double steady_noise(const Hypothesis& hypothesis) const {
    return fix_.previous_sigma
               ? hypothesis.map_variance * (1 - steady_kept(hypothesis)) + steady_variance(fix_.sigma(), priors_)
               : 0;
  }

  const Fix& fix_;
  const ErrorAgeing& ageing_;
  const Priors& priors_;
  const double old_steady_;
};

// Appends a swerve and a wild velocity where the fix is a surprise, and updates each with the velocity.
void update_velocities(Mixture& mixture, const Fix& fix, const PositionUpdate& position, const Priors& priors) {
  std::vector<Hypothesis>& hypotheses = mixture.hypotheses;
  const auto take_velocity = [&](Hypothesis& hypothesis) {
    if (!fix.velocity) return 0.0;
    const VelocityUpdate update(hypothesis, fix, mixture.motion.odometry, priors);
    hypothesis.weight *= counted(update.likelihood(), fix.samples);
    update.apply(hypothesis.state);
    return mahalanobis_squared(update.covariance, update.innovation);
  };
  hypotheses.reserve(3 * hypotheses.size());
  for (size_t i = 0, count = hypotheses.size(); i < count; ++i) {
    Hypothesis& swerved = hypotheses.emplace_back(hypotheses[i]);
    const bool wild_velocity = take_velocity(hypotheses[i]) > kSurprise;
    if (!wild_velocity && (mixture.motion.odometry.is_standing() || position.nis(hypotheses[i]) < kSurprise)) {
      hypotheses.pop_back();
      continue;
    }
    if (wild_velocity) {
      Hypothesis& deaf = hypotheses.emplace_back(swerved);
      deaf.weight *=
          priors.outlier * counted(wild_density(*fix.velocity - deaf.state[kVelocity], 1, priors), fix.samples);
    }
    swerved.weight *= is_dead_reckoned(swerved, mixture.motion, priors) ? priors.odometry_slip : priors.swerve;
    swerved.weight *= std::min(fix.interval, 1.0);
    swerved.disturbance.swerved = true;
    add_swerve(swerved.state, mixture.motion.duration, priors);
    take_velocity(swerved);
  }
}

}  // namespace

void update_fix(Mixture& mixture, const Fix& fix, const Priors& priors) {
  mixture.altitude = fix.altitude;
  mixture.lever_arm = fix.lever_arm;
  std::vector<Hypothesis>& hypotheses = mixture.hypotheses;
  if (hypotheses.empty()) return;
  // Multipath changes with the place, so a standing vehicle's lasts.
  const double pace = priors.error_pace(heaviest(hypotheses).state[kVelocity].norm());
  const ErrorAgeing ageing(fix, priors);
  const PositionUpdate position(fix, ageing, priors);
  for (Hypothesis& hypothesis : hypotheses) ageing.apply(hypothesis);
  update_velocities(mixture, fix, position, priors);

  std::vector<Explanation> explanations;
  explanations.reserve(4 * hypotheses.size());
  const double least_prior = mixture.least_weight * heaviest(hypotheses).weight;
  for (size_t i = 0; i < hypotheses.size(); ++i)
    position.explain(hypotheses[i], static_cast<int>(i), least_prior, explanations);
  std::stable_sort(explanations.begin(), explanations.end(), [](auto& a, auto& b) { return a.weight > b.weight; });

  static thread_local std::vector<Hypothesis> updated;  // spares an allocation of many pages at each fix
  updated.clear();
  std::vector<bool> is_explained(hypotheses.size());
  for (const Explanation& explanation : explanations) {
    const double share = explanation.weight / explanations[0].weight;
    if (share < mixture.least_rival(priors) || updated.size() >= 2 * priors.most_hypotheses) break;
    const bool is_first = !is_explained[explanation.hypothesis];
    is_explained[explanation.hypothesis] = true;
    if (share < mixture.least_weight && !is_first && explanation.cause <= Cause::kRecovery) continue;
    Hypothesis& hypothesis = updated.emplace_back(hypotheses[explanation.hypothesis]);
    position.carry_out(explanation, hypothesis);
    hypothesis.weight /= explanations[0].weight;
    if (!priors.regimes[hypothesis.regime].troubled) continue;
    bound_drift(hypothesis, pace * fix.interval, priors);
    hypothesis.note_trouble(hypothesis.state[kDrift], priors.usual_lane_width);
  }
  hypotheses.swap(updated);
}

}  // namespace lane_hmm
