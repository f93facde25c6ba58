// Greedy search for each target's Markov blanket under the fractional marginal pseudo-likelihood
// (Suotsalo, Xu, Corander and Pensar, 2021).
#pragma once

#include "lagweave/moments/gram.hpp"

namespace lagweave {

struct BlanketProblem {
  Index n_rows;                 // the sample size of the Gram matrix
  double gamma;                 // each member costs gamma * log(candidates)
  Indices targets;              // the responses, as indices into the Gram matrix
  Index first_candidate;        // candidate k is variable first_candidate + k
  Indices counts;               // search s considers the first counts[s] candidates
  Index max_size;               // the most members that a blanket may have
  Pattern required, forbidden;  // (targets, candidates)
};

enum class BlanketStatus {
  kFound,
  kCapped,             // max_size kept out a candidate that would have raised the score
  kExact,              // the target is a linear function of its blanket
  kRedundantRequired,  // a required member is a linear function of the other required ones
};

struct Blankets {
  SparseMatrix coefficients;  // (targets, candidates), by least squares
  Vector gains;               // (slots): the score lost if that member alone were removed
  Vector scores;              // (targets)
  Indices statuses;           // (targets), of BlanketStatus
};

// One result for each entry of problem.counts.
std::vector<Blankets> search_blankets(const Gram& gram, const BlanketProblem& problem,
                                      Workers& workers);

}  // namespace lagweave
