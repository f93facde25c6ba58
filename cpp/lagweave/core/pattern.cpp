#include "lagweave/core/pattern.hpp"

#include <limits>
#include <map>

namespace lagweave {

SparseMatrix residual_weights(const SparseMatrix& coefficients) {
  const Pattern& parents = coefficients.pattern;
  const Index d = parents.rows();
  coefficients.check(d, 0, std::numeric_limits<Index>::max() / 2);
  SparseMatrix weights{{}, Vector::Ones(d + parents.slots())};
  for (Index i = 0; i < d; ++i) {
    weights.pattern.columns.push_back(i);
    for (Index s = parents.starts[i]; s < parents.starts[i + 1]; ++s) {
      weights.values[weights.pattern.slots()] = -coefficients.values[s];
      weights.pattern.columns.push_back(d + parents.columns[s]);
    }
    weights.pattern.end_row();
  }
  return weights;
}

SparseMatrix undirected(const SparseMatrix& arcs) {
  const Index n = arcs.pattern.rows();
  arcs.check(n, 0, n);
  std::vector<std::map<Index, double>> rows(n);
  for (Index i = 0; i < n; ++i) {
    rows[i].try_emplace(i);
    for (Index s = arcs.pattern.starts[i]; s < arcs.pattern.starts[i + 1]; ++s) {
      rows[i][arcs.pattern.columns[s]] += arcs.values[s];
      rows[arcs.pattern.columns[s]][i] += arcs.values[s];
    }
  }
  SparseMatrix sum{{}, Vector(n + 2 * arcs.pattern.slots())};
  for (const auto& row : rows) {
    for (const auto& [column, value] : row) {
      sum.values[sum.pattern.slots()] = value;
      sum.pattern.columns.push_back(column);
    }
    sum.pattern.end_row();
  }
  sum.values.conservativeResize(sum.pattern.slots());
  return sum;
}

}  // namespace lagweave
