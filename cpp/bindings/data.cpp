#include "bindings/common.hpp"
#include "lagweave/moments/lagged_products.hpp"
#include "lagweave/moments/runs.hpp"

namespace lagweave::bindings {

void bind_data(py::module_& module) {
  module.def("time_moments", &time_moments);

  module.def("column_sums", [](MatrixView values, Index first_row, Runs runs, VectorView origin,
                               double mean_time) {
    const py::gil_scoped_release release;
    return column_sums({values, first_row}, runs, origin, mean_time);
  });

  // Adds to `products` as sum_lagged_products does, and returns StandardRows' sums.
  module.def("sum_lagged_moments",
             [](MatrixView values, Index first_row, Runs runs, VectorView center, VectorView slope,
                VectorView scale, Index overlap, bool add, MatrixRef products, py::object job) {
               return run(job, [&](Workers& workers) -> Matrix {
                 const StandardRows rows =
                     standardize({values, first_row}, runs, {center, slope, scale}, overlap);
                 sum_lagged_products(rows.z, rows.ages, overlap, add, products, workers);
                 return rows.sums;
               });
             });

  module.def("overhanging_windows", [](MatrixView ends, Runs runs, VectorView center,
                                       VectorView slope, VectorView scale, Index order) {
    Overhang found = overhanging_windows(ends, runs, {center, slope, scale}, order);
    return std::make_pair(std::move(found.windows), std::move(found.sums));
  });
}

}  // namespace lagweave::bindings
