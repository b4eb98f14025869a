#pragma once

#include <memory>

#include "engine/automata/learner.h"

namespace shieldsmith {

// The fast learner. RedBlue decides on a pruned PrefixTree, and LazyFold counts on the traces.
std::unique_ptr<Learner> MakeLazyAlergia(const Traces& traces, const AlergiaOptions& options);

}  // namespace shieldsmith
