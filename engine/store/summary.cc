#include "engine/store/summary.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "engine/base/text.h"
#include "engine/store/merge.h"
#include "engine/world/world_file.h"

namespace shieldsmith {
namespace {

using Table = std::vector<std::vector<std::string>>;

constexpr std::array kPhases{Metric::kSecondsExplore, Metric::kSecondsLearn,
                             Metric::kSecondsSynthesize, Metric::kSecondsEvaluate};

// Sums over some finished runs.
struct Totals {
  void Add(const RunRecord& record) {
    ++runs;
    for (const MetricInfo& info : kMetrics) {
      const std::span<const double> values = record[info.metric];
      whole[static_cast<size_t>(info.metric)] += std::accumulate(values.begin(), values.end(), 0.0);
      last[static_cast<size_t>(info.metric)] += values.back();
    }
  }

  double Sum(Metric metric) const { return whole[static_cast<size_t>(metric)]; }
  double PerRun(Metric metric) const { return Sum(metric) / runs; }
  double AtTheEnd(Metric metric) const { return last[static_cast<size_t>(metric)] / runs; }

  double runs = 0;
  std::array<double, kMetrics.size()> whole{};
  std::array<double, kMetrics.size()> last{};
};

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
});

void AddCell(Totals& totals, const Results& results, size_t world, size_t arm) {
  for (size_t seed = 0; seed < results.experiment.seeds.size(); ++seed) {
    const size_t run = results.experiment.IndexOf({world, arm, seed});
    if (results.IsDone(run)) totals.Add(results.records[run]);
  }
}

std::string Fixed(double value, int digits, std::string_view if_unknown = "-") {
  return std::isfinite(value) ? fmt::format("{:.{}f}", value, digits) : std::string(if_unknown);
}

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

Table WorldTable(const Results& results, bool as_csv) {
  const Experiment& experiment = results.experiment;
  const auto text = [&](const std::string& name) { return as_csv ? CsvText(name) : name; };
  Table table{{"world", "arm", "seeds"}};
  for (const Column& column : kColumns) {
    if (as_csv || !column.heading.empty()) {
      table[0].emplace_back(as_csv ? column.name : column.heading);
    }
  }
  for (size_t world = 0; world < experiment.worlds.size(); ++world) {
    for (size_t arm = 0; arm < experiment.arms.size(); ++arm) {
      Totals totals;
      AddCell(totals, results, world, arm);
      table.push_back({text(experiment.worlds[world].name), text(experiment.arms[arm].name),
                       Fixed(totals.runs, 0)});
      for (const Column& column : kColumns) {
        const double value = (totals.*column.value)(column.metric);
        if (as_csv) table.back().push_back(Fixed(value, 6, ""));
        if (!as_csv && !column.heading.empty()) table.back().push_back(Fixed(value, 1));
      }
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
         Fixed(totals.AtTheEnd(Metric::kTrainReturn), 1)});
    for (const Metric phase : kPhases) table.back().push_back(Fixed(totals.Sum(phase), 2));
    table.back().push_back(
        Fixed(totals.Sum(Metric::kTrainSteps) / totals.Sum(Metric::kSecondsExplore) / 1e6, 1));
  }
  return table;
}

bool HasAGoal(const WorldSource& world) {
  return ParseWorld({world.name, world.text}).Count(Ground::kGoal) > 0;
}

std::vector<std::string> ArmsThatFoundNoGoal(const Results& results, size_t world) {
  constexpr size_t kMaxNamed = 10;
  std::vector<std::string> arms;
  for (size_t arm = 0; arm < results.experiment.arms.size(); ++arm) {
    Totals totals;
    AddCell(totals, results, world, arm);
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

}  // namespace

std::string SummaryCsv(const Results& results) {
  std::string csv;
  for (const auto& row : WorldTable(results, true)) {
    for (const std::string& cell : row) csv += cell + (&cell == &row.back() ? '\n' : ',');
  }
  return csv;
}

std::string SummaryText(const Results& results) {
  const Provenance& provenance = results.provenance;
  const std::string missing = DescribeMissing(results);
  std::string text = fmt::format(
      "{}\n{}\n"
      "Violations are pits in all training of a run; returns are those of the last iteration.\n"
      "{} runs{} in {:.1f} s, peak memory {} MiB; {} on {}.\n{}",
      Align(WorldTable(results, false), 2), Align(ArmTable(results), 1), results.DoneCount(),
      results.shard.count > 1 ? " of shard " + results.shard.ToString() : "",
      provenance.wall_seconds, provenance.peak_memory_bytes >> 20, provenance.backend,
      provenance.processor, missing.empty() ? "" : "Unfinished: " + missing + ".\n");
  for (const std::string& warning : SummaryWarnings(results)) text += "Warning: " + warning + ".\n";
  return text;
}

std::vector<std::string> SummaryWarnings(const Results& results) {
  std::vector<std::string> warnings;
  const std::vector<WorldSource>& worlds = results.experiment.worlds;
  for (size_t world = 0; world < worlds.size(); ++world) {
    const std::vector<std::string> arms = ArmsThatFoundNoGoal(results, world);
    if (arms.empty() || !HasAGoal(worlds[world])) continue;
    warnings.push_back(fmt::format("on {}, {} never reached a goal in training", worlds[world].name,
                                   fmt::join(arms, ", ")));
  }
  if (!warnings.empty()) {
    warnings.back() +=
        "; few violations mean little then, so try more episodes or a higher max_steps";
  }
  if (std::string mixture = DescribeMixture(results); !mixture.empty()) {
    warnings.push_back(std::move(mixture));
  }
  return warnings;
}

}  // namespace shieldsmith
