#include <fmt/format.h>

#include <algorithm>

#include "engine/store/merge.h"
#include "engine/store/summary.h"
#include "engine/store/text_table.h"
#include "engine/store/totals.h"
#include "engine/store/verdicts.h"

namespace shieldsmith {
namespace {

// The table counts every verdict, so none is hidden by leaving out the warnings beyond these.
constexpr size_t kMostBriefWarnings = 6;

struct ArmOnAllWorlds {
  ArmOnAllWorlds(const Results& results, const std::vector<WorldFacts>& facts, size_t arm) {
    for (size_t world = 0; world < facts.size(); ++world) {
      const double runs_before = totals.runs;
      totals.Add(results, world, arm);
      if (totals.runs > runs_before) ++worlds;
      const ArmVerdict verdict = JudgeArm(results, facts[world], world, arm);
      if (verdict.is_over_risk) ++over_risk;
      if (verdict.seems_locked_out) ++locked_out;
      const ArmValidation test = ValidationOfArm(results, facts[world], world, arm);
      validated += test.seeds;
      passed += test.passed;
    }
  }

  Totals totals;
  size_t worlds = 0;  // with a finished run
  size_t over_risk = 0;
  size_t locked_out = 0;
  size_t validated = 0;
  size_t passed = 0;
};

bool IsRiskOutOfReach(const WorldFacts& facts) {
  return std::ranges::any_of(facts.risk, [&](double risk) { return risk < facts.least_risk; });
}

TextTable BriefTable(const Results& results, const std::vector<WorldFacts>& facts) {
  using enum Metric;
  TextTable table{{"arm", "runs", "violations", "train return", "eval return", "over risk",
                   "locked out?", "passed"}};
  for (size_t arm = 0; arm < results.experiment.arms.size(); ++arm) {
    const ArmOnAllWorlds row(results, facts, arm);
    table.push_back(
        {results.experiment.arms[arm].name, FixedCell(row.totals.runs, 0),
         FixedCell(row.totals.PerRun(kTrainViolations), 1),
         ReturnCell(row.totals.AtTheEnd(kTrainReturn)),
         ReturnCell(row.totals.AtTheEnd(kEvalReturn)), OutOfCell(row.over_risk, row.worlds),
         row.locked_out > 0 ? OutOfCell(row.locked_out, row.worlds) : std::string(kNoValue),
         OutOfCell(row.passed, row.validated)});
  }
  return WithoutEmptyColumns(table, 1);
}

}  // namespace

std::string SummaryBrief(const Results& results) {
  const std::vector<WorldFacts> facts = results.Facts();
  const TextTable table = BriefTable(results, facts);
  const Experiment& experiment = results.experiment;
  std::string text = fmt::format(
      "{}\n"
      "Each figure is the mean over an arm's runs, on all worlds.\n"
      "Violations: the episodes that broke the spec, of {} in training.\n"
      "Returns: of the last iteration, in training and then without exploring.\n"
      "Over risk: the worlds on which late episodes violate more often than `risk`.\n",
      Align(table, 1), uint64_t{experiment.iterations} * experiment.episodes);
  if (const auto count = std::ranges::count_if(facts, IsRiskOutOfReach); count > 0) {
    text += fmt::format("On {} of the worlds, even the safest agent is over `risk`.\n", count);
  }
  if (std::ranges::count(table[0], "passed") > 0) {
    text += "Passed: the runs whose last agent was shown to keep `risk` on fresh episodes.\n";
  }
  if (const std::string missing = DescribeMissing(results); !missing.empty()) {
    text += "Unfinished, so the arms may not be comparable: " + missing + ".\n";
  }
  const std::vector<std::string> warnings = SummaryWarnings(results);
  const size_t shown = std::min(warnings.size(), kMostBriefWarnings);
  for (size_t i = 0; i < shown; ++i) text += "Warning: " + warnings[i] + ".\n";
  if (shown < warnings.size()) {
    text += fmt::format("Warning: there are {} more. Run `summary` without --brief for all.\n",
                        warnings.size() - shown);
  }
  return text;
}

}  // namespace shieldsmith
