// Tells whether each episode of a log violated. A gap that might hide a violation leaves it in
// doubt.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "engine/mdp/step_log.h"

namespace shieldsmith {

enum class EpisodeOutcome : uint8_t { kSafe, kInDoubt, kViolation };

struct JudgedEpisodes {
  std::vector<EpisodeOutcome> outcomes;  // as the log's episodes
  std::vector<std::string> warnings;
  bool has_near_miss = false;  // a label that may have been meant as a violation
};

// By the formula, and by the log's own reports. An episode of `time_limit` steps needs no mark at
// its end. Throws an InputError for a log in which violations could not show, or with fragments.
JudgedEpisodes JudgeEpisodes(const StepLog& log, const std::optional<std::string>& spec,
                             std::optional<uint64_t> time_limit);

}  // namespace shieldsmith
