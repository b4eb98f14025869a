// Tests of what every bound on the risk assumes: that the samples are independent draws from fixed
// distributions. They look for a state that is not Markov, for drift, and for reused seeds.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/mdp/step_log.h"

namespace shieldsmith {

// A pseudo state-action pair whose outcome is an episode's start state.
inline constexpr uint32_t kStartPair = UINT32_MAX;

struct CountedStep {
  uint32_t pair;             // index of the state-action pair
  uint32_t outcome;          // any number that identifies where the step led
  std::optional<bool> ends;  // unset if the log does not say whether it terminated
};

struct CountedEpisode {
  std::optional<uint32_t> start;  // the outcome of kStartPair; unset if the first rows are lost
  std::vector<CountedStep> steps;
  size_t steps_before;
  size_t line;  // position in the file, which orders episodes with random names
};

struct Dependence {
  uint32_t pair;
  std::string_view cause;  // completes the sentence "... depends on"
};

// Tests the Markov property: finds a state-action pair whose outcome depends on the history, or a
// start distribution that drifts. About one in a thousand sound logs raises a false alarm.
std::optional<Dependence> FindDependence(std::span<const CountedEpisode> episodes);

// Episodes with one seed are a single sample. Returns a warning that `repeats` of the `episodes`
// reused a seed, unless they are too few to matter.
std::optional<std::string> RepeatedSeedWarning(size_t repeats, size_t episodes);

// Looks for reused seeds in a log's seed column, and in episodes that replay each other. This only
// warns, because a deterministic environment's log can look the same.
std::optional<std::string> RepeatedSeedWarning(const StepLog& log);

}  // namespace shieldsmith
