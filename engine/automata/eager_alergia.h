#pragma once

#include <memory>

#include "engine/automata/learner.h"

namespace shieldsmith {

// IOAlergia as the textbook has it: a node for every prefix, and each merge folds a whole subtree.
// Tests check the fast learner against this one, which also implements the paper's 2022 variant.
std::unique_ptr<Learner> MakeEagerAlergia(const Traces& traces, const AlergiaOptions& options);

}  // namespace shieldsmith
