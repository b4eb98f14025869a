// Episodes whose first rows a log lacks.
#pragma once

#include <cstddef>
#include <string_view>

#include "engine/mdp/step_log.h"
#include "engine/spec/monitor.h"

namespace shieldsmith {

[[noreturn]] void RefuseFragment(size_t line, std::string_view why);

// Throws an InputError unless their steps can be counted like any others.
void CheckFragments(const StepLog& log, const Monitor& judge);

}  // namespace shieldsmith
