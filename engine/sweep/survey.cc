#include "engine/sweep/survey.h"

#include <limits>
#include <map>

#include "engine/world/yardsticks.h"

namespace shieldsmith {
namespace {

void AddYardsticks(const Study& study, size_t index, WorldFacts& facts) {
  const WorldTables& world = study.World(index);
  std::map<uint32_t, Yardsticks> by_steps;
  std::map<std::pair<uint32_t, double>, double> by_steps_and_risk;
  for (size_t arm = 0; arm < study.Setup().arms.size(); ++arm) {
    const ArmSettings& settings = study.SettingsOf(index, arm);
    const uint32_t steps = settings.max_steps;
    Yardsticks& yardsticks =
        by_steps.try_emplace(steps, world.Source(), world.Judge(), steps).first->second;
    const auto [best, is_new] = by_steps_and_risk.try_emplace({steps, settings.risk});
    if (is_new) best->second = yardsticks.BestReturnAt(settings.risk);
    facts.best_return_at_risk[arm] = best->second;
  }
  facts.least_risk = by_steps.rbegin()->second.LeastRisk();
  facts.best_return = by_steps.rbegin()->second.BestReturn();
  facts.has_yardsticks = true;
}

}  // namespace

std::vector<WorldFacts> Outline(const Study& study) {
  constexpr double kNotYet = std::numeric_limits<double>::quiet_NaN();
  std::vector<WorldFacts> all;
  for (size_t index = 0; index < study.Setup().worlds.size(); ++index) {
    const World& world = study.World(index).Source();
    WorldFacts& facts =
        all.emplace_back(WorldFacts{world.VisibleStateCount(), world.HasGoal(), kNotYet, kNotYet});
    for (size_t arm = 0; arm < study.Setup().arms.size(); ++arm) {
      facts.risk.push_back(study.SettingsOf(index, arm).risk);
      facts.best_return_at_risk.push_back(kNotYet);
    }
    facts.has_yardsticks = false;
  }
  return all;
}

std::vector<WorldFacts> Survey(const Study& study) {
  std::vector<WorldFacts> all = Outline(study);
  for (size_t index = 0; index < all.size(); ++index) AddYardsticks(study, index, all[index]);
  return all;
}

}  // namespace shieldsmith
