// The geometry of one lane, and where a point lies in its frame.
#pragma once

#include "geometry/plane.hpp"

namespace lane_hmm {

using Point3 = Eigen::Vector3d;

// A point in a lane's frame.
struct LanePoint {
  int lane = -1;
  double distance = kInfinity;  // to the lane's polygon; 0 inside
  double along = 0;             // from the lane's start; negative before it
  double remaining = 0;         // to the lane's end; negative past it
  double offset = 0;            // from the centre line, positive to the left
  double width = 0;
  Vec2 tangent = Vec2::Zero();
  double curvature = 0;  // rad/m, positive to the left
  double z = 0;

  LanePoint reversed() const { return {lane, distance, remaining, along, -offset, width, -tangent, -curvature, z}; }
};

class Edge {
 public:
  // Where a point falls on the edge, which is extended past its ends.
  struct Foot {
    double distance, to_left, along, z;
    Vec2 direction, tangent;
    double curvature;
  };

  explicit Edge(const std::vector<Point3>& points);

  int last() const { return static_cast<int>(vertices_.size()) - 1; }
  Vec2 operator[](int index) const { return vertices_[index].position; }
  double z(int index) const { return vertices_[index].z; }
  Vec2 direction(int index) const { return vertices_[index].direction; }
  double length() const { return vertices_.back().along; }
  Foot foot(const Vec2& point, int first_vertex, int last_vertex) const;

 private:
  struct Vertex {
    Vec2 position, direction;  // of the segment that starts here; at the end, of the last one
    double z, along;
  };
  std::vector<Vertex> vertices_;
};

class LaneShape {
 public:
  // A cross-section from a left vertex to a right one.
  struct Rung {
    int left, right;
  };

  // The polygon between two rungs. It is short and nearly straight, so its nearest edge points belong together.
  struct Piece {
    Box box;
    int lane;
    Rung from, to;
  };

  LaneShape(const std::vector<Point3>& left, const std::vector<Point3>& right);

  double length() const { return (left_.length() + right_.length()) / 2; }
  std::vector<std::array<double, 3>> center_line() const;
  std::vector<Piece> pieces(int lane) const;
  bool contains(const Piece& piece, const Vec2& point) const;
  LanePoint locate(const Piece& piece, const Vec2& point) const;

 private:
  std::vector<Rung> rungs() const;
  double distance_to(Rung rung, const Vec2& point) const;
  double ahead_of(Rung end, const Vec2& point, double estimate) const;

  Edge left_, right_;
};

}  // namespace lane_hmm
