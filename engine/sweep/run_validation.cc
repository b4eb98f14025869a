#include "engine/sweep/run_validation.h"

#include <algorithm>

namespace shieldsmith {
namespace {

constexpr uint32_t kEpisodesInABlock = 250;

// The test needs a risk strictly between 0 and 1. An arm with a risk of 0 or 1 still gets its
// bound.
double StrictlyInside(double chance) {
  constexpr double kMargin = 1e-12;
  return std::clamp(chance, kMargin, 1 - kMargin);
}

}  // namespace

RunValidation::RunValidation(const ArmSettings& settings)
    : test_(StrictlyInside(settings.risk), StrictlyInside(settings.confidence),
            settings.validation_episodes),
      episodes_left_(settings.validation_episodes) {}

uint32_t RunValidation::EpisodesOfNextBlock() const {
  return std::min(episodes_left_, kEpisodesInABlock);
}

void RunValidation::AddBlock(const kernels::EvaluationTally& tally) {
  const uint32_t episodes = EpisodesOfNextBlock();
  reward_ += tally.reward;
  episodes_left_ = test_.AddBlock(tally.violations, episodes) ? 0 : episodes_left_ - episodes;
}

void RunValidation::WriteTo(RunRecord& record) const {
  if (test_.Episodes() == 0) return;
  record[Metric::kValidatedRisk][0] = test_.Upper();
  record[Metric::kValidatedReturn][0] = reward_ / static_cast<double>(test_.Episodes());
}

}  // namespace shieldsmith
