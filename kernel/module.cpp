// lane_hmm_ros._kernel. The signatures are in _kernel.pyi.
#include "python.hpp"

#include "smoother.hpp"
#include "trellis.hpp"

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

struct BiasModel {
  SharedIndex index;  // keeps the filter's lanes alive
  BiasFilter filter;
  int window;
  Trellis trellis{window};
};

Observation to_observation(PyObject* tuple) {
  Observation fix;
  Covariance &position = fix.position_covariance, &speed = fix.velocity_covariance;
  PyObject *velocity, *z, *heading;
  parse(tuple, "d(dd)(ddd)O(ddd)OO(dd)", &fix.time, &fix.position.x, &fix.position.y, &position.xx, &position.xy,
        &position.yy, &velocity, &speed.xx, &speed.xy, &speed.yy, &z, &heading, &fix.lever_arm.x, &fix.lever_arm.y);
  if (velocity != Py_None) {
    Vec2& value = fix.velocity.emplace();
    parse(velocity, "dd", &value.x, &value.y);
  }
  if (z != Py_None) fix.z = PyFloat_AsDouble(z);
  if (heading != Py_None) fix.heading = PyFloat_AsDouble(heading);
  if (PyErr_Occurred()) throw ErrorIsSet{};
  return fix;
}

PyObject* from_belief(const Belief& belief) {
  const auto from_candidate = [](const Candidate& one) { return Py_BuildValue("id", one.lane, one.probability); };
  return Py_BuildValue("iddNN(dd)(ddd)(dd)(dd)(dd)N", belief.lane, belief.probability, belief.off_road_probability,
                       to_list(belief.candidates, from_candidate), to_list(belief.lane_sequence, PyLong_FromLong),
                       belief.position.x, belief.position.y, belief.covariance.xx, belief.covariance.xy,
                       belief.covariance.yy, belief.heading.x, belief.heading.y, belief.bias.x, belief.bias.y,
                       belief.change_left, belief.change_right, PyBool_FromLong(belief.outlier));
}

PyObject* new_bias_model(PyObject* arguments) {
  PyObject* capsule;
  Settings settings;
  int window;
  parse(arguments, "Oiddddd", &capsule, &window, &settings.acceleration_sigma, &settings.lane_keeping_sigma,
        &settings.vehicle_width, &settings.lane_change_interval, &settings.bias_time);
  const SharedIndex& index = unwrap<SharedIndex>(capsule);
  return wrap(BiasModel{index, BiasFilter(*index, settings), std::max(window, 1)});
}

PyObject* next_trip(PyObject* arguments) {
  PyObject* capsule;
  parse(arguments, "O", &capsule);
  const BiasModel& model = unwrap<BiasModel>(capsule);
  return wrap(BiasModel{model.index, model.filter.next_trip(), model.window});
}

PyObject* step(PyObject* arguments) {
  PyObject *capsule, *observation;
  parse(arguments, "OO", &capsule, &observation);
  BiasModel& model = unwrap<BiasModel>(capsule);
  const Generation& generation = model.filter.step(to_observation(observation));
  Belief belief = summarise(generation, model.filter.surroundings());
  belief.lane_sequence = model.trellis.push(generation, belief);
  return from_belief(belief);
}

PyObject* smooth_trip(PyObject* arguments) {
  PyObject *capsule, *observations;
  parse(arguments, "OO!", &capsule, &PyList_Type, &observations);
  std::vector<Observation> trip;
  for (Py_ssize_t i = 0; i < PyList_Size(observations); ++i) {
    trip.push_back(to_observation(PyList_GetItem(observations, i)));
  }
  return to_list(smooth(unwrap<BiasModel>(capsule).filter, trip), from_belief);
}

PyMethodDef functions[] = {
    {"new_index", guarded<new_index>, METH_VARARGS, nullptr},
    {"center_line", guarded<center_line>, METH_VARARGS, nullptr},
    {"lanes_near", guarded<lanes_near>, METH_VARARGS, nullptr},
    {"distance", guarded<distance>, METH_VARARGS, nullptr},
    {"place", guarded<place>, METH_VARARGS, nullptr},
    {"leads_to", guarded<leads_to>, METH_VARARGS, nullptr},
    {"new_bias_model", guarded<new_bias_model>, METH_VARARGS, nullptr},
    {"next_trip", guarded<next_trip>, METH_VARARGS, nullptr},
    {"step", guarded<step>, METH_VARARGS, nullptr},
    {"smooth", guarded<smooth_trip>, METH_VARARGS, nullptr},
    {},
};

PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_kernel", nullptr, -1, functions, nullptr, nullptr, nullptr, nullptr};

}  // namespace
}  // namespace lane_hmm::python

PyMODINIT_FUNC PyInit__kernel() { return PyModule_Create(&lane_hmm::python::definition); }
