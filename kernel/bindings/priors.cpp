#include "filter/priors.hpp"

#include "bindings/bindings.hpp"

namespace lane_hmm {
namespace {

using namespace py::literals;

double number(const py::handle& object, const char* name) { return object.attr(name).cast<double>(); }

Regime read_regime(const py::handle& source, const Priors& priors) {
  Regime regime;
  regime.troubled = source.attr("troubled").cast<bool>();
  regime.share = number(source, "share");
  regime.log_sizes = Sizes::LinSpaced(std::log(number(source, "least_size")), std::log(number(source, "most_size")));
  regime.variances = (2 * regime.log_sizes).exp();
  regime.size_time = number(source, "size_time");
  regime.drift_time = source.attr("drift_time").is_none() ? priors.bias_time : number(source, "drift_time");
  regime.white = number(source, "white");
  regime.drift_rate = number(source, "drift_rate");
  regime.velocity = number(source, "velocity");
  regime.course = number(source, "course");
  return regime;
}

Priors read_priors(const py::dict& values) {
  Priors priors;
#define LANE_HMM_READ(name) priors.name = values[#name].cast<double>();
  LANE_HMM_PRIORS(LANE_HMM_READ)
#undef LANE_HMM_READ
  std::vector<std::string> names;
  for (const py::handle regime : values["regimes"]) {
    priors.regimes.push_back(read_regime(regime, priors));
    names.push_back(regime.attr("name").cast<std::string>());
  }
  const auto regime_named = [&](const py::handle& name) {
    const auto found = std::find(names.begin(), names.end(), name.cast<std::string>());
    if (found == names.end()) throw std::invalid_argument("no regime is named " + name.cast<std::string>());
    return static_cast<int>(found - names.begin());
  };
  priors.stepped_regime = regime_named(values["stepped_regime"]);
  for (const py::handle start : values["starts"]) {
    priors.starts.push_back({regime_named(start.attr("regime")), number(start, "share"), number(start, "scale"),
                             number(start, "map_scale"), number(start, "drift")});
  }
  return priors;
}

}  // namespace

void bind_priors(py::module_& module) { py::class_<Priors>(module, "Priors").def(py::init(&read_priors), "values"_a); }

}  // namespace lane_hmm
