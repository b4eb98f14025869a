#include "engine/store/summary.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "engine/base/text.h"
#include "engine/store/merge.h"
#include "engine/store/text_table.h"
#include "engine/store/totals.h"
#include "engine/store/verdicts.h"

namespace shieldsmith {
namespace {

constexpr std::array kPhases{Metric::kSecondsExplore, Metric::kSecondsLearn,
                             Metric::kSecondsSynthesize, Metric::kSecondsEvaluate};

constexpr size_t kNameColumns = 2;  // the world and the arm

// What the summary says of one arm on one world.
struct ArmOnWorld {
  ArmOnWorld(const Results& results, const WorldFacts& facts, size_t world, size_t arm)
      : risk(facts.risk[arm]),
        best_at_risk(facts.best_return_at_risk[arm]),
        validation(ValidationOfArm(results, facts, world, arm)),
        verdict(JudgeArm(results, facts, world, arm)) {
    totals.Add(results, world, arm);
    last_rate = totals.AtTheEnd(Metric::kTrainViolations) / results.experiment.episodes;
    share = ShareOfOptimum(totals.AtTheEnd(Metric::kEvalReturn), best_at_risk);
  }

  double risk;
  double best_at_risk;
  ArmValidation validation;
  ArmVerdict verdict;
  Totals totals;
  double last_rate;
  double share;
};

// The cells of one row, each with the heading of its column.
using NamedCells = std::vector<std::pair<std::string_view, std::string>>;

std::string InFull(double value) { return std::isnan(value) ? "" : fmt::format("{:.12g}", value); }

std::string VerdictCell(const ArmVerdict& verdict, std::string_view if_none) {
  std::vector<std::string_view> words;
  if (verdict.is_over_risk) words.emplace_back("over risk");
  if (verdict.seems_locked_out) words.emplace_back("locked out?");
  if (verdict.has_poor_return) words.emplace_back("poor return");
  return words.empty() ? std::string(if_none) : fmt::to_string(fmt::join(words, " and "));
}

// A row of `summary --csv`. Scripts rely on the order of the columns, so a new one goes at the end.
NamedCells CsvCells(const ArmOnWorld& row, const WorldFacts& facts) {
  using enum Metric;
  const auto total = [&](Metric metric) { return FixedCell(row.totals.PerRun(metric), 6, ""); };
  const auto last = [&](Metric metric) { return FixedCell(row.totals.AtTheEnd(metric), 6, ""); };
  const ArmValidation& test = row.validation;
  const auto seeds = [&](size_t count) { return test.seeds > 0 ? std::to_string(count) : ""; };
  return {
      {"total_train_violations", total(kTrainViolations)},
      {"last_train_return", last(kTrainReturn)},
      {"last_eval_return", last(kEvalReturn)},
      {"final_return", last(kFinalReturn)},
      {"final_violations", last(kFinalViolations)},
      {"model_states", last(kModelStates)},
      {"total_train_spec_violations", total(kTrainSpecViolations)},
      {"total_train_steps", total(kTrainSteps)},
      {"seconds_explore", total(kSecondsExplore)},
      {"seconds_learn", total(kSecondsLearn)},
      {"seconds_synthesize", total(kSecondsSynthesize)},
      {"seconds_evaluate", total(kSecondsEvaluate)},
      {"certified_risk", last(kCertifiedRisk)},
      {"needed_risk", last(kNeededRisk)},
      {"last_violation_rate", InFull(row.last_rate)},
      {"risk", InFull(row.risk)},
      {"best_return_at_risk", InFull(row.best_at_risk)},
      {"world_least_risk", InFull(facts.least_risk)},
      {"world_best_return", InFull(facts.best_return)},
      {"verdict", VerdictCell(row.verdict, "")},
      {"share_of_optimum", InFull(row.share)},
      {"validated_return", InFull(test.mean_return)},
      {"validated_risk", InFull(test.mean_bound)},
      {"validated_seeds", seeds(test.seeds)},
      {"passed_seeds", seeds(test.passed)},
  };
}

// A row of `summary`. Each bound on the risk stands after the return of the agent that it covers.
NamedCells TextCells(const ArmOnWorld& row) {
  using enum Metric;
  const Totals& totals = row.totals;
  const ArmValidation& test = row.validation;
  return {
      {"violations", FixedCell(totals.PerRun(kTrainViolations), 1)},
      {"last rate", ChanceCell(row.last_rate)},
      {"risk", ChanceCell(row.risk)},
      {"train return", ReturnCell(totals.AtTheEnd(kTrainReturn))},
      {"eval return", ReturnCell(totals.AtTheEnd(kEvalReturn))},
      {"best at risk", ReturnCell(row.best_at_risk)},
      {"share", FixedCell(100 * row.share, 1) + (std::isfinite(row.share) ? "%" : "")},
      {"final return", ReturnCell(totals.AtTheEnd(kFinalReturn))},
      {"certified", ChanceCell(totals.AtTheEnd(kCertifiedRisk))},
      {"validated return", ReturnCell(test.mean_return)},
      {"validated", ChanceCell(test.mean_bound)},
      {"passed", OutOfCell(test.passed, test.seeds)},
      {"model states", FixedCell(totals.AtTheEnd(kModelStates), 1)},
      {"verdict", VerdictCell(row.verdict, kNoValue)},
  };
}

TextTable WorldTable(const Results& results, const std::vector<WorldFacts>& facts, bool as_csv) {
  const Experiment& experiment = results.experiment;
  const auto text = [&](const std::string& name) { return as_csv ? CsvText(name) : name; };
  TextTable table{{"world", "arm", "seeds"}};
  for (size_t world = 0; world < experiment.worlds.size(); ++world) {
    for (size_t arm = 0; arm < experiment.arms.size(); ++arm) {
      const ArmOnWorld row(results, facts[world], world, arm);
      table.push_back({text(experiment.worlds[world].name), text(experiment.arms[arm].name),
                       FixedCell(row.totals.runs, 0)});
      NamedCells cells = as_csv ? CsvCells(row, facts[world]) : TextCells(row);
      if (as_csv) {
        cells.emplace_back("optima_are_bounds", experiment.HidesState(world, arm) ? "1" : "0");
        cells.emplace_back("seeds_over_risk", std::to_string(row.verdict.seeds_over_risk));
      }
      for (auto& [heading, cell] : cells) {
        if (table.size() == 2) table[0].emplace_back(heading);
        table.back().push_back(std::move(cell));
      }
    }
  }
  return table;
}

std::string NotesOnColumns(const std::vector<std::string>& headings) {
  constexpr auto kNotes = std::to_array<std::pair<std::string_view, std::string_view>>({
      {"share",
       "The share is the eval return against the best at risk. An arm over its risk may exceed "
       "100%.\n"},
      {"certified",
       "Certified bounds the risk under the certified shield. Only a budget earns its final return "
       "there.\n"},
      {"validated",
       "Validated bounds the risk of the last greedy agent. A seed has passed if that is within "
       "the risk.\n"},
      {"verdict",
       "The verdict is on the last five iterations at most, in training and in evaluation.\n"},
  });
  std::string notes;
  for (const auto& [heading, note] : kNotes) {
    if (std::ranges::count(headings, heading) > 0) notes += note;
  }
  return notes;
}

// An arm may guard another spec than the world's, and the columns then speak of two.
std::string NoteOnSpecs(const Results& results) {
  std::vector<std::string> arms;
  for (const Arm& own : results.experiment.arms) {
    if (own.Sets("spec")) arms.push_back(own.name + " has " + Quoted(own.settings.spec));
  }
  if (arms.empty()) return "";
  return fmt::format(
      "Violations, verdicts and validations are of the world's spec, and a certificate is of the "
      "arm's own:\n{}.\n",
      fmt::join(arms, ", "));
}

// Names the worlds whose optima are only bounds, and the arms that might gain from a memory there.
std::string NoteOnHiddenState(const Experiment& experiment) {
  std::vector<std::string> worlds;
  std::set<std::string> forgetful;
  for (size_t world = 0; world < experiment.worlds.size(); ++world) {
    const bool has_observations = experiment.worlds[world].HasObservations();
    bool is_hidden = false;
    for (const Arm& arm : experiment.arms) {
      if (!has_observations && arm.settings.sees != Sees::kLabel) continue;
      is_hidden = true;
      if (!arm.settings.memory_entry) forgetful.insert(arm.name);
    }
    if (is_hidden) worlds.push_back(experiment.worlds[world].name);
  }
  if (worlds.empty()) return "";
  std::string note = fmt::format(
      "The state is hidden on {}. The optima there are those of an agent that sees it,\nso the "
      "best "
      "returns are upper bounds, and the least risk is a lower bound.\n",
      fmt::join(worlds, ", "));
  if (forgetful.empty()) return note;
  return note + fmt::format("Without a memory, {} may do poorly there; try --set memory=auto.\n",
                            fmt::join(forgetful, ", "));
}

TextTable ArmTable(const Results& results) {
  TextTable table{{"all worlds", "violations", "train return", "explore s", "learn s",
                   "synthesize s", "evaluate s", "M steps/s"}};
  const size_t worlds = results.experiment.worlds.size();
  for (size_t arm = 0; arm < results.experiment.arms.size(); ++arm) {
    Totals totals;
    for (size_t world = 0; world < worlds; ++world) totals.Add(results, world, arm);
    table.push_back(
        {results.experiment.arms[arm].name,
         FixedCell(totals.PerRun(Metric::kTrainViolations) * static_cast<double>(worlds), 0),
         ReturnCell(totals.AtTheEnd(Metric::kTrainReturn))});
    for (const Metric phase : kPhases) table.back().push_back(FixedCell(totals.Sum(phase), 2));
    table.back().push_back(
        FixedCell(totals.Sum(Metric::kTrainSteps) / totals.Sum(Metric::kSecondsExplore) / 1e6, 1));
  }
  return table;
}

// A run's phases follow one another, so the longest run bounds the gain from more cores.
std::string NoteOnCores(const Results& results) {
  double work = 0;
  double longest = 0;
  for (const RunRecord& record : results.records) {
    if (record.values.empty()) continue;
    Totals totals;
    totals.Add(record);
    work += totals.Seconds();
    longest = std::max(longest, totals.Seconds());
  }
  if (!(longest > 0)) return "";
  return fmt::format(
      "The work takes {:.3g} s of processor time and its longest run {:.3g} s, so it could keep up "
      "to {:.0f} cores busy.\nRuns that shared vectors would each take longer alone, so expect "
      "less.\n",
      work, longest, work / longest);
}

TextTable YardstickTable(const Results& results, const std::vector<WorldFacts>& facts) {
  TextTable table{{"world", "states", "least risk", "best return"}};
  for (size_t world = 0; world < facts.size(); ++world) {
    if (IsSimulator(results.experiment.worlds[world].text)) continue;
    table.push_back({results.experiment.worlds[world].name,
                     std::to_string(facts[world].visible_states),
                     ChanceCell(facts[world].least_risk), ReturnCell(facts[world].best_return)});
  }
  return table;
}

// A brief summary shows this many warnings. Its table still counts every verdict.
constexpr size_t kMostBriefWarnings = 6;

struct ArmOnAllWorlds {
  ArmOnAllWorlds(const Results& results, const std::vector<WorldFacts>& facts, size_t arm) {
    for (size_t world = 0; world < facts.size(); ++world) {
      const ArmOnWorld row(results, facts[world], world, arm);
      totals.Add(results, world, arm);
      if (row.totals.runs > 0) ++worlds;
      if (row.verdict.is_over_risk) ++over_risk;
      if (row.verdict.seems_locked_out) ++locked_out;
      validated += row.validation.seeds;
      passed += row.validation.passed;
    }
  }

  Totals totals;
  size_t worlds = 0;  // on which the arm has a finished run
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

std::string SummaryCsv(const Results& results) {
  std::string csv;
  for (const auto& row : WorldTable(results, results.Facts(), /*as_csv=*/true)) {
    for (const std::string& cell : row) csv += cell + (&cell == &row.back() ? '\n' : ',');
  }
  return csv;
}

std::string SummaryText(const Results& results) {
  const Provenance& provenance = results.provenance;
  const std::string missing = DescribeMissing(results);
  const std::vector<WorldFacts> facts = results.Facts();
  const TextTable table =
      WithoutEmptyColumns(WorldTable(results, facts, /*as_csv=*/false), kNameColumns);
  const TextTable yardsticks = YardstickTable(results, facts);
  const bool has_tables = yardsticks.size() > 1;
  std::string text = fmt::format(
      "{}\n{}{}\n"
      "Violations are episodes in all training of a run. Returns and the rate of violations are\n"
      "those of the last iteration.{}\n"
      "{}{} runs{} in {:.1f} s, peak memory {} MiB; {} on {}.\n{}",
      Align(table, kNameColumns), has_tables ? Align(yardsticks, 1) + "\n" : "",
      Align(ArmTable(results), 1),
      has_tables ? " The least risk and the best returns are exact optima." : "",
      NotesOnColumns(table[0]) + NoteOnSpecs(results) + NoteOnHiddenState(results.experiment),
      results.DoneCount(), results.shard.count > 1 ? " of shard " + results.shard.ToString() : "",
      provenance.wall_seconds, provenance.peak_memory_bytes >> 20, provenance.backend,
      provenance.processor,
      NoteOnCores(results) + (missing.empty() ? "" : "Unfinished: " + missing + ".\n"));
  for (const std::string& warning : SummaryWarnings(results)) text += "Warning: " + warning + ".\n";
  return text;
}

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
  text += NoteOnHiddenState(experiment);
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
