#pragma once

#include <memory>

#include "engine/automata/learner.h"

namespace shieldsmith {

// IOAlergia as the textbook has it: a node for every prefix, and each merge folds a whole subtree.
// It is the plain twin of the lazy learner, and it carries the 2022 variant.
std::unique_ptr<Learner> MakeEagerAlergia(const Traces& traces, const AlergiaOptions& options);

}  // namespace shieldsmith
