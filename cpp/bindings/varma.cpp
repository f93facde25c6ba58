#include "bindings/common.hpp"
#include "lagweave/varma/polar_prior.hpp"
#include "lagweave/varma/stable_map.hpp"
#include "lagweave/varma/varma_sampler.hpp"

namespace lagweave::bindings {

void bind_varma(py::module_& module) {
  module.def("stable_from_free", [](MatrixView free, py::object job) {
    return run(job, [&](Workers&) -> Matrix { return StableMap(free).lags(); });
  });

  module.def("free_from_stable", [](MatrixView lags, py::object job) {
    return run(job, [&](Workers&) { return free_from_stable(lags); });
  });

  // [lag entry, free entry], both row by row.
  module.def("stable_jacobian", [](MatrixView free, py::object job) {
    return run(job, [&](Workers& workers) {
      const StableMap map(free);
      Matrix jacobian(free.size(), free.size());
      workers.for_each(free.size(), 40.0 * jacobian.size() * free.rows(), [&](Index k, int) {
        Matrix unit = Matrix::Zero(free.rows(), free.cols());
        unit.data()[k] = 1;
        jacobian.row(k) = map.reverse(unit).reshaped<Eigen::RowMajor>();
      });
      return jacobian;
    });
  });

  module.def("polar_log_prior", [](MatrixView free, double variance) {
    require(free.rows() == free.cols() && free.size() > 0, "expected a square matrix");
    Matrix gradient;
    const double value = polar_log_prior(free, variance, gradient);
    return std::make_pair(value, gradient);
  });

  module.def("filter_varma",
             [](Matrix ar, Matrix ma, Matrix sigma, Matrix rows, Indices bounds, py::object job) {
               return run(job, [&](Workers& workers) {
                 const VarmaFilter filter({ar, ma, sigma}, std::move(rows), bounds, workers);
                 return std::make_tuple(filter.errors(), filter.deviances(), filter.state(),
                                        filter.state_covariance());
               });
             });

  module.def("varma_objective", [](MatrixView rows, MatrixView terms, IndexArray bounds, Index p,
                                   Index q, bool has_plain_ma, Vector parameters, py::object job) {
    const VarmaObjective objective{rows, terms, to_indices(bounds), p, q, has_plain_ma};
    Vector gradient;
    const double value = run(
        job, [&](Workers& workers) { return objective.evaluate(parameters, gradient, workers); });
    return std::make_pair(value, std::move(gradient));
  });

  module.def("sample_varma", [](MatrixView rows, MatrixView terms, IndexArray bounds, Index p,
                                Index q, Vector mode, MatrixView spread, Index warmup, Index draws,
                                std::vector<std::uint64_t> seeds, py::object job) {
    const VarmaObjective objective{rows, terms, to_indices(bounds), p, q};
    std::vector<Matrix> chains(seeds.size());
    run(job, [&](Workers& workers) {
      workers.for_each(length(seeds), 1e5 * (warmup + draws), [&](Index k, int) {
        chains[k] = sample_varma(objective, mode, spread, warmup, draws, seeds[k], workers);
      });
    });
    return chains;
  });
}

}  // namespace lagweave::bindings
