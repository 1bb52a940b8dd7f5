#include "filter/prediction.hpp"

#include "measurements/calibration.hpp"

namespace lane_hmm {
namespace {

constexpr double kLeastNoise = 1e-8;  // keeps P⁻ invertible

// -1 while the vehicle is known to reverse.
int travel_sign(const Hypothesis& hypothesis, const Odometry& odometry) {
  return odometry.distance && odometry.speed * hypothesis.gear < 0 ? -1 : 1;
}

// An acceleration that lasts through the step and changes the velocity by `change`, a covariance.
Eigen::Matrix4d acceleration_noise(const Mat2& change, double duration) {
  Eigen::Matrix4d noise;
  noise << change * square(duration / 2), change * (duration / 2), change * (duration / 2), change;
  return noise;
}

double velocity_change_variance(double duration, const Priors& priors) {
  return square(priors.acceleration_sigma) * duration * std::max(duration, priors.acceleration_time);
}

}  // namespace

double course_variance(const Gaussian& state, const Priors& priors) {
  const Vec2 velocity = state[kVelocity];
  const double squared_speed = velocity.squaredNorm();
  if (squared_speed < std::max(square(priors.moving_speed), 2 * state.block(kVelocity).trace())) return kInfinity;
  return variance_along(state.block(kVelocity), left_of(velocity)) / square(squared_speed);
}

bool is_dead_reckoned(const Hypothesis& hypothesis, const Motion& motion, const Priors& priors) {
  return (motion.odometry.turn || motion.odometry.is_standing()) &&
         hypothesis.state.covariance(kHeading, kHeading) < square(priors.known_heading_sigma);
}

Transition::Transition(const Hypothesis& hypothesis, const Motion& motion, const Priors& priors)
    : mean_(hypothesis.state.mean) {
  const Gaussian& state = hypothesis.state;
  const double duration = motion.duration;
  if (is_dead_reckoned(hypothesis, motion, priors)) {
    dead_reckon(hypothesis, motion, priors);
  } else {
    coast(hypothesis, motion, priors);
  }

  const double rate_sigma = priors.regimes[hypothesis.regime].drift_rate;
  const double rate_kept = std::exp(-duration / priors.drift_rate_time);
  const double carried = priors.drift_rate_time * (1 - rate_kept);
  set_pair(kDrift, state[kDrift] + state[kDriftRate] * carried,
           {{kDrift, {1, 0}}, {kDrift + 1, {0, 1}}, {kDriftRate, {carried, 0}}, {kDriftRate + 1, {0, carried}}});
  set_pair(kDriftRate, state[kDriftRate] * rate_kept, {{kDriftRate, {rate_kept, 0}}, {kDriftRate + 1, {0, rate_kept}}});
  noise_.diagonal().segment<2>(kDriftRate).setConstant(square(rate_sigma) * (1 - square(rate_kept)));
  noise_.diagonal().segment<2>(kDrift).setConstant(noise_(kDriftRate, kDriftRate) * square(carried) / 3);

  for (const int constant : {+kSteadyError, kSteadyError + 1, +kCourseError}) rows_[constant].add(constant, 1);
  walk_.setConstant(kLeastNoise * duration);
  const double aged = duration / priors.calibration_time;
  for (const Calibration& each : calibrations(priors)) walk_[each.index] += square(each.sigma) * aged;
}

void Transition::set_pair(Index pair, const Vec2& value, std::initializer_list<std::pair<int, Vec2>> derivatives) {
  mean_.segment<2>(pair) = value;
  for (const auto& [index, derivative] : derivatives) add_derivative(pair, index, derivative);
}

void Transition::add_derivative(Index pair, int index, const Vec2& derivative) {
  for (const int axis : {0, 1}) {
    if (derivative[axis] != 0) rows_[pair + axis].add(index, derivative[axis]);
  }
}

// p' = p + T v. Wheels do not slide sideways, so a vehicle at rest can only move off along its heading.
void Transition::coast(const Hypothesis& hypothesis, const Motion& motion, const Priors& priors) {
  const Gaussian& state = hypothesis.state;
  const Vec2 velocity = state[kVelocity];
  const double duration = motion.duration;
  const double rest = std::min(square(priors.standing_speed), 4 * state.block(kVelocity).trace());
  const bool at_rest = hypothesis.has_heading() && velocity.squaredNorm() < rest;
  const Mat2 freedom = (at_rest ? outer(hypothesis.heading) : isotropic(1)) * !motion.odometry.is_standing();
  const Mat2 glide = freedom * duration;
  set_pair(kPosition, state[kPosition] + glide * velocity,
           {{kPosition, {1, 0}}, {kPosition + 1, {0, 1}}, {kVelocity, glide.col(0)}, {kVelocity + 1, glide.col(1)}});
  set_pair(kVelocity, freedom * velocity, {{kVelocity, freedom.col(0)}, {kVelocity + 1, freedom.col(1)}});
  const double change = velocity_change_variance(duration, priors);
  // A slow vehicle cannot accelerate sideways as hard: a = v² / R at most.
  Mat2 agility = Mat2::Identity();
  if (hypothesis.has_heading()) {
    const double cornering = square(velocity.norm() + priors.acceleration_sigma * duration) / priors.turning_radius;
    agility -= outer(left_of(hypothesis.heading)) * std::max(1 - square(cornering / priors.acceleration_sigma), 0.0);
  }
  noise_.topLeftCorner<4, 4>() = acceleration_noise(freedom * agility * change, duration);
  noise_.block<2, 2>(kVelocity, kVelocity) += (isotropic(1) - freedom) * square(priors.standing_speed) * duration;
  const double detour = priors.jerk_sigma * square(duration) * std::max(duration - priors.acceleration_time, 0.0) / 12;
  noise_.block<2, 2>(kPosition, kPosition) +=
      outer(freedom * velocity * priors.stamp_sigma) * std::min(duration * 10, 1.0) + freedom * square(detour);

  // The heading is read off the velocity, so that dead reckoning can start from it.
  const int sign = travel_sign(hypothesis, motion.odometry);
  const double turn = motion.odometry.turn.value_or(0);
  if (course_variance(state, priors) < kInfinity) {
    mean_[kHeading] = angle_of(velocity * sign) + turn;
    rows_[kHeading].add(kVelocity, Vec2(left_of(velocity) / velocity.squaredNorm()));
    noise_(kHeading, kHeading) = square(priors.slip_sigma);
  } else {
    mean_[kHeading] += turn;
    rows_[kHeading].add(kHeading, 1);
  }
  if (!motion.odometry.turn) {
    noise_(kHeading, kHeading) += std::min(change / std::max(velocity.squaredNorm(), 1e-6),
                                           square(velocity.norm() * duration / priors.turning_radius));
  }
}

// ψ' = ψ + Δψ - b T,  p' = p + (1 + k) d R(ψ - b T/2) shape,  v' = (1 + k) s (cos ψ', sin ψ').
// A sensor that is τ late adds τ times its change over the step to its integral, d or Δψ.
// Without wheel speed, d = s T and s is the velocity along ψ. The lever arm turns the antenna about the vehicle.
void Transition::dead_reckon(const Hypothesis& hypothesis, const Motion& motion, const Priors& priors) {
  const Gaussian& state = hypothesis.state;
  const Odometry& odometry = motion.odometry;
  const double duration = motion.duration, turning = odometry.is_standing() ? 0 : duration;
  const double heading = state.mean[kHeading], lost = state.mean[kGyroBias] * turning;
  const double speed_delay = priors.speed_delay + state.mean[kSpeedDelay];
  const double gyro_delay = priors.yaw_rate_delay + state.mean[kYawRateDelay];
  // The derivatives of the turn, and of the mean heading, by the gyro's delay.
  const double quickening = turning > 0 ? odometry.yaw_rate_change : 0;
  const double lead = turning > 0 ? *odometry.turn / turning - odometry.yaw_rate + quickening : 0;
  const double turn = odometry.is_standing() ? 0 : *odometry.turn - lost + gyro_delay * quickening;
  const Vec2 before = direction(heading), after = direction(heading + turn);
  const Vec2 chord = facing(direction(heading - lost / 2 + gyro_delay * lead), odometry.shape);
  const Vec2 swing = facing(after - before, priors.antenna());
  const Vec2 lever = left_of(facing(after, priors.antenna())), spin = lever * odometry.yaw_rate;
  mean_[kHeading] = heading + turn;
  rows_[kHeading].add(kHeading, 1).add(kGyroBias, -turning).add(kYawRateDelay, quickening);

  const double scale = 1 + state.mean[kSpeedScale], gear = hypothesis.gear;
  const double speed = odometry.distance ? scale * gear * (odometry.speed + speed_delay * odometry.acceleration)
                                         : before.dot(state[kVelocity]) + odometry.yaw_rate * priors.antenna_left;
  const double distance =
      odometry.distance ? scale * gear * (*odometry.distance + speed_delay * odometry.speed_change) : speed * duration;
  const Vec2 sideways = left_of(chord) * distance, velocity = after * speed + spin;
  set_pair(kPosition, state[kPosition] + chord * distance + swing,
           {{kPosition, {1, 0}},
            {kPosition + 1, {0, 1}},
            {kHeading, sideways + left_of(swing)},
            {kGyroBias, (sideways / 2 + lever) * -turning},
            {kYawRateDelay, sideways * lead + lever * quickening}});
  set_pair(kVelocity, velocity,
           {{kHeading, left_of(velocity)},
            {kGyroBias, left_of(velocity) * -turning},
            {kYawRateDelay, left_of(velocity) * quickening}});
  if (odometry.distance) {
    add_derivative(kPosition, kSpeedScale, chord * (distance / scale));
    add_derivative(kVelocity, kSpeedScale, after * (speed / scale));
    add_derivative(kPosition, kSpeedDelay, chord * (scale * gear * odometry.speed_change));
    add_derivative(kVelocity, kSpeedDelay, after * (scale * gear * odometry.acceleration));
    noise_.block<2, 2>(kPosition, kPosition) = outer(chord) * (square(priors.distance_walk) * std::abs(distance));
    noise_.block<2, 2>(kVelocity, kVelocity) = outer(after) * priors.speed_variance(odometry.acceleration);
  } else {
    for (const int axis : {0, 1}) {
      add_derivative(kPosition, kVelocity + axis, chord * (duration * before[axis]));
      add_derivative(kVelocity, kVelocity + axis, after * before[axis]);
    }
    noise_.topLeftCorner<4, 4>() =
        acceleration_noise(outer(after) * velocity_change_variance(duration, priors), duration);
  }

  // Tyres slip, and the antenna is seldom over the rear axle, so in a turn it moves beside its heading.
  const double drifted = square(priors.heading_walk) * turning + square(priors.turn_walk) * std::abs(turn);
  const Vec2 normal = left_of(after);
  noise_(kHeading, kHeading) = drifted;
  noise_.block<4, 1>(kPosition, kHeading) << normal * (drifted * distance / 2), normal * (drifted * speed);
  noise_.row(kHeading) = noise_.col(kHeading).transpose().eval();
  noise_.topLeftCorner<4, 4>() +=
      acceleration_noise(outer(normal) * (drifted * square(speed)), speed == 0 ? 0 : distance / speed);
  noise_.block<2, 2>(kPosition, kPosition) +=
      outer(normal) * (square(priors.slip_walk) * std::abs(distance) + drifted * square(distance) / 12) +
      isotropic(square(priors.turn_slip) * std::abs(turn));
  noise_.block<2, 2>(kVelocity, kVelocity) +=
      outer(normal) * (square(priors.slip_sigma * speed) + square(priors.turn_slip * odometry.yaw_rate)) +
      isotropic(1e-4);
}

Matrix Transition::times_transpose(const Matrix& matrix) const {
  Matrix product = matrix;
  for (int i = 0; i < kMoving; ++i) product.col(i) = rows_[i].combine_columns(matrix);
  return product;
}

void Transition::apply(Gaussian& state) const {
  state.mean = mean_;
  Matrix& covariance = state.covariance;
  Eigen::Matrix<double, kMoving, kStateSize> moved;  // the rows of F P that differ from P's
  for (int i = 0; i < kMoving; ++i) moved.row(i) = rows_[i].combine_columns(covariance);
  covariance.topRightCorner<kMoving, kStateSize - kMoving>() = moved.rightCols<kStateSize - kMoving>();
  covariance.bottomLeftCorner<kStateSize - kMoving, kMoving>() = moved.rightCols<kStateSize - kMoving>().transpose();
  for (int i = 0; i < kMoving; ++i) covariance.col(i).head<kMoving>() = rows_[i].combine_columns(moved) + noise_.col(i);
  covariance.diagonal() += walk_;
}

void add_swerve(Gaussian& state, double duration, const Priors& priors) {
  const double change = square(priors.swerve_scale) * velocity_change_variance(duration, priors);
  // An ordinary change of velocity, but at any moment of the step.
  const double uneven = velocity_change_variance(duration, priors) * square(duration) / 12;
  state.covariance.topLeftCorner<4, 4>() += acceleration_noise(isotropic(change), duration);
  state.add_noise(kPosition, isotropic(uneven) + outer(state[kVelocity] * priors.swerve_scale * priors.stamp_sigma));
  state.covariance(kHeading, kHeading) += 1;  // until the velocity gives it again
}

void predict(Mixture& mixture, const Motion& motion, const Priors& priors) {
  mixture.motion = motion;
  mixture.altitude.reset();
  std::vector<Hypothesis>& hypotheses = mixture.hypotheses;
  const double trouble = mixture.trouble();  // hypotheses are spent where there is some
  mixture.least_weight =
      std::pow(priors.least_weight, 1 - trouble) * std::pow(priors.least_rival, trouble) * motion.pruning_scale();
  for (int i = 0, count = static_cast<int>(hypotheses.size()); i < count; ++i) {
    hypotheses[i].parent = i;
    hypotheses[i].disturbance = {};
    if (!motion.odometry.may_reverse) continue;
    Hypothesis& shifted = hypotheses.emplace_back(Hypothesis(hypotheses[i]));
    shifted.weight *= shifted.gear > 0 ? priors.reversing : 1 - priors.reversing;
    shifted.gear *= -1;
    shifted.disturbance.shifted_gear = true;
    hypotheses[i].weight -= shifted.weight;
  }
  for (Hypothesis& hypothesis : hypotheses) {
    hypothesis.position_before = hypothesis.state[kPosition];
    Transition(hypothesis, motion, priors).apply(hypothesis.state);
  }
}

Mixture extrapolate(Mixture mixture, double duration, std::optional<double> yaw_rate) {
  for (Hypothesis& hypothesis : mixture.hypotheses) {
    Vector& mean = hypothesis.state.mean;
    const double turn = yaw_rate ? (*yaw_rate - mean[kGyroBias]) * duration : 0;
    const Vec2 half(std::cos(turn / 2), std::sin(turn / 2)), whole = facing(half, half);
    const Vec2 velocity = hypothesis.state[kVelocity];
    mean.segment<2>(kPosition) += duration * facing(half, velocity);
    mean.segment<2>(kVelocity) = facing(whole, velocity);
    mean[kHeading] += turn;
    hypothesis.heading = facing(whole, hypothesis.heading);
  }
  return mixture;
}

void follow_heading(Hypothesis& hypothesis, const Motion& motion, const Priors& priors) {
  const Gaussian& state = hypothesis.state;
  const Vec2 velocity = state[kVelocity] * travel_sign(hypothesis, motion.odometry);
  // After a sudden stop or a wild fix the velocity may swing round, though no slow vehicle can. The trail decides.
  const bool turns_on_the_spot = hypothesis.has_heading() && velocity.norm() < priors.steering_speed &&
                                 std::abs(cross(hypothesis.heading, velocity)) > hypothesis.heading.dot(velocity);
  const Vec2 moved = state[kPosition] - hypothesis.position_before;
  const bool overshoots =
      hypothesis.heading.dot(velocity) < 0 && moved.dot(velocity) < velocity.squaredNorm() * motion.duration / 4;
  if (is_dead_reckoned(hypothesis, motion, priors)) {
    hypothesis.heading = direction(state.mean[kHeading]);
  } else if (overshoots) {
    return;
  } else if (course_variance(state, priors) < kInfinity && !turns_on_the_spot) {
    hypothesis.heading = velocity.normalized();
  } else {
    if (velocity.norm() > std::min(priors.standing_speed, 2 * std::sqrt(state.block(kVelocity).trace()))) {
      hypothesis.trail += velocity * motion.duration;
    }
    if (hypothesis.trail.norm() < priors.heading_baseline) return;
    hypothesis.heading = hypothesis.trail.normalized();
  }
  hypothesis.trail = hypothesis.heading * priors.heading_baseline * 0.999;
}

}  // namespace lane_hmm
