// What the binding files share: plane vectors are pairs in Python, and covariances are (xx, xy, yy).
#pragma once

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "filter/branching.hpp"

PYBIND11_MAKE_OPAQUE(lane_hmm::Branches)

namespace py = pybind11;

namespace lane_hmm {

using namespace py::literals;

// Makes results as named tuples, whose fields cost Python far less than a bound class's.
class NamedTuple {
 public:
  NamedTuple(py::module_& module, const char* name, const char* fields)
      : type_(py::module_::import("collections")
                  .attr("namedtuple")(name, fields, py::arg("module") = module.attr("__name__"))) {
    module.attr(name) = type_;
    type_.inc_ref();  // it must outlive the functions that return it
  }

  template <typename... Values>
  py::object operator()(Values&&... values) const {
    const py::tuple arguments = py::make_tuple(py::make_tuple(std::forward<Values>(values)...));
    PyObject* made = PyTuple_Type.tp_new(reinterpret_cast<PyTypeObject*>(type_.ptr()), arguments.ptr(), nullptr);
    if (!made) throw py::error_already_set();
    return py::reinterpret_steal<py::object>(made);
  }

 private:
  py::object type_;
};

void bind_geometry(py::module_& module);
void bind_state(py::module_& module);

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
