#include "bindings/bindings.hpp"
#include "filter/answer.hpp"
#include "filter/prediction.hpp"
#include "measurements/calibration.hpp"
#include "measurements/updates.hpp"

namespace lane_hmm {
namespace {

using Maybe = std::optional<double>;

// From an Increment of intake/epoch.py, whose fields begin with Odometry's.
Odometry read_odometry(const std::optional<py::tuple>& increment) {
  if (!increment) return {};
  const py::tuple& at = *increment;
  return {at[0].cast<Maybe>(), at[1].cast<Maybe>(),  at[2].cast<double>(), at[3].cast<double>(), at[4].cast<Vec2>(),
          at[5].cast<bool>(),  at[6].cast<double>(), at[7].cast<double>(), at[8].cast<double>(), at[9].cast<bool>()};
}

}  // namespace

PYBIND11_MODULE(_kernel, module) {
  module.doc() = "The inner loops of lane_hmm_ros. _kernel.pyi describes them.";
  bind_geometry(module);
  bind_state(module);
  py::class_<Fix>(module, "Fix")
      .def(py::init<Vec2, Mat2, std::optional<Vec2>, Mat2, Vec2, Maybe, Vec2, double, double, double, double, double,
                    Maybe, Mat2>(),
           "position"_a, "covariance"_a, "velocity"_a, "velocity_covariance"_a, "acceleration"_a, "altitude"_a,
           "lever_arm"_a, "interval"_a, "switch_interval"_a, "jump"_a, "timing"_a, "samples"_a, "previous_sigma"_a,
           "rounding"_a);
  py::class_<CameraView>(module, "CameraView")
      .def(py::init<std::array<Maybe, 2>, std::array<Line, 2>, double>(), "distances"_a, "lines"_a, "interval"_a);

  module.def(
      "predict",
      [](Mixture& mixture, double duration, const std::optional<py::tuple>& increment, const Priors& priors) {
        predict(mixture, {duration, read_odometry(increment)}, priors);
      },
      "mixture"_a, "duration"_a, "odometry"_a, "priors"_a);
  module.def("extrapolate", &extrapolate, "mixture"_a, "duration"_a, "yaw_rate"_a);
  module.def("heading_fit", &heading_fit, "alignment"_a, "sigma"_a, "least"_a);
  module.def("update_odometry", &update_odometry, "mixture"_a, "priors"_a);
  module.def("update_fix", &update_fix, "mixture"_a, "fix"_a, "priors"_a);
  module.def("seed", &seed, "mixture"_a, "fix"_a, "weight"_a, "is_reset"_a, "priors"_a);
  module.def("carry_over", &carry_over, "mixture"_a, "fix"_a, "priors"_a);
  module.def("update_camera", &update_camera, "mixture"_a, "view"_a, "road"_a, "priors"_a);
  module.def("forecast_camera", &forecast_camera, "mixture"_a, "road"_a, "priors"_a);
  const NamedTuple calibration(module, "Calibration",
                               "velocity_delay speed_delay yaw_rate_delay camera_delay speed_scale gyro_bias "
                               "camera_scale camera_offset");
  const auto learned = [calibration](const Mixture& mixture, const Priors& priors) {
    return std::apply(calibration, learned_calibration(mixture, priors));
  };
  py::list calibrated;
  for (const Calibration& each : calibrations(Priors{})) calibrated.append(static_cast<int>(each.sensor));
  module.attr("CALIBRATED") = calibrated;
  module.def("calibration", learned, "mixture"_a, "priors"_a);
  module.def("forget_calibration", &forget_calibration, "mixture"_a, "sensors"_a, "priors"_a);
  module.def("branch", &branch, "mixture"_a, "road"_a, "priors"_a);
  module.def("reduce", &reduce, "mixture"_a, "branches"_a, "road"_a, "priors"_a);
  module.def("poll", &poll, "mixture"_a, "road"_a, "priors"_a);
  const NamedTuple named(module, "Answer",
                         "lane probability off_road_probability candidates position covariance heading bias "
                         "lane_change outlier error_sigma speed speed_scale gyro_bias heading_variance "
                         "speed_variance dominant");
  module.def(
      "answer",
      [named](const Mixture& mixture, const Poll& poll, Road& road, double doubt, double astray, const Priors& priors) {
        const Answer a = answer(mixture, poll, road, doubt, astray, priors);
        return named(a.lane, a.probability, a.off_road_probability, a.candidates, a.position, a.covariance,
                     a.heading.isZero() ? Maybe() : angle_of(a.heading), a.bias, Vec2(a.change_left, a.change_right),
                     a.outlier, a.error_sigma, a.speed, a.speed_scale, a.gyro_bias, a.heading_variance,
                     a.speed_variance, a.dominant);
      },
      "mixture"_a, "poll"_a, "road"_a, "doubt"_a, "astray_doubt"_a, "priors"_a);
  module.def("smooth", &smooth, "filtered"_a, "filtered_next"_a, "smoothed_next"_a, "priors"_a,
             py::call_guard<py::gil_scoped_release>());
}

}  // namespace lane_hmm
