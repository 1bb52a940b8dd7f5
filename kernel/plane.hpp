// Vectors, covariances and boxes in the map's plane.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

namespace lane_hmm {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kPi = 3.14159265358979323846;

constexpr double square(double value) { return value * value; }

struct Vec2 {
  double x = 0, y = 0;

  Vec2 operator+(Vec2 other) const { return {x + other.x, y + other.y}; }
  Vec2 operator-(Vec2 other) const { return {x - other.x, y - other.y}; }
  Vec2 operator*(double factor) const { return {x * factor, y * factor}; }
  double dot(Vec2 other) const { return x * other.x + y * other.y; }
  double cross(Vec2 other) const { return x * other.y - y * other.x; }
  double squared_norm() const { return dot(*this); }
  double norm() const { return std::sqrt(squared_norm()); }
  Vec2 left() const { return {-y, x}; }

  Vec2 unit_or(Vec2 fallback) const {
    const double length = norm();
    return length > 1e-6 ? *this * (1 / length) : fallback;
  }
};

struct Covariance {
  double xx = 0, xy = 0, yy = 0;

  static Covariance round(double variance) { return {variance, 0, variance}; }
  static Covariance outer(Vec2 v) { return {v.x * v.x, v.x * v.y, v.y * v.y}; }

  Covariance operator+(Covariance other) const { return {xx + other.xx, xy + other.xy, yy + other.yy}; }
  Covariance operator*(double factor) const { return {xx * factor, xy * factor, yy * factor}; }
  Vec2 operator*(Vec2 v) const { return {xx * v.x + xy * v.y, xy * v.x + yy * v.y}; }
  double along(Vec2 axis) const { return xx * axis.x * axis.x + 2 * xy * axis.x * axis.y + yy * axis.y * axis.y; }
  double mean_variance() const { return (xx + yy) / 2; }
  bool is_positive() const { return xx > 0 && xy * xy < xx * yy && xx + yy < kInfinity; }

  // vᵀ C⁻¹ v
  double squared_sigmas(Vec2 v) const { return along(v.left()) / (xx * yy - xy * xy); }
};

struct Box {
  Vec2 low{kInfinity, kInfinity}, high{-kInfinity, -kInfinity};

  void include(Vec2 point) {
    low = {std::min(low.x, point.x), std::min(low.y, point.y)};
    high = {std::max(high.x, point.x), std::max(high.y, point.y)};
  }

  double squared_distance(Vec2 point) const {
    return square(std::max({low.x - point.x, point.x - high.x, 0.0})) +
           square(std::max({low.y - point.y, point.y - high.y, 0.0}));
  }
};

}  // namespace lane_hmm
