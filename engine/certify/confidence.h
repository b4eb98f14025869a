// Confidence intervals on an MDP's transition probabilities, from counts alone.
// docs/certificates.md has the theorem and its proof.
#pragma once

#include "engine/certify/step_counts.h"
#include "kernels/risk_iteration.h"

namespace shieldsmith {

// Builds an interval MDP whose intervals all hold together with at least `confidence`, however the
// agent chose its actions and whenever it stopped. Its states are those of `counts`, plus a last
// one from which episodes start. Unseen successors and untried actions lead to the violation state.
kernels::IntervalProblem PoseIntervals(const StepCounts& counts, double confidence);

}  // namespace shieldsmith
