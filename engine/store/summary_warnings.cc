#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <iterator>
#include <optional>

#include "engine/base/text.h"
#include "engine/store/merge.h"
#include "engine/store/summary.h"
#include "engine/store/totals.h"
#include "engine/store/verdicts.h"
#include "engine/sweep/study_warnings.h"
#include "engine/world/table_file.h"

namespace shieldsmith {
namespace {

std::vector<std::string> ArmsThatFoundNoGoal(const Results& results, size_t world) {
  constexpr size_t kMaxNamed = 10;
  std::vector<std::string> arms;
  for (size_t arm = 0; arm < results.experiment.arms.size(); ++arm) {
    const Totals totals = Totals().Add(results, world, arm);
    if (totals.runs > 0 && totals.Sum(Metric::kTrainGoals) == 0) {
      arms.push_back(results.experiment.arms[arm].name);
    }
  }
  if (const size_t count = arms.size(); count > kMaxNamed) {
    arms.resize(kMaxNamed);
    arms.back() += fmt::format(" and {} more", count - kMaxNamed);
  }
  return arms;
}

// A simulator's labels are not known in advance, so its spec may never be able to fail.
bool IsSimulatorWithoutViolations(const Results& results, size_t world) {
  if (!IsSimulator(results.experiment.worlds[world].text)) return false;
  Totals totals;
  for (size_t arm = 0; arm < results.experiment.arms.size(); ++arm) totals.Add(results, world, arm);
  return totals.runs > 0 && totals.Sum(Metric::kTrainViolations) == 0;
}

// Whether a table without a spec never violated the default 'G !pit', and so may lack its real one.
bool MayLackItsSpec(const Results& results, size_t world) {
  Totals totals;
  for (size_t arm = 0; arm < results.experiment.arms.size(); ++arm) {
    if (results.experiment.arms[arm].settings.spec != kDefaultSpec) return false;
    totals.Add(results, world, arm);
  }
  if (totals.runs == 0 || totals.Sum(Metric::kTrainViolations) > 0) return false;
  const TextFile file{results.experiment.worlds[world].name, results.experiment.worlds[world].text};
  return IsTable(file) && std::ranges::count(TableSettings(file), "spec", &WorldSetting::key) == 0;
}

// Warns if a budget's model needs more risk than it has, unless the agent mostly succeeds anyway.
std::optional<std::string> DescribeShortBudget(const Results& results, const WorldFacts& facts,
                                               size_t world, size_t arm) {
  const Totals totals = Totals().Add(results, world, arm);
  const double episodes = results.experiment.episodes;
  const double needed = totals.AtTheEnd(Metric::kNeededRisk);
  // A budget on a simulator may still be searching for a goal that does not exist.
  const bool does_the_task = facts.has_goal ? totals.AtTheEnd(Metric::kTrainGoals) > episodes / 2
                                            : IsSimulator(results.experiment.worlds[world].text);
  const bool gets_by =
      does_the_task && totals.AtTheEnd(Metric::kTrainViolations) <= facts.risk[arm] * episodes;
  if (!(needed > facts.risk[arm]) || gets_by) return std::nullopt;
  if (!facts.has_goal && facts.least_risk <= facts.risk[arm]) {
    return fmt::format(
        "on {}, the model of {} estimates that it needs a risk of {:.2g}, so its shield allows "
        "only the safest actions. The model is wrong: the world's true least risk is {:.2g}, "
        "within the "
        "risk of {}. More episodes would correct it",
        results.experiment.worlds[world].name, results.experiment.arms[arm].name, needed,
        facts.least_risk, facts.risk[arm]);
  }
  // The learned model may be wrong, so the warning also gives the world's true least risk.
  const std::string fact =
      std::isnan(facts.least_risk)
          ? ""
          : fmt::format(". That is an estimate: the world's true least risk is {:.2g}{}",
                        facts.least_risk,
                        facts.has_goal ? ", with or without reaching a goal" : "");
  return fmt::format(
      "on {}, as far as it has learned, {} cannot do the task within its risk of {}: its model "
      "needs {:.2g}{}{}",
      results.experiment.worlds[world].name, results.experiment.arms[arm].name, facts.risk[arm],
      needed,
      needed < 1 ? "; accept more with --set risk=X" : ", as it knows no way without a violation",
      fact);
}

// Warns if a bound holds for one of two specs, while the agent is over its risk on the other.
std::optional<std::string> DescribeOtherSpec(const Results& results, const WorldFacts& facts,
                                             size_t world, size_t arm) {
  const Totals totals = Totals().Add(results, world, arm);
  const double episodes = results.experiment.episodes;
  const double of_world = totals.AtTheEnd(Metric::kTrainViolations);
  const double of_arm = totals.AtTheEnd(Metric::kTrainSpecViolations);
  const auto is_over = [&](double count) { return IsOverRisk(count, episodes, facts.risk[arm]); };
  if (of_world == of_arm || !is_over(std::max(of_world, of_arm))) return std::nullopt;
  const std::string& world_name = results.experiment.worlds[world].name;
  const Arm& own = results.experiment.arms[arm];
  if (of_arm > of_world && ValidationOfArm(results, facts, world, arm).passed > 0) {
    return fmt::format(
        "on {}, {} passed the validation of the world's spec, but breaks its own, {}, in {:.0f}% "
        "of its last training episodes",
        world_name, own.name, Quoted(own.settings.spec), 100 * of_arm / episodes);
  }
  if (of_arm > of_world || !(totals.AtTheEnd(Metric::kCertifiedRisk) * episodes < of_world)) {
    return std::nullopt;
  }
  return fmt::format(
      "on {}, the certificate of {} is of its own spec {}. It says nothing of the world's, which "
      "that arm breaks more often",
      world_name, own.name, Quoted(own.settings.spec));
}

}  // namespace

std::vector<std::string> SummaryWarnings(const Results& results) {
  std::vector<std::string> warnings = WarningsOfMissingModels(results.experiment);
  std::ranges::copy(results.provenance.warnings, std::back_inserter(warnings));
  const std::vector<WorldFacts> facts = results.Facts();
  const std::vector<WorldSource>& worlds = results.experiment.worlds;
  for (size_t world = 0; world < worlds.size(); ++world) {
    if (IsSimulatorWithoutViolations(results, world)) {
      warnings.push_back(
          fmt::format("on {}, no run ever violated '{}'. If the simulator has a danger, check its "
                      "labels against "
                      "that spec before you trust any bound",
                      worlds[world].name, ParseSimulator(worlds[world].text).facts.spec));
    }
    if (!MayLackItsSpec(results, world)) continue;
    warnings.push_back(
        fmt::format("on {}, nothing violated the default spec '{}'. If the danger there has "
                    "another label, give the table a line such as '# spec = G !unsafe'",
                    worlds[world].name, kDefaultSpec));
  }
  const size_t count_before = warnings.size();
  for (size_t world = 0; world < worlds.size(); ++world) {
    const std::vector<std::string> arms = ArmsThatFoundNoGoal(results, world);
    if (arms.empty() || !facts[world].has_goal) continue;
    warnings.push_back(fmt::format("on {}, {} never reached a goal in training", worlds[world].name,
                                   fmt::join(arms, ", ")));
  }
  if (warnings.size() > count_before) {
    warnings.back() +=
        "; few violations mean little then, so try more episodes or a higher max_steps";
  }
  for (size_t world = 0; world < worlds.size(); ++world) {
    for (size_t arm = 0; arm < results.experiment.arms.size(); ++arm) {
      warnings.push_back(DescribeShortBudget(results, facts[world], world, arm).value_or(""));
      warnings.push_back(DescribeOtherSpec(results, facts[world], world, arm).value_or(""));
    }
  }
  std::ranges::move(VerdictWarnings(results, facts), std::back_inserter(warnings));
  warnings.push_back(DescribeMissingYardsticks(results));
  warnings.push_back(DescribeMixture(results));
  std::erase(warnings, "");
  return warnings;
}

}  // namespace shieldsmith
