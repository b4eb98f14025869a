#pragma once

#include <utility>

#include "engine/mdp/step_log.h"
#include "engine/memory/named_memory.h"
#include "engine/method/settings.h"

namespace shieldsmith {

// The log with the states of the settings' memory in place of its own, and that memory. It is not
// learned from the episodes that are held out. Throws an InputError for a fragment of an episode.
std::pair<StepLog, NamedMemory> WithMemory(const StepLog& log, const ArmSettings& settings);

}  // namespace shieldsmith
