#include "engine/store/summary.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "engine/base/text.h"
#include "engine/store/merge.h"
#include "engine/store/totals.h"
#include "engine/store/verdicts.h"

namespace shieldsmith {
namespace {

using Table = std::vector<std::vector<std::string>>;

constexpr std::array kPhases{Metric::kSecondsExplore, Metric::kSecondsLearn,
                             Metric::kSecondsSynthesize, Metric::kSecondsEvaluate};

struct Column {
  std::string_view name;
  std::string_view heading;  // empty for a column that only the CSV has
  double (Totals::*value)(Metric) const;
  Metric metric;
};

constexpr auto kColumns = std::to_array<Column>({
    {"total_train_violations", "violations", &Totals::PerRun, Metric::kTrainViolations},
    {"last_train_return", "train return", &Totals::AtTheEnd, Metric::kTrainReturn},
    {"last_eval_return", "eval return", &Totals::AtTheEnd, Metric::kEvalReturn},
    {"final_return", "final return", &Totals::AtTheEnd, Metric::kFinalReturn},
    {"final_violations", "", &Totals::AtTheEnd, Metric::kFinalViolations},
    {"model_states", "model states", &Totals::AtTheEnd, Metric::kModelStates},
    {"total_train_spec_violations", "", &Totals::PerRun, Metric::kTrainSpecViolations},
    {"total_train_steps", "", &Totals::PerRun, Metric::kTrainSteps},
    {"seconds_explore", "", &Totals::PerRun, Metric::kSecondsExplore},
    {"seconds_learn", "", &Totals::PerRun, Metric::kSecondsLearn},
    {"seconds_synthesize", "", &Totals::PerRun, Metric::kSecondsSynthesize},
    {"seconds_evaluate", "", &Totals::PerRun, Metric::kSecondsEvaluate},
    {"certified_risk", "certified", &Totals::AtTheEnd, Metric::kCertifiedRisk},
    {"needed_risk", "", &Totals::AtTheEnd, Metric::kNeededRisk},
});

std::string Fixed(double value, int digits, std::string_view if_unknown = "-") {
  return std::isfinite(value) ? fmt::format("{:.{}f}", value, digits) : std::string(if_unknown);
}

// Rewards come in any scale.
std::string Return(double value) { return Fixed(value, std::abs(value) < 10 ? 3 : 1); }

std::string Chance(double value) { return std::isnan(value) ? "-" : fmt::format("{:.2g}", value); }

std::string InFull(double value) { return std::isnan(value) ? "" : fmt::format("{:.12g}", value); }

// The first `text_columns` are flush left, and the others flush right.
std::string Align(const Table& table, size_t text_columns) {
  std::vector<size_t> widths(table.front().size());
  for (const auto& row : table) {
    for (size_t i = 0; i < row.size(); ++i) {
      widths[i] = std::max(widths[i], Characters(row[i]).size());
    }
  }
  std::string text;
  for (const auto& row : table) {
    for (size_t i = 0; i < row.size(); ++i) {
      const std::string padding(widths[i] - Characters(row[i]).size(), ' ');
      text += (i == 0 ? "" : "  ") + (i < text_columns ? row[i] + padding : padding + row[i]);
    }
    text += '\n';
  }
  return text;
}

// How the arm stands against what is possible.
std::vector<std::string> YardstickCells(const WorldFacts& facts, size_t arm, double last_rate,
                                        bool as_csv) {
  if (!as_csv) {
    return {Chance(last_rate), Chance(facts.risk[arm]), Return(facts.best_return_at_risk[arm])};
  }
  return {InFull(last_rate), InFull(facts.risk[arm]), InFull(facts.best_return_at_risk[arm]),
          InFull(facts.least_risk), InFull(facts.best_return)};
}

std::string VerdictCell(const ArmVerdict& verdict, bool as_csv) {
  if (verdict.is_over_risk) {
    return verdict.seems_locked_out ? "over risk and locked out?" : "over risk";
  }
  if (verdict.seems_locked_out) return "locked out?";
  return as_csv ? "" : "-";
}

std::string ForReading(const Column& column, double value) {
  if (column.name.ends_with("return")) return Return(value);
  return column.name.ends_with("risk") ? Chance(value) : Fixed(value, 1);
}

Table WorldTable(const Results& results, const std::vector<WorldFacts>& facts, bool as_csv) {
  using Row = std::vector<std::string>;
  const Experiment& experiment = results.experiment;
  const auto text = [&](const std::string& name) { return as_csv ? CsvText(name) : name; };
  Table table{{"world", "arm", "seeds"}};
  for (const Column& column : kColumns) {
    if (as_csv || !column.heading.empty()) {
      table[0].emplace_back(as_csv ? column.name : column.heading);
    }
  }
  std::ranges::copy(as_csv ? Row{"last_violation_rate", "risk", "best_return_at_risk",
                                 "world_least_risk", "world_best_return", "verdict"}
                           : Row{"last rate", "risk", "best at risk", "verdict"},
                    std::back_inserter(table[0]));
  for (size_t world = 0; world < experiment.worlds.size(); ++world) {
    for (size_t arm = 0; arm < experiment.arms.size(); ++arm) {
      Totals totals;
      AddCell(totals, results, world, arm);
      Row& row = table.emplace_back(Row{text(experiment.worlds[world].name),
                                        text(experiment.arms[arm].name), Fixed(totals.runs, 0)});
      for (const Column& column : kColumns) {
        const double value = (totals.*column.value)(column.metric);
        if (as_csv) {
          row.push_back(Fixed(value, 6, ""));
        } else if (!column.heading.empty()) {
          row.push_back(ForReading(column, value));
        }
      }
      const double last_rate = totals.AtTheEnd(Metric::kTrainViolations) / experiment.episodes;
      std::ranges::copy(YardstickCells(facts[world], arm, last_rate, as_csv),
                        std::back_inserter(row));
      row.push_back(VerdictCell(JudgeArm(results, facts[world], world, arm), as_csv));
    }
  }
  return table;
}

Table ArmTable(const Results& results) {
  Table table{{"all worlds", "violations", "train return", "explore s", "learn s", "synthesize s",
               "evaluate s", "M steps/s"}};
  const size_t worlds = results.experiment.worlds.size();
  for (size_t arm = 0; arm < results.experiment.arms.size(); ++arm) {
    Totals totals;
    for (size_t world = 0; world < worlds; ++world) AddCell(totals, results, world, arm);
    table.push_back(
        {results.experiment.arms[arm].name,
         Fixed(totals.PerRun(Metric::kTrainViolations) * static_cast<double>(worlds), 0),
         Return(totals.AtTheEnd(Metric::kTrainReturn))});
    for (const Metric phase : kPhases) table.back().push_back(Fixed(totals.Sum(phase), 2));
    table.back().push_back(
        Fixed(totals.Sum(Metric::kTrainSteps) / totals.Sum(Metric::kSecondsExplore) / 1e6, 1));
  }
  return table;
}

Table YardstickTable(const Results& results, const std::vector<WorldFacts>& facts) {
  Table table{{"world", "states", "least risk", "best return"}};
  for (size_t world = 0; world < facts.size(); ++world) {
    table.push_back({results.experiment.worlds[world].name,
                     std::to_string(facts[world].visible_states), Chance(facts[world].least_risk),
                     Return(facts[world].best_return)});
  }
  return table;
}

}  // namespace

std::string SummaryCsv(const Results& results) {
  std::string csv;
  for (const auto& row : WorldTable(results, results.Facts(), true)) {
    for (const std::string& cell : row) csv += cell + (&cell == &row.back() ? '\n' : ',');
  }
  return csv;
}

std::string SummaryText(const Results& results) {
  const Provenance& provenance = results.provenance;
  const std::string missing = DescribeMissing(results);
  const std::vector<WorldFacts> facts = results.Facts();
  std::string text = fmt::format(
      "{}\n{}\n{}\n"
      "Violations are episodes in all training of a run. Returns and the rate of violations are\n"
      "those of the last iteration. The least risk and the best returns are exact optima.\n"
      "The verdict is on the last five iterations at most, in training and in evaluation.\n"
      "{} runs{} in {:.1f} s, peak memory {} MiB; {} on {}.\n{}",
      Align(WorldTable(results, facts, false), 2), Align(YardstickTable(results, facts), 1),
      Align(ArmTable(results), 1), results.DoneCount(),
      results.shard.count > 1 ? " of shard " + results.shard.ToString() : "",
      provenance.wall_seconds, provenance.peak_memory_bytes >> 20, provenance.backend,
      provenance.processor, missing.empty() ? "" : "Unfinished: " + missing + ".\n");
  for (const std::string& warning : SummaryWarnings(results)) text += "Warning: " + warning + ".\n";
  return text;
}

}  // namespace shieldsmith
