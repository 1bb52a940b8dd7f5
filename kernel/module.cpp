// lane_hmm_ros._kernel. The signatures are in _kernel.pyi.
#include "python.hpp"

#include "lane_index.hpp"

namespace lane_hmm::python {
namespace {

using SharedIndex = std::shared_ptr<const LaneIndex>;

PyObject* new_index(PyObject* arguments) {
  PyObject* rows;
  parse(arguments, "O!", &PyList_Type, &rows);
  std::vector<LaneIndex::Lane> lanes;
  for (Py_ssize_t i = 0; i < PyList_Size(rows); ++i) {
    PyObject *left, *right, *forward, *reverse;
    int two_way;
    parse(PyList_GetItem(rows, i), "SSpSS", &left, &right, &two_way, &forward, &reverse);
    lanes.push_back({LaneShape(from_bytes<Point3>(left), from_bytes<Point3>(right)), two_way != 0,
                     {from_bytes<Course>(forward), from_bytes<Course>(reverse)}});
  }
  return wrap<SharedIndex>(std::make_shared<LaneIndex>(std::move(lanes)));
}

PyObject* center_line(PyObject* arguments) {
  PyObject* index;
  int lane;
  parse(arguments, "Oi", &index, &lane);
  return to_list((*unwrap<SharedIndex>(index))[lane].shape.center_line(),
                 [](const Point3& point) { return Py_BuildValue("ddd", point.x, point.y, point.z); });
}

PyObject* lanes_near(PyObject* arguments) {
  PyObject* index;
  Vec2 point, heading;
  double radius;
  parse(arguments, "Oddd(dd)", &index, &point.x, &point.y, &radius, &heading.x, &heading.y);
  return to_list(unwrap<SharedIndex>(index)->near(point, radius, heading), [](const LanePoint& at) {
    return Py_BuildValue("iddddddd", at.lane, at.distance, at.along, at.offset, at.width,
                         std::atan2(at.tangent.y, at.tangent.x), at.z, at.remaining);
  });
}

PyObject* distance(PyObject* arguments) {
  PyObject* index;
  Vec2 point;
  parse(arguments, "Odd", &index, &point.x, &point.y);
  return PyFloat_FromDouble(unwrap<SharedIndex>(index)->distance(point));
}

PyObject* place(PyObject* arguments) {
  PyObject* capsule;
  int lane;
  Vec2 point, heading;
  parse(arguments, "Oidd(dd)", &capsule, &lane, &point.x, &point.y, &heading.x, &heading.y);
  const LaneIndex& index = *unwrap<SharedIndex>(capsule);
  const LanePoint at = index.in_lane(lane, point, heading);
  return Py_BuildValue("dddddii", at.offset, at.along, at.width, std::atan2(at.tangent.y, at.tangent.x), at.z,
                       index.neighbour(at, point, 1), index.neighbour(at, point, -1));
}

PyObject* leads_to(PyObject* arguments) {
  PyObject* index;
  Course from, to;
  double within;
  parse(arguments, "Oiid", &index, &from, &to, &within);
  return PyBool_FromLong(unwrap<SharedIndex>(index)->leads_to(from, to, within));
}

PyMethodDef functions[] = {
    {"new_index", guarded<new_index>, METH_VARARGS, nullptr},
    {"center_line", guarded<center_line>, METH_VARARGS, nullptr},
    {"lanes_near", guarded<lanes_near>, METH_VARARGS, nullptr},
    {"distance", guarded<distance>, METH_VARARGS, nullptr},
    {"place", guarded<place>, METH_VARARGS, nullptr},
    {"leads_to", guarded<leads_to>, METH_VARARGS, nullptr},
    {},
};

PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_kernel", nullptr, -1, functions, nullptr, nullptr, nullptr, nullptr};

}  // namespace
}  // namespace lane_hmm::python

PyMODINIT_FUNC PyInit__kernel() { return PyModule_Create(&lane_hmm::python::definition); }
