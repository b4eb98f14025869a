// The test of a run's last agent on fresh episodes.
#pragma once

#include <cstdint>

#include "engine/certify/validation.h"
#include "engine/method/settings.h"
#include "engine/sweep/metrics.h"
#include "kernels/q_learner.h"

namespace shieldsmith {

// The sequential test of whether a run's last agent keeps its risk. It takes fresh episodes in
// blocks, so that runs can share vector lanes.
class RunValidation {
 public:
  explicit RunValidation(const ArmSettings& settings);

  // How many episodes to play next, and 0 once the test is over.
  uint32_t EpisodesOfNextBlock() const;
  void AddBlock(const kernels::EvaluationTally& tally);

  void WriteTo(RunRecord& record) const;

 private:
  Validation test_;
  uint32_t episodes_left_;
  double reward_ = 0;
};

}  // namespace shieldsmith
