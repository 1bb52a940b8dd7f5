// A static bounding-box hierarchy: a query costs the logarithm of the map's size.
#pragma once

#include "geometry/plane.hpp"

namespace lane_hmm {

template <typename Item>  // has a member `box`
class BoxTree {
 public:
  BoxTree() = default;

  explicit BoxTree(std::vector<Item> items) : items_(std::move(items)), bounds_(items_.size()) {
    build(0, items_.size());
  }

  // Visits the items whose box is within `radius` of the point. The visitor may shrink `radius`.
  template <typename Visitor>
  void visit(const Vec2& point, const double& radius, Visitor&& visitor) const {
    visit(0, items_.size(), point, radius, visitor);
  }

 private:
  // The middle item of a range is that range's node, so the tree needs no pointers.
  void build(size_t begin, size_t end) {
    if (begin == end) return;
    Box bounds;
    for (size_t i = begin; i < end; ++i) bounds.extend(items_[i].box);
    const int axis = bounds.sizes().y() >= bounds.sizes().x();
    const size_t middle = (begin + end) / 2;
    std::nth_element(items_.begin() + begin, items_.begin() + middle, items_.begin() + end,
                     [axis](const Item& a, const Item& b) { return a.box.center()[axis] < b.box.center()[axis]; });
    bounds_[middle] = bounds;
    build(begin, middle);
    build(middle + 1, end);
  }

  double squared_distance(size_t begin, size_t end, const Vec2& point) const {
    return begin == end ? kInfinity : bounds_[(begin + end) / 2].squaredExteriorDistance(point);
  }

  template <typename Visitor>
  void visit(size_t begin, size_t end, const Vec2& point, const double& radius, Visitor& visitor) const {
    if (begin == end) return;
    const size_t middle = (begin + end) / 2;
    if (items_[middle].box.squaredExteriorDistance(point) <= square(radius)) visitor(items_[middle]);
    const double lower = squared_distance(begin, middle, point), upper = squared_distance(middle + 1, end, point);
    // The nearer half first, so that a shrinking radius prunes the other.
    if (lower <= upper && lower <= square(radius)) visit(begin, middle, point, radius, visitor);
    if (upper <= square(radius)) visit(middle + 1, end, point, radius, visitor);
    if (lower > upper && lower <= square(radius)) visit(begin, middle, point, radius, visitor);
  }

  std::vector<Item> items_;
  std::vector<Box> bounds_;
};

}  // namespace lane_hmm
