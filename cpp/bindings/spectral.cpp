#include "bindings/common.hpp"
#include "lagweave/spectral/max_entropy.hpp"
#include "lagweave/spectral/peak_coherence.hpp"
#include "lagweave/spectral/spectral_factor.hpp"

namespace lagweave::bindings {

void bind_spectral(py::module_& module) {
  module.def("spectral_factor", [](MatrixView coefficients, py::object job) {
    return run(job, [&](Workers& workers) { return spectral_factor(coefficients, workers); });
  });

  module.def("peak_coherence", [](MatrixView coefficients, Index n_freqs, py::object job) {
    Peaks peaks =
        run(job, [&](Workers& workers) { return peak_coherence(coefficients, n_freqs, workers); });
    return std::make_pair(std::move(peaks.coherence), std::move(peaks.frequency));
  });

  // Several programs at once, each with its own start.
  module.def("solve_entropy_programs", [](std::vector<py::tuple> requests, double tolerance,
                                          py::object job) {
    std::vector<std::pair<EntropyProgram, DualPoint>> programs;
    double flops = 0;
    for (const py::tuple& request : requests) {
      const auto matrix = [&](int k) { return request[k].cast<Matrix>(); };
      programs.push_back({{matrix(0), matrix(1), matrix(2), request[3].cast<double>()},
                          {matrix(4), matrix(5), matrix(6)}});
      flops += 1e6 + 100 * std::pow(programs.back().first.held.rows(), 3);
    }
    std::vector<EntropySolution> solutions(programs.size());
    run(job, [&](Workers& workers) {
      workers.for_each(length(programs), flops, [&](Index k, int) {
        solutions[k] =
            solve_entropy_program(programs[k].first, programs[k].second, tolerance, workers);
      });
    });
    py::list results;
    for (const EntropySolution& found : solutions) {
      results.append(py::make_tuple(found.point.shift, found.point.sparse, found.point.low_rank,
                                    found.whitener, found.objective, found.steps, found.converged));
    }
    return results;
  });
}

}  // namespace lagweave::bindings
