// VerdictBuilder runs the sequential test of validation.h on judged episodes, and checks that they
// are identically distributed. Call Add for each episode, and then Conclude.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "engine/certify/episode_judge.h"
#include "engine/certify/log_validation.h"
#include "engine/certify/validation.h"

namespace shieldsmith {

class VerdictBuilder {
 public:
  VerdictBuilder(double risk, double confidence, std::optional<uint64_t> max_episodes = {});

  // Returns whether the test is decided. Episodes after the decision can only revoke a pass.
  bool Add(const JudgedEpisode& episode);

  // Whether violations and episodes in doubt together exceed the risk, so that no pass will come.
  bool IsHopeless() const { return at_worst_.HasFailed(); }

  LogVerdict Conclude(Findings findings) const;

 private:
  std::optional<std::string> FindUnlikeEpisodes() const;

  // An episode in doubt counts as a violation for the upper bound (`at_worst_`) and as safe for the
  // lower bound (`at_best_`), so both bounds hold whatever really happened.
  Validation at_worst_;
  Validation at_best_;
  Validation after_the_decision_;
  LogVerdict::Result result_ = LogVerdict::Result::kUndecided;
  bool is_contradicted_ = false;
  std::vector<JudgedEpisode> episodes_;
};

}  // namespace shieldsmith
