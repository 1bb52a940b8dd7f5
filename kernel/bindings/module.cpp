#include "bindings/bindings.hpp"

PYBIND11_MODULE(_kernel, module) {
  module.doc() = "The inner loops of lane_hmm_ros. _kernel.pyi describes them.";
  lane_hmm::bind_geometry(module);
  lane_hmm::bind_priors(module);
  lane_hmm::bind_state(module);
  lane_hmm::bind_stages(module);
}
