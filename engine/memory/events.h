// The memory of which of a few events have happened in this episode. An event is one outcome: an
// observation with its label and reward.
#pragma once

#include <vector>

#include "engine/memory/memory.h"

namespace shieldsmith {

inline constexpr size_t kMaxEvents = 16;

// Each event is given by some percept with that outcome.
MemoryPointer EventMemory(const History& history, std::vector<uint32_t> events);

// Adds to `events`, one at a time, the event whose having happened best predicts the outcomes
// beyond what `base` remembers, while that is evident. It drops those that others make needless.
std::vector<uint32_t> LearnEvents(const History& history, const EpisodeSample& sample,
                                  const MemoryPointer& base, std::vector<uint32_t> events);

}  // namespace shieldsmith
