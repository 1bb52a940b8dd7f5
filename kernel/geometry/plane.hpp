// Vectors, covariances and boxes in the map's plane.
#pragma once

#include <Eigen/Core>
#include <Eigen/Geometry>
#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <stdexcept>
#include <tuple>
#include <vector>

namespace lane_hmm {

using Vec2 = Eigen::Vector2d;
using Mat2 = Eigen::Matrix2d;
using Box = Eigen::AlignedBox2d;

constexpr double kInfinity = std::numeric_limits<double>::infinity();

constexpr double square(double value) { return value * value; }

inline double cross(const Vec2& a, const Vec2& b) { return a.x() * b.y() - a.y() * b.x(); }
inline Vec2 left_of(const Vec2& v) { return {-v.y(), v.x()}; }
inline Vec2 direction(double angle) { return {std::cos(angle), std::sin(angle)}; }
inline double angle_of(const Vec2& v) { return std::atan2(v.y(), v.x()); }

// A vector given as (forward, left) of `heading`.
inline Vec2 facing(const Vec2& heading, const Vec2& v) { return heading * v.x() + left_of(heading) * v.y(); }

inline Vec2 unit_or(const Vec2& v, const Vec2& fallback) {
  const double length = v.norm();
  return length > 1e-6 ? Vec2(v / length) : fallback;
}

inline Mat2 isotropic(double variance) { return Mat2::Identity() * variance; }
inline Mat2 outer(const Vec2& v) { return v * v.transpose(); }
inline double variance_along(const Mat2& covariance, const Vec2& axis) { return axis.dot(covariance * axis); }

// vᵀ C⁻¹ v
inline double mahalanobis_squared(const Mat2& covariance, const Vec2& v) {
  return variance_along(covariance, left_of(v)) / covariance.determinant();
}

inline double normal_density(const Mat2& covariance, const Vec2& v) {
  return std::exp(-mahalanobis_squared(covariance, v) / 2) / (2 * M_PI * std::sqrt(covariance.determinant()));
}

inline double normal_density(double variance, double value) {
  return std::exp(-square(value) / variance / 2) / std::sqrt(2 * M_PI * variance);
}

}  // namespace lane_hmm
