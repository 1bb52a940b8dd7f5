// The Gaussian that each hypothesis carries, and the Kalman filter's operations on it.
#pragma once

#include <array>

#include "plane.hpp"

namespace lane_hmm {

// The first four parts have an x and a y. A fix is the position plus both biases plus white noise.
enum Part {
  kPosition = 0,
  kVelocity = 2,
  kSteadyBias = 4,    // atmosphere, orbits, a shifted map
  kDriftingBias = 6,  // multipath
  kCourseError = 8,   // rad by which the reported velocity points left of the true one
  kHabit = 9,         // how far left of the centre line this driver likes to be
  kStayOffset = 10,   // and how much farther, for this stay in a lane
  kStateSize = 11,
};

using Vector = std::array<double, kStateSize>;
using Matrix = std::array<Vector, kStateSize>;

inline double dot(const Vector& a, const Vector& b) {
  double sum = 0;
  for (int i = 0; i < kStateSize; ++i) sum += a[i] * b[i];
  return sum;
}

inline void add_scaled(Vector& sum, const Vector& term, double factor) {
  const Vector copy = term;  // cannot alias `sum`, so the loop vectorises
  for (int i = 0; i < kStateSize; ++i) sum[i] += factor * copy[i];
}

// The row of H that reads the sum of these parts along `axis`.
template <typename... Parts>
Vector gauge(Vec2 axis, Parts... parts) {
  Vector row{};
  ((row[parts] = axis.x, row[parts + 1] = axis.y), ...);
  return row;
}

// How well a measurement agreed with its prediction.
struct Fit {
  double squared_sigmas = 0;
  double variance = 1;  // the product of 2π S over its axes

  Fit operator*(Fit other) const { return {squared_sigmas + other.squared_sigmas, variance * other.variance}; }
  double density() const { return std::exp(-squared_sigmas / 2) / std::sqrt(variance); }
};

struct State {
  Vector mean{};
  Matrix covariance{};

  Vec2 operator[](Part part) const { return {mean[part], mean[part + 1]}; }
  Vec2 bias() const { return (*this)[kSteadyBias] + (*this)[kDriftingBias]; }
  Vec2 expected_fix() const { return (*this)[kPosition] + bias(); }

  Covariance spread(Part part) const {
    return {covariance[part][part], covariance[part][part + 1], covariance[part + 1][part + 1]};
  }

  // False once rounding has spoilt it.
  bool is_sound() const {
    return std::isfinite(dot(mean, mean)) && spread(kPosition).is_positive() && spread(kVelocity).is_positive();
  }

  // P Hᵀ
  Vector covariance_with(const Vector& row) const {
    Vector product{};
    for (int i = 0; i < kStateSize; ++i) {
      if (row[i] != 0) add_scaled(product, covariance[i], row[i]);
    }
    return product;
  }

  void add_noise(Part part, Part other, Covariance noise) {
    covariance[part][other] += noise.xx;
    covariance[part][other + 1] += noise.xy;
    covariance[part + 1][other] += noise.xy;
    covariance[part + 1][other + 1] += noise.yy;
  }

  // Makes one number independent of the rest.
  void redraw(int index, double value, double variance) {
    for (int i = 0; i < kStateSize; ++i) covariance[i][index] = covariance[index][i] = 0;
    mean[index] = value;
    covariance[index][index] = variance;
  }

  // S = H P Hᵀ + R,  x += P Hᵀ (z - H x) / S,  P -= P Hᵀ H P / S
  Fit measure(const Vector& row, double value, double noise) {
    Vector gain = covariance_with(row);
    const double variance = std::max(dot(gain, row), 0.0) + noise, scale = 1 / std::sqrt(variance);
    const double sigmas = (value - dot(mean, row)) * scale;
    for (double& entry : gain) entry *= scale;
    add_scaled(mean, gain, sigmas);
    for (int i = 0; i < kStateSize; ++i) add_scaled(covariance[i], gain, -gain[i]);
    return {square(sigmas), 2 * kPi * variance};
  }

  // Two axes, the second made independent of the first. `row_along` gives the row of H for an axis.
  template <typename Rows>
  Fit measure(Rows row_along, Vec2 value, Covariance noise) {
    const Vec2 first{1, 0}, second{-noise.xy / noise.xx, 1};
    const Fit fit = measure(row_along(first), value.x, noise.xx);
    return fit * measure(row_along(second), second.dot(value), std::max(noise.along(second), 1e-9));
  }

  // Becomes the Gaussian with the moments of a mixture in which `other` has this share.
  void blend(const State& other, double share) {
    Vector apart = other.mean;
    add_scaled(apart, mean, -1);
    add_scaled(mean, apart, share);
    for (int i = 0; i < kStateSize; ++i) {
      const Vector theirs = other.covariance[i];
      const double between = share * (1 - share) * apart[i];
      for (int j = 0; j < kStateSize; ++j) {
        covariance[i][j] += share * (theirs[j] - covariance[i][j]) + between * apart[j];
      }
    }
  }
};

}  // namespace lane_hmm
