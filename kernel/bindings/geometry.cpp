#include "bindings/bindings.hpp"
#include "geometry/lane_index.hpp"

namespace lane_hmm {
namespace {

using Successors = std::vector<std::pair<DirectedLane, DirectedLane>>;
using Markings = std::vector<std::tuple<int, int, double, Line, bool>>;

LaneIndex make_index(const py::buffer& points, const std::vector<size_t>& sizes, const std::vector<bool>& two_way,
                     const Successors& successors, const Markings& markings) {
  const py::buffer_info rows = points.request();
  if (rows.format != "d" || rows.ndim != 2 || rows.shape[1] != 3 || rows.strides != std::vector<py::ssize_t>{24, 8}) {
    throw std::invalid_argument("the points must be contiguous rows of three doubles");
  }
  py::gil_scoped_release release;
  const double* next = static_cast<const double*>(rows.ptr);
  size_t left_over = rows.shape[0];
  const auto edge = [&](size_t size) {
    if (size > left_over) throw std::invalid_argument("the edges have more points than are given");
    left_over -= size;
    std::vector<Point3> line(size);
    for (Point3& point : line) point = Point3(next), next += 3;
    return line;
  };
  std::vector<LaneIndex::Lane> lanes;
  lanes.reserve(two_way.size());
  for (size_t i = 0; i < two_way.size(); ++i) {
    const std::vector<Point3> left = edge(sizes.at(2 * i));
    lanes.push_back({LaneShape(left, edge(sizes.at(2 * i + 1))), two_way[i], {}, {}});
  }
  for (const auto& [from, to] : successors) {
    lanes.at(lane_of(to));
    lanes.at(lane_of(from)).successors[is_reverse(from)].push_back(to);
  }
  for (const auto& [lane, side, start, line, forbids] : markings)
    lanes.at(lane).markings[side < 0].push_back({start, line, forbids});
  return LaneIndex(std::move(lanes));
}

}  // namespace

void bind_geometry(py::module_& module) {
  py::enum_<Line>(module, "Line")
      .value("UNKNOWN", Line::kUnknown)
      .value("SOLID", Line::kSolid)
      .value("DASHED", Line::kDashed);

  const NamedTuple placement(module, "Placement", "offset along width heading z left right reverse");

  py::class_<LaneIndex>(module, "LaneIndex")
      .def(py::init(&make_index), "points"_a, "sizes"_a, "two_way"_a, "successors"_a, "markings"_a)
      .def(
          "length", [](const LaneIndex& self, int lane) { return self[lane].shape.length(); }, "lane"_a)
      .def(
          "center_line", [](const LaneIndex& self, int lane) { return self[lane].shape.center_line(); }, "lane"_a)
      .def(
          "lanes_near",
          [](const LaneIndex& self, const Vec2& point, double radius, const Vec2& heading) {
            py::list found;
            for (const LanePoint& at : self.near(point, radius, heading)) {
              found.append(py::make_tuple(at.lane, at.distance, at.along, at.offset, at.width, angle_of(at.tangent),
                                          at.z, at.remaining));
            }
            return found;
          },
          "point"_a, "radius"_a, "heading"_a)
      .def("distance", &LaneIndex::distance, "point"_a)
      .def(
          "place",
          [placement](const LaneIndex& self, int lane, const Vec2& point, const Vec2& heading) {
            LanePoint at = self.in_lane(lane, point, heading);
            const bool reverse = self[lane].two_way && at.tangent.dot(heading) < 0;
            if (reverse) at = at.reversed();
            return placement(at.offset, at.along, at.width, angle_of(at.tangent), at.z, self.neighbour(at, point, 1),
                             self.neighbour(at, point, -1), reverse);
          },
          "lane"_a, "point"_a, "heading"_a)
      .def("leads_to", &LaneIndex::leads_to, "start"_a, "goal"_a, "within"_a);
}

}  // namespace lane_hmm
