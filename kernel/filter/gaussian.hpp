// The Gaussian that each hypothesis carries, and the Kalman filter's operations on it.
#pragma once

#include "geometry/plane.hpp"

namespace lane_hmm {

// The first five have an x and a y. docs/model.md defines them.
enum Index {
  kPosition = 0,
  kVelocity = 2,
  kSteadyError = 4,
  kDrift = 6,
  kDriftRate = 8,
  kCourseError = 10,
  kHeading = 11,
  kGyroBias = 12,
  kVelocityDelay = 13,  // each delay is what there is beyond the known one
  kHabit = 14,
  kStayOffset = 15,
  kSpeedScale = 16,  // from here on, each is independent of the rest until its sensor is used
  kSpeedDelay = 17,
  kYawRateDelay = 18,
  kCameraDelay = 19,
  kCameraScale = 20,
  kCameraOffset = 21,
  kStateSize = 22,
};

using Vector = Eigen::Matrix<double, kStateSize, 1>;
using Matrix = Eigen::Matrix<double, kStateSize, kStateSize>;

// A row of H or of F, which has few entries.
class SparseRow {
 public:
  struct Entry {
    int index;
    double value;
  };

  SparseRow& add(int index, double value) {
    entries_.at(size_++) = {index, value};
    return *this;
  }
  SparseRow& add(int index, const Vec2& axis) { return add(index, axis.x()).add(index + 1, axis.y()); }

  template <typename Column>
  double dot(const Column& x) const {
    double sum = 0;
    for (int i = 0; i < size_; ++i) sum += entries_[i].value * x[entries_[i].index];
    return sum;
  }

  // M rowᵀ
  template <int Rows, int Columns>
  Eigen::Matrix<double, Rows, 1> combine_columns(const Eigen::Matrix<double, Rows, Columns>& matrix) const {
    Eigen::Matrix<double, Rows, 1> sum = Eigen::Matrix<double, Rows, 1>::Zero();
    for (int i = 0; i < size_; ++i) sum += entries_[i].value * matrix.col(entries_[i].index);
    return sum;
  }

  // row M otherᵀ
  double covariance(const Matrix& matrix, const SparseRow& other) const {
    double sum = 0;
    for (int i = 0; i < size_; ++i) sum += entries_[i].value * other.dot(matrix.col(entries_[i].index));
    return sum;
  }

  double variance(const Matrix& matrix) const { return std::max(covariance(matrix, *this), 0.0); }

 private:
  std::array<Entry, 8> entries_;
  int size_ = 0;
};

struct Gaussian {
  Vector mean = Vector::Zero();
  Matrix covariance = Matrix::Zero();

  Vec2 operator[](Index pair) const { return mean.segment<2>(pair); }
  Mat2 block(Index pair) const { return covariance.block<2, 2>(pair, pair); }
  Vec2 error() const { return (*this)[kSteadyError] + (*this)[kDrift]; }

  // False once rounding has spoilt it.
  bool is_sound() const {
    const auto is_positive = [](const Mat2& m) { return m(0, 0) > 0 && m.determinant() > 0 && m.trace() < kInfinity; };
    return std::isfinite(mean.squaredNorm()) && is_positive(block(kPosition)) && is_positive(block(kVelocity));
  }

  // H P Hᵀ, for two rows of H
  Mat2 spread(const SparseRow& first, const SparseRow& second) const {
    const double between = first.covariance(covariance, second);
    return (Mat2() << first.variance(covariance), between, between, second.variance(covariance)).finished();
  }

  void add_noise(Index pair, const Mat2& noise) { covariance.block<2, 2>(pair, pair) += noise; }

  // x_i' = kept x_i + noise
  void decay(int index, double kept, double noise) {
    if (kept != 1) {
      mean[index] *= kept;
      covariance.row(index) *= kept;
      covariance.col(index) *= kept;
    }
    covariance(index, index) += noise;
  }

  // S = H P Hᵀ + R,  x += P Hᵀ innovation / S,  P -= P Hᵀ H P / S
  void update(const SparseRow& row, double innovation, double noise) {
    Vector gain = row.combine_columns(covariance);
    const double scale = 1 / std::sqrt(std::max(row.dot(gain), 0.0) + noise);
    gain *= scale;
    mean += gain * (innovation * scale);
    const bool is_receivers_alone = gain.tail<kStateSize - kSpeedScale>().isZero(0);  // which is half of the work
    is_receivers_alone ? subtract_outer<kSpeedScale>(gain) : subtract_outer<kStateSize>(gain);
  }

  template <int Size>
  void subtract_outer(const Vector& gain) {
    const Eigen::Matrix<double, Size, 1> head = gain.head<Size>();
    for (int i = 0; i < Size; ++i) covariance.col(i).head<Size>() -= head * head[i];
  }

  // Two axes in turn, the second made independent of the first. `row_along` gives the row of H for an axis.
  template <typename Rows>
  void update(Rows row_along, const Vec2& value, const Mat2& noise) {
    for (const Vec2& axis : {Vec2(1, 0), Vec2(-noise(0, 1) / noise(0, 0), 1)}) {
      const SparseRow row = row_along(axis);
      update(row, axis.dot(value) - row.dot(mean), std::max(variance_along(noise, axis), 1e-9));
    }
  }

  // Becomes the Gaussian with the moments of a mixture in which `other` has this share.
  void merge(const Gaussian& other, double share) {
    Vector apart = other.mean - mean;
    apart[kHeading] = std::remainder(apart[kHeading], 2 * M_PI);
    mean += share * apart;
    for (int i = 0; i < kStateSize; ++i) {
      covariance.col(i) += share * (other.covariance.col(i) - covariance.col(i) + apart * ((1 - share) * apart[i]));
    }
  }
};

}  // namespace lane_hmm
