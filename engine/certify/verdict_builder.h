// Turns judged episodes into a verdict: the test of validation.h, and checks of what it assumes.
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

  // Returns whether the test is decided. Episodes after the decision can only take a pass away.
  bool Add(const JudgedEpisode& episode);

  // Whether so many episodes are in doubt that no number of further ones will bring a pass.
  bool IsHopeless() const { return at_worst_.HasFailed(); }

  LogVerdict Conclude(Findings findings) const;

 private:
  std::optional<std::string> FindUnlikeEpisodes() const;

  // Each bound takes the episodes in doubt at its own worst, so both still hold.
  Validation at_worst_;
  Validation at_best_;
  Validation after_the_decision_;
  LogVerdict::Result result_ = LogVerdict::Result::kUndecided;
  bool is_contradicted_ = false;
  std::vector<JudgedEpisode> episodes_;
};

}  // namespace shieldsmith
