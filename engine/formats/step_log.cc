#include "engine/formats/step_log.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/base/error.h"
#include "engine/base/text.h"

namespace shieldsmith {
namespace {

class StepLogReader {
 public:
  StepLogReader(const TableHeader& header, ModelType type, const std::string& source)
      : header_(header), type_(type), source_(source) {
    if (const auto column = Column(ColumnRole::kNextOrLabel)) {
      Fail(header.line, fmt::format("a step log with the column {} cannot be read; give each row "
                                    "an episode, an observation and an action",
                                    Quoted(header.names[*column])));
    }
    if (!action_ && type != ModelType::kMarkovChain) {
      Fail(header.line, "the header names no column 'action'; is the type mc?");
    }
  }

  void Add(const TableRow& row) {
    if (row.line <= header_.line || std::ranges::equal(row.cells, header_.names)) return;
    const auto cell = [&](std::optional<size_t> column) {
      return column && *column < row.cells.size() ? row.cells[*column] : "";
    };
    if (cell(episode_).empty()) Fail(row.line, "this row has no episode");
    if (cell(observation_).empty()) Fail(row.line, "this row has no observation");
    const std::optional<double> step = step_ ? ParseNumber(cell(step_)) : row.line;
    if (!step) Fail(row.line, "the step " + Quoted(cell(step_)) + " is not a number");
    const uint32_t episode = episode_names_.Intern(cell(episode_));
    episodes_.resize(episode_names_.Size());
    episodes_[episode].push_back(
        {*step, row.line, symbols_.Intern(cell(action_)), symbols_.Intern(cell(observation_))});
  }

  Traces Finish() && {
    if (episodes_.empty()) Fail(header_.line, "there are no steps below this header");
    Traces traces(type_);
    for (std::vector<Step>& steps : episodes_) {
      std::ranges::stable_sort(steps, {}, &Step::number);
      const auto twin = std::ranges::adjacent_find(steps, {}, &Step::number);
      if (twin != steps.end()) {
        Fail(twin[1].line, fmt::format("line {} has the same episode and step", twin->line));
      }
      const std::vector<std::string_view> cells = CellsOf(steps);
      WithOrigin({source_, steps.front().line}, [&] { traces.AddCells(cells); });
    }
    return traces;
  }

 private:
  struct Step {
    double number;
    size_t line;
    uint32_t action;
    uint32_t observation;
  };

  [[noreturn]] void Fail(size_t line, const std::string& cause) const {
    throw InputError({source_, line}, cause);
  }

  std::optional<size_t> Column(ColumnRole role) const {
    std::optional<size_t> found;
    for (size_t column = 0; column < header_.roles.size(); ++column) {
      if (header_.roles[column] != role) continue;
      if (found) {
        Fail(header_.line,
             fmt::format("the columns {} and {} mean the same; keep one of them",
                         Quoted(header_.names[*found]), Quoted(header_.names[column])));
      }
      found = column;
    }
    return found;
  }

  // A row has an action and its output in a Mealy machine, and in an MDP an observation and the
  // action taken there.
  std::vector<std::string_view> CellsOf(const std::vector<Step>& steps) const {
    std::vector<std::string_view> cells;
    for (const Step& step : steps) {
      const std::string& action = symbols_[step.action];
      const bool is_end_of_mdp = type_ == ModelType::kMdp && &step == &steps.back();
      if (is_end_of_mdp && !action.empty()) {
        Fail(step.line, "the action " + Quoted(action) +
                            " ends its episode with no observation after it; is the type smm?");
      }
      if (!is_end_of_mdp && action.empty() && type_ != ModelType::kMarkovChain) {
        Fail(step.line, fmt::format("this row has no action; is the type {}?", NameOf(type_)));
      }
      if (type_ == ModelType::kMealy) cells.emplace_back(action);
      cells.emplace_back(symbols_[step.observation]);
      if (type_ == ModelType::kMdp && !is_end_of_mdp) cells.emplace_back(action);
    }
    return cells;
  }

  const TableHeader& header_;
  ModelType type_;
  const std::string& source_;
  std::optional<size_t> episode_ = Column(ColumnRole::kEpisode);
  std::optional<size_t> step_ = Column(ColumnRole::kStep);
  std::optional<size_t> action_ = Column(ColumnRole::kAction);
  std::optional<size_t> observation_ = Column(ColumnRole::kObservation);
  Names episode_names_;
  Names symbols_;
  std::vector<std::vector<Step>> episodes_;
};

}  // namespace

Traces ReadStepLog(const TableHeader& header, RowReader rows, ModelType type,
                   const std::string& source) {
  StepLogReader reader(header, type, source);
  while (const std::optional<TableRow> row = rows()) reader.Add(*row);
  return std::move(reader).Finish();
}

}  // namespace shieldsmith
