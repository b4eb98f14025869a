// The learned memories. Each learner reads `history`, which must outlive it.
#pragma once

#include <memory>

#include "engine/memory/memory.h"

namespace shieldsmith {

std::unique_ptr<MemoryLearner> LearnerOfEvents(const History& history);
std::unique_ptr<MemoryLearner> LearnerOfBeliefs(const History& history, uint64_t seed);

// The states of an IOAlergia model, whose observations are the outcomes.
std::unique_ptr<MemoryLearner> LearnerOfAlergiaStates(const History& history, double eps);

// Events first. If the last steps still tell more than those, it picks what predicts best among
// windows and beliefs, each with the events that it misses.
std::unique_ptr<MemoryLearner> AutomaticLearner(const History& history, uint64_t seed);

}  // namespace shieldsmith
