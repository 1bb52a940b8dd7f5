#include "receiver.hpp"

#include <utility>

namespace lane_hmm {
namespace {

// Shares of the reported variance.
constexpr double kSteadyShare = 0.6;
constexpr double kDriftingShare = 0.4;
constexpr double kLeastDrifting = 0.25;
constexpr double kUnseenDrifting = 1.0;  // only a velocity can show the drift to be less
constexpr double kMostDrifting = 10;     // a receiver may claim a third of its real error
constexpr double kWhiteShare = 0.05;
constexpr double kLeastWhite = 0.002;
constexpr double kMostWhite = 10;

constexpr double kLeastVariance = 1e-6;  // m²
constexpr double kMostVariance = 1e6;
constexpr double kModeChange = 4;        // the reported variance moves by this factor
constexpr double kModeTime = 10;         // s; a slower change is no change of mode

constexpr double kLongestLesson = 1.5;   // s; over longer steps the vehicle's own motion hides the errors
constexpr double kDriftBlock = 1.9;      // s; receivers smooth over less than this
constexpr double kNoiseBelieved = 0.25;  // of the velocity's reported noise; too little drift is the worse mistake
constexpr double kTrust = 3;             // a sample counts in full while the drift makes up one part in so many of it
constexpr double kMemory = 40;           // samples
constexpr double kSurprise = 25;         // squared sigmas

constexpr double kStandingSpeed = 0.3;      // m/s
constexpr double kAccelerationTime = 0.5;   // s of smoothing
constexpr double kJerk = 0.4;               // m/s³
constexpr double kVelocityErrorTime = 0.5;  // s
constexpr double kManoeuvreTime = 2;        // s
constexpr double kLagSigma = 0.1;           // s by which the velocity may trail the position
constexpr double kLeastLagSigma = 0.05;
constexpr double kMostLag = 0.6;

// A velocity that keeps pointing beside the path.
constexpr double kCourseSigma = 0.0005;  // rad
constexpr double kSlipTime = 30;         // s
constexpr double kSlipDistance = 20;     // m; over less, a slip is mere drift
constexpr double kMostSlip = 0.1;        // rad
constexpr double kCredibleDrifting = 3;  // share; beyond it, the velocity may be the noisy one

// A lane change that shows in the positions alone.
constexpr double kCreepTime = 6;         // s
constexpr double kMostCreepSpeed = 1.4;  // m/s; anything faster is a step, and no lane change
constexpr double kLeastCreep = 1.8;      // m

const double kBothAxes = std::sqrt(2.0);

// Uneven stamps and braking spoil a residual along the path. The part across it is scaled to stand for both.
Vec2 sideways(Vec2 residual, Vec2 velocity) {
  if (velocity.norm() < 1) return residual;
  const Vec2 normal = velocity.unit_or({}).left();
  return normal * (kBothAxes * normal.dot(residual));
}

}  // namespace

void Receiver::update(const Observation& fix) {
  step_ = last_ ? fix.time - last_->time : 0;
  take_accuracy(fix.position_covariance);
  velocity_variance_ = fix.velocity ? fix.velocity_covariance.mean_variance() : 0;
  creep_ = changed_ ? Vec2{} : creep_ * std::exp(-step_ / kCreepTime);
  if (last_) {
    const Vec2 moved = (fix.position + fix.lever_arm) - (last_->position + last_->lever_arm);
    follow_motion(fix, moved);
    const bool with_velocity = fix.velocity && last_->velocity;
    if (changed_ || step_ > kLongestLesson || with_velocity == last_chord_.has_value()) {
      last_residual_ = last_chord_ = std::nullopt;
    }
    if (!changed_ && step_ <= kLongestLesson) {
      with_velocity ? learn_with_velocity(fix, moved) : learn_from_positions(moved);
    }
  }
  last_ = fix;
}

void Receiver::take_accuracy(Covariance reported) {
  shape_ = reported * (0.95 / reported.mean_variance()) + Covariance::round(0.05);  // never a line
  variance_ = std::clamp(reported.mean_variance(), kLeastVariance, kMostVariance);
  changed_ = variance_ > kModeChange * mode_variance_ || mode_variance_ > kModeChange * variance_;
  if (changed_) {
    mode_variance_ = variance_;
    white_ = RunningMean(kWhiteShare, 2);
    drifting_ = RunningMean(kDriftingShare, 10);
  }
  mode_variance_ -= (variance_ - mode_variance_) * std::expm1(-step_ / kModeTime);
}

void Receiver::follow_motion(const Observation& fix, Vec2 moved) {
  const bool slow = (fix.velocity ? fix.velocity->norm() : moved.norm() / step_) < kStandingSpeed;
  standing_ = std::exchange(slow_, slow) && slow && step_ <= kLongestLesson;
  const Vec2 gained = fix.velocity && last_->velocity ? *fix.velocity - *last_->velocity : Vec2{};
  acceleration_ = acceleration_ + (gained * (1 / step_) - acceleration_) * std::min(step_ / kAccelerationTime, 1.0);
  shift_ = (standing_ ? Vec2{} : gained * lag_) - (fix.lever_arm - last_->lever_arm);
}

// What the mean of two velocities misses: jerk, an uncertain lag, and velocity errors that outlast a step.
Covariance Receiver::shift_noise() const {
  if (standing_) return Covariance::round(square(kStandingSpeed / 30) * step_);
  const double lag_variance = 1 / (1 / square(kLagSigma) + lag_evidence_) + square(kLeastLagSigma);
  return Covariance::round(square(kJerk * step_ * step_ * step_ / 12) +
                           velocity_variance_ * step_ * std::max(kVelocityErrorTime - step_, 0.0)) +
         Covariance::outer(acceleration_) * (lag_variance * step_ * std::max(step_, kManoeuvreTime));
}

// A wild fix or a step teaches nothing. Surprise after surprise does, and is only cut down to size.
bool Receiver::is_isolated_surprise(Vec2& residual, double expected_variance) {
  const double excess = residual.squared_norm() / (kSurprise * expected_variance);
  surprises_ = 0.8 * surprises_ + (excess > 1);
  if (excess <= 1) return false;
  residual = residual * (1 / std::sqrt(excess));
  return surprises_ < 2.5;
}

// The residual r = Δy - v̄ T holds the drift once and the white noise twice; E[r_k r_k-1] is minus the white noise.
void Receiver::learn_with_velocity(const Observation& fix, Vec2 moved) {
  const Vec2 gained = *fix.velocity - *last_->velocity;
  const Vec2 mean_velocity = (*fix.velocity + *last_->velocity) * 0.5;
  Vec2 residual = sideways(moved - mean_velocity * step_ - gained * lag_, mean_velocity);
  creep_ = creep_ + residual * (1 / std::max(residual.norm() / (kMostCreepSpeed * step_), kBothAxes));
  const Vec2 leftward = mean_velocity.unit_or({}).left();
  const double distance = mean_velocity.norm() * step_, kept = std::exp(-step_ / kSlipTime);
  const double slip = leftward.dot(residual) / kBothAxes;
  residual = residual - leftward * (kBothAxes * slip_angle() * distance);
  const double noise = velocity_variance_ * square(step_) / 2 + shift_noise().mean_variance();
  const double drifting = std::max(drifting_variance(), variance_ * drifting_.value());
  const double expected = noise + 2 * white_variance() + 2 * drifting * step_ / bias_time_;
  if (is_isolated_surprise(residual, expected)) {
    last_residual_ = std::nullopt;
    return;
  }
  slipped_ = kept * slipped_ + std::clamp(slip, -kMostSlip * distance, kMostSlip * distance);
  covered_ = kept * covered_ + distance;
  if (last_residual_) white_.add(-residual.dot(*last_residual_) / 2 / variance_, kMemory);
  last_residual_ = residual;
  const Vec2 turned = sideways(gained, mean_velocity);
  if (turned.squared_norm() > kSurprise * velocity_variance_) {
    lag_evidence_ += turned.squared_norm() / (2 * expected);
    lag_ += residual.dot(turned) / (2 * expected) / (1 / square(kLagSigma) + lag_evidence_);
    lag_ = std::clamp(lag_, -kMostLag, kMostLag);
  }
  learn_drift(residual, noise);
}

void Receiver::learn_drift(Vec2 residual, double noise) {
  block_residual_ = block_residual_ + residual;
  block_noise_ += noise;
  block_time_ += step_;
  if (block_time_ < kDriftBlock) return;
  const double drifted = block_residual_.squared_norm() / 2 - kNoiseBelieved * block_noise_ - 2 * white_variance();
  // The drift is 2 σ² T / τ. Where noise drowns it, a sample counts for little.
  const double share = drifted * bias_time_ / (2 * block_time_ * variance_);
  const double signal = 2 * drifting_variance() * block_time_ / bias_time_;
  const double trust = std::min(square(kTrust * signal / (signal + block_noise_ + 2 * white_variance())), 1.0);
  drifting_.add(drifting_.value() + trust * (share - drifting_.value()), kMemory);
  block_residual_ = {};
  block_noise_ = block_time_ = 0;
}

// The third difference of the positions holds little of the motion, and twenty times the white noise.
void Receiver::learn_from_positions(Vec2 moved) {
  const std::optional<Vec2> chord_before = std::exchange(last_chord_, moved * (1 / step_));
  if (!chord_before) return;
  const std::optional<Vec2> bend_before = std::exchange(last_residual_, moved - *chord_before * step_);
  if (!bend_before) return;
  Vec2 residual = sideways(*last_residual_ - *bend_before, *last_chord_ + *chord_before);
  const double motion = square(kJerk * step_ * step_ * step_);
  if (is_isolated_surprise(residual, 20 * white_variance() + motion)) return;
  white_.add((residual.squared_norm() / 2 - motion) / 20 / variance_, kMemory);
}

bool Receiver::contradicted() const {
  return creep_.squared_norm() > std::max(square(kLeastCreep), 9 * variance_) + 16 * white_variance();
}

double Receiver::slip_angle() const { return slipped_ / (covered_ + kSlipDistance); }
double Receiver::course_variance() const { return square(kCourseSigma) + square(slip_angle()); }

Covariance Receiver::unreported_velocity_noise() const {
  const double excess = std::max(drifting_.value() - kCredibleDrifting, 0.0);
  return Covariance::round(2 * excess * variance_ / bias_time_ / std::max(std::min(step_, 1.0), 0.01));
}

double Receiver::white_variance() const {
  return std::max(variance_ * std::clamp(white_.value(), kLeastWhite, kMostWhite), kLeastVariance);
}

double Receiver::drifting_variance() const {
  const double least = velocity_variance_ > 0 ? kLeastDrifting : kUnseenDrifting;
  return variance_ * std::clamp(drifting_.value(), least, kMostDrifting);
}

Covariance Receiver::white_noise() const { return shape_ * white_variance(); }
Covariance Receiver::steady_bias() const { return reported() * kSteadyShare; }
Covariance Receiver::drifting_bias() const { return shape_ * drifting_variance(); }

}  // namespace lane_hmm
