#include "bindings/bindings.hpp"
#include "filter/answer.hpp"
#include "filter/branching.hpp"
#include "measurements/receiver.hpp"

namespace lane_hmm {
namespace {

using namespace py::literals;

template <typename Dense>
std::vector<double> flat(const Dense& dense) {
  return {dense.data(), dense.data() + dense.size()};
}

template <typename Dense>
void fill(Dense& dense, const std::vector<double>& values) {
  if (static_cast<Eigen::Index>(values.size()) != dense.size()) throw std::invalid_argument("the size is wrong");
  std::copy(values.begin(), values.end(), dense.data());
}

}  // namespace

void bind_state(py::module_& module) {
  py::enum_<Mode>(module, "Mode")
      .value("CENTRED", Mode::kCentred)
      .value("NEAR_LEFT_EDGE", Mode::kNearLeftEdge)
      .value("NEAR_RIGHT_EDGE", Mode::kNearRightEdge)
      .value("MOVING_LEFT", Mode::kMovingLeft)
      .value("MOVING_RIGHT", Mode::kMovingRight)
      .value("ALONGSIDE", Mode::kAlongside)
      .value("TURNING", Mode::kTurning)
      .value("UNKNOWN", Mode::kUnknown);

  py::class_<Hypothesis>(module, "Hypothesis")
      .def(py::init())
      .def_readwrite("weight", &Hypothesis::weight)
      .def_readwrite("mode", &Hypothesis::mode)
      .def_readwrite("way", &Hypothesis::way)
      .def_readonly("regime", &Hypothesis::regime)
      .def_readwrite("heading", &Hypothesis::heading)
      .def_readonly("outlier", &Hypothesis::outlier)
      .def_readonly("trouble", &Hypothesis::trouble)
      .def_property(
          "sizes", [](const Hypothesis& self) { return flat(self.sizes); },
          [](Hypothesis& self, const std::vector<double>& values) { fill(self.sizes, values); })
      .def_property(
          "mean", [](const Hypothesis& self) { return flat(self.state.mean); },
          [](Hypothesis& self, const std::vector<double>& values) { fill(self.state.mean, values); })
      .def_property(
          "covariance", [](const Hypothesis& self) { return flat(self.state.covariance); },
          [](Hypothesis& self, const std::vector<double>& values) { fill(self.state.covariance, values); });

  py::class_<Road>(module, "Road")
      .def(py::init<const LaneIndex&, const Priors&>(), "index"_a, "priors"_a, py::keep_alive<1, 2>(),
           py::keep_alive<1, 3>());

  py::class_<Mixture>(module, "Mixture")
      .def(py::init([](std::vector<Hypothesis> hypotheses) {
             Mixture mixture;
             mixture.hypotheses = std::move(hypotheses);
             return mixture;
           }),
           "hypotheses"_a = std::vector<Hypothesis>())
      .def_property_readonly("hypotheses", [](const Mixture& self) { return self.hypotheses; })
      .def("__len__", [](const Mixture& self) { return self.hypotheses.size(); })
      .def("clear", [](Mixture& self) { self.hypotheses.clear(); })
      .def(
          "allow",
          [](Mixture& self, double least_weight, double least_rival, size_t most_hypotheses) {
            self.budget = {least_weight, least_rival, most_hypotheses};
          },
          "least_weight"_a, "least_rival"_a, "most_hypotheses"_a)
      .def("__copy__", [](const Mixture& self) { return self; })
      .def_readonly("unsmoothed", &Mixture::unsmoothed)
      .def("best",
           [](const Mixture& self) {
             static const Hypothesis none;
             const Hypothesis& best = self.hypotheses.empty() ? none : heaviest(self.hypotheses);
             const Vec2 velocity = best.state[kVelocity];
             const double speed = best.heading.dot(velocity) < 0 ? -velocity.norm() : velocity.norm();
             return std::tuple(best.state[kPosition], speed, best.state[kSteadyError], best.resets);
           })
      .def("beside_share", &beside_share, "road"_a, "priors"_a)
      .def("troubled_share", &troubled_share, "priors"_a);

  py::class_<Branches>(module, "Branches");

  py::class_<Trellis>(module, "Trellis")
      .def(py::init<int>(), "window"_a)
      .def("__copy__", [](const Trellis& self) { return self; })
      .def(
          "push",
          [](Trellis& self, Mixture& mixture, const py::object& answer) {
            return self.push(mixture, answer.attr("lane").cast<int>(), answer.attr("witness").cast<int>(),
                             answer.attr("lanes").cast<std::vector<int>>());
          },
          "mixture"_a, "answer"_a);
}

}  // namespace lane_hmm
