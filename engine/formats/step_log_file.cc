#include "engine/formats/step_log_file.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>
#include <numeric>

#include "engine/base/error.h"
#include "engine/base/text.h"

namespace shieldsmith {
namespace {

// As pandas and Python write a missing value.
bool IsNoAction(std::string_view cell) {
  return cell.empty() || cell == "nan" || cell == "NaN" || cell == "None" || cell == "<NA>";
}

class StepLogReader {
 public:
  StepLogReader(const TableHeader& header, ModelType type, const std::string& source)
      : header_(header), type_(type), source_(source) {
    if (!action_ && type != ModelType::kMarkovChain) {
      Fail(header.line, "the header names no column 'action'; is the type mc?");
    }
    if (next_ && type == ModelType::kMealy) {
      Fail(header.line,
           "a Mealy machine's log has an action and its output in each row, and no next state");
    }
  }

  void Add(const TableRow& row) {
    if (row.line <= header_.line || std::ranges::equal(row.cells, header_.names)) return;
    if (IsCommentRow(row.cells) && row.cells.size() < header_.names.size()) return;
    const auto cell = [&](Column column) {
      return column && *column < row.cells.size() ? row.cells[*column] : "";
    };
    const auto filled = [&](Column column) {
      if (cell(column).empty()) Fail(row.line, "this row has no " + header_.names[*column]);
      return cell(column);
    };
    const std::optional<double> number = step_ && episode_ ? ParseNumber(cell(step_)) : row.line;
    if (!number) Fail(row.line, "the step " + Quoted(cell(step_)) + " is not a number");
    Row step{.number = *number, .line = row.line};
    step.state = log_.states.Intern(filled(state_));
    if (next_) step.next = log_.states.Intern(filled(next_));
    step.label = log_.labels.Intern(cell(label_ ? label_ : next_ ? next_ : state_));
    step.action = actions_.Intern(cell(action_));
    const bool is_cut = IsTrue(cell(truncated_), row.line);
    const bool ends =
        IsTrue(cell(terminal_ ? terminal_ : done_), row.line) && (terminal_ || !is_cut);
    step.ending = ends ? Ending::kTerminal : is_cut ? Ending::kCutShort : Ending::kUntold;
    (episode_ ? EpisodeNamed(filled(episode_)) : EpisodeOf(step)).push_back(step);
  }

  StepLog Finish() && {
    if (episodes_.empty()) Fail(header_.line, "there are no steps below this header");
    if (next_ && label_) FindLabelsOfStates();
    // So that the order of the rows does not matter.
    std::vector<uint32_t> order(episodes_.size());
    std::iota(order.begin(), order.end(), 0);
    if (episode_) {
      std::ranges::sort(order, [&](uint32_t a, uint32_t b) {
        return strverscmp(episode_names_[a].c_str(), episode_names_[b].c_str()) < 0;
      });
    }
    for (const uint32_t episode : order) AddEpisode(std::move(episodes_[episode]));
    return std::move(log_);
  }

 private:
  using enum ColumnRole;
  using Column = std::optional<size_t>;
  using Ending = StepLog::Ending;

  struct Row {
    double number;
    size_t line;
    uint32_t state = 0;
    uint32_t action = 0;
    uint32_t next = 0;
    uint32_t label = 0;
    Ending ending = Ending::kUntold;
  };

  [[noreturn]] void Fail(size_t line, const std::string& cause) const {
    throw InputError({source_, line}, cause);
  }

  Column Find(ColumnRole role) const {
    Column found;
    for (size_t column = 0; column < header_.roles.size(); ++column) {
      if (header_.roles[column] != role) continue;
      if (found) {
        Fail(header_.line,
             fmt::format("the columns {} and {} mean the same; choose one with --columns",
                         Quoted(header_.names[*found]), Quoted(header_.names[column])));
      }
      found = column;
    }
    return found;
  }

  bool IsTrue(std::string_view cell, size_t line) const {
    const std::optional<bool> truth = ParseTruth(cell);
    if (!truth) Fail(line, Quoted(cell) + " is neither true nor false");
    return *truth;
  }

  std::vector<Row>& EpisodeNamed(std::string_view name) {
    const uint32_t episode = episode_names_.Intern(name);
    episodes_.resize(episode_names_.Size());
    return episodes_[episode];
  }

  // A time limit leaves no mark but a jump, and always after as many steps.
  std::vector<Row>& EpisodeOf(const Row& step) {
    if (episodes_.empty() || episodes_.back().back().ending != Ending::kUntold) {
      return episodes_.emplace_back();
    }
    std::vector<Row>& steps = episodes_.back();
    if (steps.back().next == step.state) return steps;
    if (time_limit_.value_or(steps.size()) != steps.size()) {
      Fail(step.line,
           "this row does not go on from the one above, and that one ends no episode; add a column "
           "'episode'");
    }
    time_limit_ = steps.size();
    return episodes_.emplace_back();
  }

  // A transition does not show the label of the state that it leaves. For a start it is the one
  // that all arrivals in that state have, or else empty.
  void FindLabelsOfStates() {
    const uint32_t empty = log_.labels.Intern("");
    label_of_state_.assign(log_.states.Size(), std::nullopt);
    for (const std::vector<Row>& steps : episodes_) {
      for (const Row& step : steps) {
        std::optional<uint32_t>& label = label_of_state_[step.next];
        label = label.value_or(step.label) == step.label ? step.label : empty;
      }
    }
    for (std::optional<uint32_t>& label : label_of_state_) label = label.value_or(empty);
  }

  void AddEpisode(std::vector<Row> steps) {
    std::ranges::stable_sort(steps, {}, &Row::number);
    if (const auto twin = std::ranges::adjacent_find(steps, {}, &Row::number);
        twin != steps.end()) {
      Fail(twin[1].line, fmt::format("line {} has the same episode and step", twin->line));
    }
    // A row with an observation may tell the end that its action brings about.
    const size_t last_rows =
        std::min<size_t>(next_ || type_ == ModelType::kMealy ? 1 : 2, steps.size());
    StepLog::Episode& episode = log_.episodes.emplace_back();
    if (terminal_ || done_) episode.ending = Ending::kCutShort;
    for (size_t i = 0; i < steps.size(); ++i) {
      if (steps[i].ending == Ending::kUntold) continue;
      if (i + last_rows < steps.size()) {
        Fail(steps[i + 1].line,
             fmt::format("the episode goes on after its end in line {}", steps[i].line));
      }
      if (episode.ending != Ending::kTerminal) episode.ending = steps[i].ending;
    }
    episode.arrivals = next_ ? ArrivalsOfTransitions(steps) : ArrivalsOfSteps(steps);
  }

  uint32_t ActionOf(const Row& step) {
    const std::string& action = actions_[step.action];
    if (action.empty() && type_ != ModelType::kMarkovChain) {
      Fail(step.line, fmt::format("this row has no action; is the type {}?", NameOf(type_)));
    }
    return log_.actions.Intern(action);
  }

  std::vector<StepLog::Arrival> ArrivalsOfTransitions(const std::vector<Row>& steps) {
    const uint32_t start = steps.front().state;
    std::vector<StepLog::Arrival> arrivals{
        {0, start, label_ ? *label_of_state_[start] : log_.labels.Intern(log_.states[start])}};
    for (const Row& step : steps) {
      if (step.state != arrivals.back().state) {
        Fail(step.line,
             fmt::format(
                 "the step before this one led to {}, not to {}; a row is missing or out of order",
                 Quoted(log_.states[arrivals.back().state]), Quoted(log_.states[step.state])));
      }
      arrivals.push_back({ActionOf(step), step.next, step.label});
    }
    return arrivals;
  }

  // A row has an action and its output in a Mealy machine, and in an MDP an observation and the
  // action taken there.
  std::vector<StepLog::Arrival> ArrivalsOfSteps(const std::vector<Row>& steps) {
    const bool is_mealy = type_ == ModelType::kMealy;
    const std::string& last_action = actions_[steps.back().action];
    if (type_ == ModelType::kMdp && !IsNoAction(last_action)) {
      Fail(steps.back().line,
           "the action " + Quoted(last_action) +
               " ends its episode with no observation after it; is the type smm?");
    }
    std::vector<StepLog::Arrival> arrivals{{0, steps.front().state, steps.front().label}};
    for (size_t i = is_mealy ? 0 : 1; i < steps.size(); ++i) {
      arrivals.push_back({ActionOf(steps[is_mealy ? i : i - 1]), steps[i].state, steps[i].label});
    }
    return arrivals;
  }

  const TableHeader& header_;
  ModelType type_;
  const std::string& source_;
  Column episode_ = Find(kEpisode);
  Column step_ = Find(kStep);
  Column action_ = Find(kAction);
  Column state_ = Find(kObservation);
  Column next_ = Find(kNextObservation);
  Column label_ = Find(kLabel);
  Column terminal_ = Find(kTerminal);
  Column done_ = Find(kDone);
  Column truncated_ = Find(kTruncated);

  StepLog log_;
  Names actions_;  // with what stands for none
  Names episode_names_;
  std::vector<std::vector<Row>> episodes_;
  std::optional<size_t> time_limit_;
  std::vector<std::optional<uint32_t>> label_of_state_;
};

}  // namespace

StepLog ReadStepLog(const TableHeader& header, RowReader rows, ModelType type,
                    const std::string& source) {
  StepLogReader reader(header, type, source);
  while (const std::optional<TableRow> row = rows()) reader.Add(*row);
  return std::move(reader).Finish();
}

}  // namespace shieldsmith
