// What the binding files share: plane vectors are pairs in Python, and covariances are (xx, xy, yy).
#pragma once

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "geometry/plane.hpp"

namespace py = pybind11;

namespace lane_hmm {

void bind_geometry(py::module_& module);
void bind_priors(py::module_& module);
void bind_state(py::module_& module);
void bind_stages(py::module_& module);

}  // namespace lane_hmm

namespace pybind11::detail {

template <>
struct type_caster<lane_hmm::Vec2> {
  PYBIND11_TYPE_CASTER(lane_hmm::Vec2, const_name("tuple[float, float]"));

  bool load(handle source, bool convert) {
    make_caster<std::pair<double, double>> pair;
    if (!pair.load(source, convert)) return false;
    std::tie(value.x(), value.y()) = static_cast<std::pair<double, double>>(pair);
    return true;
  }

  static handle cast(const lane_hmm::Vec2& v, return_value_policy, handle) {
    return make_tuple(v.x(), v.y()).release();
  }
};

template <>
struct type_caster<lane_hmm::Mat2> {
  PYBIND11_TYPE_CASTER(lane_hmm::Mat2, const_name("tuple[float, float, float]"));

  bool load(handle source, bool convert) {
    make_caster<std::tuple<double, double, double>> triple;
    if (!triple.load(source, convert)) return false;
    const auto [xx, xy, yy] = static_cast<std::tuple<double, double, double>>(triple);
    value << xx, xy, xy, yy;
    return true;
  }

  static handle cast(const lane_hmm::Mat2& m, return_value_policy, handle) {
    return make_tuple(m(0, 0), m(0, 1), m(1, 1)).release();
  }
};

}  // namespace pybind11::detail
