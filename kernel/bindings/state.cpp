#include "bindings/bindings.hpp"
#include "filter/answer.hpp"

namespace lane_hmm {
namespace {

// An Eigen member of a hypothesis, as a flat list.
template <typename Member>
void bind_flat(py::class_<Hypothesis>& bound, const char* name, Member of) {
  const auto flat = [of](Hypothesis& self) { return std::vector(of(self).data(), of(self).data() + of(self).size()); };
  bound.def_property(name, flat, [of, flat](Hypothesis& self, const std::vector<double>& values) {
    if (values.size() != flat(self).size()) throw std::invalid_argument("the size is wrong");
    std::copy(values.begin(), values.end(), of(self).data());
  });
}

Priors read_priors(const py::dict& values) {
  Priors priors;
#define LANE_HMM_READ(name) priors.name = values[#name].cast<double>();
  LANE_HMM_PRIORS(LANE_HMM_READ)
#undef LANE_HMM_READ
  const auto at = [](const py::handle& object, const char* name) { return object.attr(name).cast<double>(); };
  py::list names;
  for (const py::handle each : values["regimes"]) {
    const Sizes logs = Sizes::LinSpaced(std::log(at(each, "least_size")), std::log(at(each, "most_size")));
    const double drift_time = each.attr("drift_time").is_none() ? priors.bias_time : at(each, "drift_time");
    priors.regimes.push_back({each.attr("troubled").cast<bool>(), at(each, "share"), at(each, "size_time"), drift_time,
                              at(each, "white"), at(each, "drift_rate"), at(each, "velocity"), at(each, "course"), logs,
                              (2 * logs).exp()});
    names.append(each.attr("name"));
  }
  const auto regime_named = [&](const py::handle& name) { return names.attr("index")(name).cast<int>(); };
  priors.stepped_regime = regime_named(values["stepped_regime"]);
  for (const py::handle each : values["starts"]) {
    priors.starts.push_back({regime_named(each.attr("regime")), at(each, "share"), at(each, "scale"),
                             at(each, "map_scale"), at(each, "drift")});
  }
  return priors;
}

}  // namespace

void bind_state(py::module_& module) {
  py::class_<Priors>(module, "Priors").def(py::init(&read_priors), "values"_a);
  py::enum_<Mode>(module, "Mode").value("UNKNOWN", Mode::kUnknown);  // all are numbered as in hypothesis.hpp

  for (const auto& [name, value] : {std::pair("POSITION", +kPosition),
                                    {"STEADY_ERROR", kSteadyError},
                                    {"HEADING", kHeading},
                                    {"PAIRS", kCourseError / 2},
                                    {"NO_WAY", kNoDirectedLane}}) {
    module.attr(name) = value;
  }

  py::class_<Hypothesis> hypothesis(module, "Hypothesis");
  hypothesis.def(py::init())
      .def_readwrite("weight", &Hypothesis::weight)
      .def_readwrite("mode", &Hypothesis::mode)
      .def_readwrite("way", &Hypothesis::way)
      .def_readonly("regime", &Hypothesis::regime)
      .def_readwrite("heading", &Hypothesis::heading)
      .def_readonly("outlier", &Hypothesis::outlier)
      .def_readwrite("swapped", &Hypothesis::swapped)
      .def_readwrite("trouble", &Hypothesis::trouble);
  bind_flat(hypothesis, "sizes", [](Hypothesis& self) -> auto& { return self.sizes; });
  bind_flat(hypothesis, "mean", [](Hypothesis& self) -> auto& { return self.state.mean; });
  bind_flat(hypothesis, "covariance", [](Hypothesis& self) -> auto& { return self.state.covariance; });

  py::class_<Road>(module, "Road")
      .def(py::init<const LaneIndex&, const Priors&>(), "index"_a, "priors"_a, py::keep_alive<1, 2>(),
           py::keep_alive<1, 3>());

  py::class_<Mixture>(module, "Mixture")
      .def(py::init<std::vector<Hypothesis>>(), "hypotheses"_a = std::vector<Hypothesis>())
      .def_property_readonly("hypotheses", [](const Mixture& self) { return self.hypotheses; })
      .def("__len__", [](const Mixture& self) { return self.hypotheses.size(); })
      .def("clear", [](Mixture& self) { self.hypotheses.clear(); })
      .def_readwrite("least_weight", &Mixture::least_weight)
      .def("__copy__", [](const Mixture& self) { return self; })
      .def_property_readonly("trouble", &Mixture::trouble)
      .def("renumber",
           [](Mixture& self) {
             std::vector<int> before;
             for (Hypothesis& each : self.hypotheses) before.push_back(std::exchange(each.ancestor, before.size()));
             return before;
           })
      .def_readonly("unsmoothed", &Mixture::unsmoothed)
      .def("best", [](const Mixture& self) {
        static const Hypothesis none;
        const Hypothesis& best = self.hypotheses.empty() ? none : heaviest(self.hypotheses);
        const Vec2 velocity = best.state[kVelocity];
        const double speed = best.heading.dot(velocity) < 0 ? -velocity.norm() : velocity.norm();
        return std::tuple(best.state[kPosition], speed, best.state[kSteadyError], best.resets);
      });

  py::class_<Branches>(module, "Branches");

  py::class_<Poll>(module, "Poll").def_readonly("lanes", &Poll::lanes).def("signs", [](const Poll& p) {
    return std::tuple(p.variance, p.near_edge, p.drift, p.nearness, p.roughness);
  });
}

}  // namespace lane_hmm
