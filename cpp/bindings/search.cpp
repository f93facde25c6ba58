#include "bindings/gram.hpp"
#include "lagweave/search/blanket_search.hpp"

namespace lagweave::bindings {
namespace {

BlanketProblem to_blanket_problem(const Fields& fields) {
  BlanketProblem problem;
  problem.n_rows = fields.integer("n_rows");
  problem.gamma = fields.real("gamma");
  problem.targets = fields.indices("targets");
  problem.first_candidate = fields.integer("first_candidate");
  problem.counts = fields.indices("counts");
  problem.max_size = fields.integer("max_size");
  problem.required = to_pattern(fields.object("required"));
  problem.forbidden = to_pattern(fields.object("forbidden"));
  require(std::isfinite(problem.gamma) && problem.gamma >= 0, "gamma is negative or not finite");
  return problem;
}

}  // namespace

void bind_search(py::module_& module) {
  module.def("search_blankets", [](const Fields& windows, const Fields& fields, py::object job) {
    const Gram gram = to_gram(windows);
    const BlanketProblem problem = to_blanket_problem(fields);
    py::list results;
    for (const Blankets& found :
         run(job, [&](Workers& workers) { return search_blankets(gram, problem, workers); })) {
      results.append(
          make_struct("Blankets", py::make_tuple(to_csr(found.coefficients), found.gains,
                                                 found.scores, to_array(found.statuses))));
    }
    return results;
  });
}

}  // namespace lagweave::bindings
