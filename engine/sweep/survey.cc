#include "engine/sweep/survey.h"

#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <map>

#include "engine/base/threads.h"
#include "engine/world/yardsticks.h"

namespace shieldsmith {
namespace {

// Works out one world's yardsticks. If the memory or the work allowed runs out, it leaves the
// returns NaN, and returns how many bytes they need.
std::optional<uint64_t> MeasureWorld(const Study& study, size_t index, YardstickBudget budget,
                                     WorldFacts& facts) {
  std::map<uint32_t, std::map<double, std::vector<size_t>>> arms_by_steps_and_risk;
  for (size_t arm = 0; arm < study.Setup().arms.size(); ++arm) {
    const ArmSettings& settings = study.SettingsOf(index, arm);
    arms_by_steps_and_risk[settings.max_steps][settings.risk].push_back(arm);
  }
  const WorldTables& world = study.World(index);
  WorldFacts measured = facts;
  for (const auto& [steps, arms_by_risk] : arms_by_steps_and_risk) {
    Yardsticks yardsticks(world.Source(), world.SpecMonitor(), steps, budget);
    for (const auto& [risk, arms] : arms_by_risk) {
      const double best = yardsticks.BestReturnAt(risk);
      for (const size_t arm : arms) measured.best_return_at_risk[arm] = best;
    }
    measured.least_risk = yardsticks.LeastRisk();
    measured.best_return = yardsticks.BestReturn();
    if (yardsticks.IsCutShort()) {
      const bool is_longest = steps == arms_by_steps_and_risk.rbegin()->first;
      if (is_longest && std::isnan(facts.least_risk)) facts.least_risk = measured.least_risk;
      return yardsticks.BytesNeeded();
    }
    budget.work = yardsticks.WorkLeft();
  }
  facts = std::move(measured);
  return std::nullopt;
}

// Returns the bytes that each world needs for which the budget ran out.
std::map<size_t, uint64_t> MeasureWorlds(const Study& study, YardstickBudget of_each,
                                         std::vector<WorldFacts>& all) {
  std::map<size_t, uint64_t> needs;
  for (size_t index = 0; index < all.size(); ++index) {
    if (!all[index].LacksYardsticks()) continue;
    if (const auto bytes = MeasureWorld(study, index, of_each, all[index])) needs[index] = *bytes;
  }
  for (WorldFacts& facts : all) facts.has_yardsticks = needs.empty();
  return needs;
}

// Copies the yardsticks that the merged files have for a world, and returns whether they are
// complete.
bool JoinWorld(const Study& study, size_t world, std::span<const FactsOfPart> parts,
               WorldFacts& facts) {
  const Experiment& whole = study.Setup();
  uint32_t longest = 0;
  for (size_t arm = 0; arm < whole.arms.size(); ++arm) {
    const auto copy_from = [&](const FactsOfPart& part) {
      const auto& worlds = part.experiment->worlds;
      const auto& arms = part.experiment->arms;
      const size_t its_world =
          std::ranges::find(worlds, whole.worlds[world].name, &WorldSource::name) - worlds.begin();
      const size_t its_arm =
          std::ranges::find(arms, whole.arms[arm].name, &Arm::name) - arms.begin();
      if (its_world >= part.facts->size() || its_arm == arms.size()) return false;
      const WorldFacts& known = (*part.facts)[its_world];
      if (known.LacksYardsticks()) return false;
      facts.best_return_at_risk[arm] = known.best_return_at_risk[its_arm];
      if (study.SettingsOf(world, arm).max_steps > longest) {
        longest = study.SettingsOf(world, arm).max_steps;
        facts.least_risk = known.least_risk;
        facts.best_return = known.best_return;
      }
      return true;
    };
    if (std::ranges::none_of(parts, copy_from)) return false;
  }
  return true;
}

}  // namespace

std::vector<WorldFacts> Outline(const Study& study) {
  constexpr double kNotYet = std::numeric_limits<double>::quiet_NaN();
  std::vector<WorldFacts> all;
  for (size_t index = 0; index < study.Setup().worlds.size(); ++index) {
    WorldFacts& facts = all.emplace_back(WorldFacts{0, false, kNotYet, kNotYet});
    if (const SimulatorEntry* simulator = study.SimulatorOf(index)) {
      facts.has_goal = simulator->facts.has_goal.value_or(false);
    } else {
      facts.visible_states = study.World(index).Source().VisibleStateCount();
      facts.has_goal = study.World(index).Source().HasGoal();
    }
    for (size_t arm = 0; arm < study.Setup().arms.size(); ++arm) {
      facts.risk.push_back(study.SettingsOf(index, arm).risk);
      facts.best_return_at_risk.push_back(kNotYet);
    }
    facts.has_yardsticks = false;
  }
  return all;
}

std::vector<std::string> AddYardsticks(const Study& study, uint64_t memory_bytes,
                                       std::vector<WorldFacts>& facts) {
  const YardstickBudget budget{std::min(memory_bytes, UsableMemoryBytes())};
  std::vector<std::string> warnings;
  for (const auto& [world, bytes] : MeasureWorlds(study, budget, facts)) {
    warnings.push_back(fmt::format(
        "the yardsticks of {} need {} MiB beside the results, and do not fit in {}, so they stay "
        "NaN; a resume with more memory works them out",
        study.Setup().worlds[world].name, (bytes >> 20) + 1,
        bytes > budget.bytes
            ? fmt::format("the {} MiB that the memory budget leaves", budget.bytes >> 20)
            : "the memory that is free"));
  }
  return warnings;
}

std::vector<WorldFacts> Survey(const Study& study, std::vector<WorldFacts> known,
                               uint64_t memory_bytes) {
  constexpr uint64_t kBytesOfAReader = 256 << 20;
  // Operations that a command which only reads results may spend: a few seconds.
  constexpr double kWorkOfAReader = 1e9;
  constexpr double kLeastWorkForAWorld = 1e8;
  if (known.empty()) known = Outline(study);
  const auto lacking =
      static_cast<double>(std::ranges::count_if(known, &WorldFacts::LacksYardsticks));
  const YardstickBudget of_each{
      std::min({kBytesOfAReader, memory_bytes, DefaultMemoryBudget()}),
      std::max(kWorkOfAReader / std::max(lacking, 1.0), kLeastWorkForAWorld)};
  WithThreads(0, [&] { MeasureWorlds(study, of_each, known); });
  return known;
}

std::vector<WorldFacts> JoinFacts(const Study& study, std::span<const FactsOfPart> parts) {
  std::vector<WorldFacts> all = Outline(study);
  bool are_all_known = true;
  for (size_t world = 0; world < all.size(); ++world) {
    WorldFacts joined = all[world];
    const bool is_known = JoinWorld(study, world, parts, joined);
    if (is_known) all[world] = std::move(joined);
    are_all_known = are_all_known && is_known;
  }
  for (WorldFacts& facts : all) facts.has_yardsticks = are_all_known;
  return all;
}

}  // namespace shieldsmith
