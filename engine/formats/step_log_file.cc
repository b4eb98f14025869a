#include "engine/formats/step_log_file.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>
#include <iterator>
#include <set>

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/formats/log_checks.h"
#include "engine/formats/step_cells.h"
#include "engine/formats/step_numbers.h"
#include "engine/formats/step_reports.h"
#include "engine/formats/step_rewards.h"

namespace shieldsmith {
namespace {

constexpr const char* kWithoutSteps =
    "If that column does not count the steps of each episode, "
    "leave it out with --columns step=";

class StepLogReader {
 public:
  StepLogReader(const TableHeader& header, ModelType type, const std::string& source, LogUse use)
      : header_(header),
        type_(type),
        source_(source),
        use_(use),
        cells_(WithOrigin({source, header.line},
                          [&] { return StepCells(header, use != LogUse::kValidation); })) {
    if (!is_for_validation_ &&
        (header.given.contains(kViolation) || header.given.contains(kCost))) {
      Fail(header.line, "only validate reads a column 'violation' or 'cost'; give the log labels");
    }
    if (use == LogUse::kCertificate && cells_.HasReports()) {
      Warn(header.line,
           "only validate reads a column 'violation' or 'cost'. Here a step violates only if its "
           "label breaks the spec, so check that the labels show every violation");
    }
    if (!cells_.Has(kAction) && needs_actions_) {
      Fail(header.line, "the header names no column 'action'" + TypeHint("mc"));
    }
    if (has_next_ && type == ModelType::kMealy) {
      Fail(header.line,
           "a Mealy machine's log has an action and its output in each row, and no next state");
    }
  }

  void Add(const TableRow& row) {
    if (row.line <= header_.line || std::ranges::equal(row.cells, header_.names)) return;
    if (IsCommentRow(row.cells) && row.cells.size() < header_.names.size()) return;
    if (row.cells.size() > header_.names.size()) {
      Doubt(row.line, "this row has more cells than the header; quote those that hold a separator");
    }
    const Row step = WithOrigin({source_, row.line}, [&] { return Parse(row); });
    if (needs_observations_ && !has_label_ && IsMissingValue(log_.labels[step.label])) {
      Doubt(row.line, "an observation is missing here; fill it in, or add a column 'label'");
    }
    (has_episode_ ? episodes_[step.episode] : EpisodeOf(step)).push_back(step);
    rewards_.Add(row);
  }

  StepLog Finish() && {
    if (episodes_.empty()) Fail(header_.line, "there are no steps below this header");
    SortRows();
    rows_are_steps_ = is_for_validation_ && !has_next_ && RowsAreSteps();
    if (has_label_ || rows_are_steps_) log_.labels.Intern("");
    if (has_next_ && has_label_) FindLabelsOfStates();
    for (const Rows& steps : episodes_) AddEpisode(steps);
    if (type_ == ModelType::kMdp && !has_next_ && !rows_are_steps_) {
      for (const Rows& steps : episodes_) CheckLastAction(steps.back());
    }
    if (has_step_) CheckStepNumbers();
    CheckStops();
    const bool shows_states = type_ != ModelType::kMealy && has_observation_ && !rows_are_steps_;
    if (const auto reset = shows_states ? FindLoggedReset(log_) : std::nullopt) {
      reset->is_certain ? Doubt(reset->line, reset->cause) : Warn(reset->line, reset->cause);
    }
    if (!is_for_validation_) {
      std::ranges::move(ActionWarnings(log_.actions), std::back_inserter(log_.warnings));
    }
    DescribeColumns();
    if (has_reports_) WriteReports(log_, ByEpisode(&Row::report), cells_.Has(kAction));
    std::move(rewards_).WriteTo(log_, ByEpisode(&Row::line));
    return std::move(log_);
  }

 private:
  using enum ColumnRole;
  using Ending = StepLog::Ending;

  struct Row {
    double number;
    size_t line;
    uint32_t episode = 0;
    uint32_t state = 0;
    uint32_t action = 0;
    uint32_t next = 0;
    uint32_t label = 0;
    bool is_terminal = false;
    bool is_truncated = false;
    bool is_done = false;
    StepLog::Report report = StepLog::Report::kSafe;

    bool Stops() const { return is_terminal || is_truncated || is_done; }
  };

  using Rows = std::vector<Row>;

  [[noreturn]] void Fail(size_t line, const std::string& cause) const {
    throw InputError({source_, line}, cause);
  }

  // Once for each cause.
  void Warn(size_t line, const std::string& cause) {
    if (!warned_.insert(cause).second) return;
    log_.warnings.push_back(fmt::format("{}:{}: {}", source_, line, cause));
  }

  void Doubt(size_t line, const std::string& cause) {
    use_ == LogUse::kModel ? Warn(line, cause) : Fail(line, cause);
  }

  std::string TypeHint(std::string_view type) const {
    return use_ == LogUse::kModel ? fmt::format("; is the type {}?", type) : "";
  }

  Row Parse(const TableRow& row) {
    const std::optional<double> number = ParseNumber(cells_.Name(row, kStep));
    if (!number && !has_episode_ && episodes_.empty()) has_step_ = false;  // a date, perhaps
    if (!number && has_step_) {
      throw InputError("the step " + Quoted(cells_.Text(row, kStep)) + " is not a number");
    }
    Row step{.number = has_step_ ? *number : static_cast<double>(row.line), .line = row.line};
    step.state = StateOf(row, kObservation);
    if (has_next_) step.next = StateOf(row, kNextObservation);
    step.label = log_.labels.Intern(has_label_ ? LoggedLabel(cells_.Text(row, kLabel))
                                               : log_.states[has_next_ ? step.next : step.state]);
    step.action = actions_.Intern(cells_.Name(row, kAction));
    step.is_terminal = cells_.Flag(row, kTerminal);
    step.is_truncated = cells_.Flag(row, kTruncated);
    step.is_done = cells_.Flag(row, kDone);
    if (has_reports_) step.report = ReportOfRow(header_, cells_, row);
    terminal_spares_cuts_ |= step.is_truncated && !step.is_terminal;
    if (has_episode_) {
      step.episode = episode_names_.Intern(cells_.FilledName(row, kEpisode));
      episodes_.resize(episode_names_.Size());
    }
    if (use_ == LogUse::kCertificate && cells_.Has(kActionMask) &&
        (has_next_ || !IsMissingValue(actions_[step.action])) &&
        !masks_.Agrees(step.state, cells_.Mask(row), cells_.PlaceInMask(row))) {
      throw InputError(MaskCheck::Complaint(log_.states[step.state]) +
                       ". Make what decides the mask a part of the state, as in --columns "
                       "observation=A+B. A row's mask must be that of the state which it leaves");
    }
    return step;
  }

  uint32_t StateOf(const TableRow& row, ColumnRole role) {
    if (!needs_observations_) return log_.states.Intern(cells_.Name(row, role));
    const std::string name = cells_.FilledName(row, role);
    if (IsElidedArray(name) && !(use_ == LogUse::kModel && has_label_)) {
      throw InputError(
          "this observation has '...' in place of its middle, so different states would look "
          "alike. Log array.tolist(), or a name for each state");
    }
    return log_.states.Intern(name);
  }

  void DescribeColumns() {
    log_.tells_cuts = cells_.Has(kTruncated) || header_.given.contains(kTerminal);
    log_.marks_ends = marks_stops_ || cells_.Has(kTruncated);
    log_.has_label_column = has_label_;
    log_.has_reports = has_reports_;
    log_.lacks_start_labels = rows_are_steps_ || (has_next_ && has_label_);
    log_.lacks_last_observations = rows_are_steps_ && cells_.Has(kAction);
  }

  // Whether a log with no next observations has a row for each step, and not for each observation.
  bool RowsAreSteps() const {
    if (!cells_.Has(kAction)) {
      const auto opens_with_a_report = [](const Rows& steps) {
        return steps.front().report == StepLog::Report::kSafe;
      };
      return has_reports_ && !has_label_ && std::ranges::any_of(episodes_, opens_with_a_report);
    }
    const bool takes_minus_one = std::ranges::any_of(episodes_, [&](const Rows& steps) {
      return std::any_of(steps.begin(), steps.end() - 1,
                         [&](const Row& step) { return actions_[step.action] == "-1"; });
    });
    return std::ranges::all_of(
        episodes_, [&](const Rows& steps) { return HasAction(steps.back(), takes_minus_one); });
  }

  bool HasAction(const Row& last, bool takes_minus_one) const {
    const std::string& action = actions_[last.action];
    return !IsMissingValue(action) && (action != "-1" || takes_minus_one);
  }

  // An action in an episode's last row may have been taken, with an outcome that is lost.
  void CheckLastAction(const Row& last) const {
    if (!HasAction(last, log_.actions.Contains("-1"))) return;
    Fail(last.line,
         fmt::format("the action {} ends its episode with no observation after it. Add that as a "
                     "row or in a column 'next_observation', or leave an action empty that was not "
                     "taken{}",
                     Quoted(actions_[last.action]), TypeHint("smm")));
  }

  // Without step numbers a time limit leaves no mark but a jump, and always after as many steps.
  Rows& EpisodeOf(const Row& step) {
    if (episodes_.empty()) return episodes_.emplace_back();
    Rows& steps = episodes_.back();
    if (steps.back().Stops() || step.number <= steps.back().number) return episodes_.emplace_back();
    if (!has_next_ || steps.back().next == step.state) return steps;
    if (jump_ && jump_->after != steps.size()) Fail(step.line, kUnmarkedJump);
    jump_ = {steps.size(), step.line};
    return episodes_.emplace_back();
  }

  // A transition does not show the label of the state that it leaves. For a start, the guess is the
  // one that all arrivals in that state have, or else empty.
  void FindLabelsOfStates() {
    const uint32_t empty = log_.labels.Find("");
    label_of_state_.assign(log_.states.Size(), std::nullopt);
    for (const Rows& steps : episodes_) {
      for (const Row& step : steps) {
        std::optional<uint32_t>& label = label_of_state_[step.next];
        label = label.value_or(step.label) == step.label ? step.label : empty;
      }
    }
    for (std::optional<uint32_t>& label : label_of_state_) label = label.value_or(empty);
  }

  // So that their order in the file does not matter.
  void SortRows() {
    if (!has_episode_) return;
    std::ranges::sort(episodes_, [&](const Rows& a, const Rows& b) {
      return strverscmp(episode_names_[a[0].episode].c_str(),
                        episode_names_[b[0].episode].c_str()) < 0;
    });
    for (Rows& steps : episodes_) {
      std::ranges::stable_sort(steps, {}, &Row::number);
      const auto twin = std::ranges::adjacent_find(steps, {}, &Row::number);
      if (twin == steps.end()) continue;
      Fail(twin[1].line, fmt::format("line {} has the same episode and step", twin->line));
    }
  }

  void AddEpisode(const Rows& steps) {
    // A row with an observation may tell the end that its action brings about.
    const size_t last_rows = has_next_ || rows_are_steps_ || type_ == ModelType::kMealy ? 1 : 2;
    Row flags{};
    for (size_t i = 0; i < steps.size(); ++i) {
      if (steps[i].Stops() && i + last_rows < steps.size()) {
        Fail(steps[i + 1].line,
             fmt::format("the episode goes on after its end in line {}", steps[i].line));
      }
      flags.is_terminal |= steps[i].is_terminal;
      flags.is_truncated |= steps[i].is_truncated;
      flags.is_done |= steps[i].is_done;
    }
    log_.episodes.push_back({has_next_ ? ArrivalsOfTransitions(steps) : ArrivalsOfSteps(steps),
                             EndingOf(flags), 0, steps.front().line, flags.Stops(),
                             flags.is_truncated && !flags.is_terminal});
  }

  Ending EndingOf(const Row& flags) const {
    if (flags.is_terminal) {
      // A column that is set at every time limit is `done` by another name.
      return flags.is_truncated && !terminal_spares_cuts_ ? Ending::kUntold : Ending::kTerminal;
    }
    if (cells_.Has(kTerminal)) return Ending::kCutShort;
    if (!cells_.Has(kDone) || flags.is_truncated) return Ending::kUntold;
    if (!flags.is_done) return Ending::kCutShort;
    return cells_.Has(kTruncated) ? Ending::kTerminal : Ending::kUntold;
  }

  static bool HasStop(const Rows& steps) { return std::ranges::any_of(steps, &Row::Stops); }

  template <typename Field>
  std::vector<std::vector<Field>> ByEpisode(Field Row::*field) const {
    std::vector<std::vector<Field>> lists;
    for (const Rows& steps : episodes_) {
      std::ranges::transform(steps, std::back_inserter(lists.emplace_back()), field);
    }
    return lists;
  }

  void CheckStepNumbers() {
    const StepNumbers numbers(ByEpisode(&Row::number), has_next_);
    for (size_t i = 0; i < episodes_.size(); ++i) {
      const Rows& steps = episodes_[i];
      const auto gap = std::ranges::adjacent_find(
          steps, [&](const Row& a, const Row& b) { return numbers.SkipsARow(a.number, b.number); });
      if (gap != steps.end()) {
        Doubt(gap[1].line,
              fmt::format("the column 'step' shows that a row is missing before this one. {}",
                          kWithoutSteps));
      }
      StepLog::Episode& episode = log_.episodes[i];
      if (!numbers.RunThrough()) {
        episode.steps_before = numbers.StepsBefore(steps.front().number);
      } else if (i > 0 && marks_stops_ && has_observation_ && !HasStop(episodes_[i - 1]) &&
                 log_.episodes[i - 1].arrivals.back().state == episode.arrivals.front().state) {
        episode.steps_before = log_.episodes[i - 1].Length();
      }
      if (!episode.IsFragment()) continue;
      Warn(episode.line,
           fmt::format("the column 'step' shows that this episode lacks its first rows. Such "
                       "fragments {}. {}",
                       use_ == LogUse::kModel ? "are learned as if they were starts"
                                              : "count with their steps, but not as starts",
                       kWithoutSteps));
    }
  }

  // Episodes that stop short with no flag may have lost their last rows.
  void CheckStops() {
    size_t longest = 0;
    size_t last_line = 0;
    size_t unmarked = 0;
    for (const Rows& steps : episodes_) {
      longest = std::max(longest, steps.size());
      last_line = std::max(last_line, steps.back().line);
      unmarked += HasStop(steps) ? 0 : 1;
    }
    if (jump_ && jump_->after < longest) Doubt(jump_->line, kUnmarkedJump);
    if (is_for_validation_) return;  // it never counts them as safe
    if (!marks_stops_ || std::ranges::any_of(log_.episodes, &StepLog::Episode::IsFragment)) return;
    for (const Rows& steps : episodes_) {
      const bool outlasts_log = steps.back().line + unmarked > last_line;
      if (HasStop(steps) || steps.size() == longest || outlasts_log) continue;
      Warn(steps.back().line,
           "this episode stops early, and no column says why. If its last rows were lost, so is "
           "the risk in them. If it was cut short, say so in a column 'truncated'");
    }
  }

  uint32_t ActionOf(const Row& step) {
    const std::string& action = actions_[step.action];
    if (action.empty() && (needs_actions_ || (is_for_validation_ && cells_.Has(kAction)))) {
      Fail(step.line, "this row has no action" + TypeHint(NameOf(type_)));
    }
    if (!action.empty() && action != "None" && IsMissingValue(action)) {  // None may be to wait
      Doubt(step.line, "the action " + Quoted(action) + " stands for a missing one; fill it in");
    }
    return log_.actions.Intern(action);
  }

  StepLog::Arrival Arrive(uint32_t action, uint32_t state, uint32_t label) const {
    const bool may_be_blank = has_label_ || !needs_observations_;
    return {action, state, label, !may_be_blank || !IsMissingValue(log_.labels[label])};
  }

  std::vector<StepLog::Arrival> ArrivalsOfTransitions(const Rows& steps) {
    const uint32_t start = steps.front().state;
    std::vector<StepLog::Arrival> arrivals{
        {0, start, has_label_ ? *label_of_state_[start] : log_.labels.Intern(log_.states[start]),
         !has_label_}};
    for (const Row& step : steps) {
      if (step.state != arrivals.back().state) {
        Fail(step.line,
             fmt::format(
                 "the step before this one led to {}, not to {}; a row is missing or out of order",
                 Quoted(log_.states[arrivals.back().state]), Quoted(log_.states[step.state])));
      }
      arrivals.push_back(Arrive(ActionOf(step), step.next, step.label));
    }
    return arrivals;
  }

  // A row has an action and its output in a Mealy machine, and in an MDP an observation and the
  // action taken there.
  std::vector<StepLog::Arrival> ArrivalsOfSteps(const Rows& steps) {
    const bool tells_outputs = type_ == ModelType::kMealy || rows_are_steps_;
    std::vector<StepLog::Arrival> arrivals{Arrive(0, steps.front().state, steps.front().label)};
    if (rows_are_steps_) arrivals[0] = {0, log_.states.Intern(""), log_.labels.Find(""), false};
    for (size_t i = tells_outputs ? 0 : 1; i < steps.size(); ++i) {
      arrivals.push_back(
          Arrive(ActionOf(steps[tells_outputs ? i : i - 1]), steps[i].state, steps[i].label));
    }
    return arrivals;
  }

  static constexpr const char* kUnmarkedJump =
      "this row does not go on from the one above, and that one ends no episode; add a column "
      "'episode'";

  struct Jump {
    size_t after;  // steps
    size_t line;
  };

  const TableHeader& header_;
  ModelType type_;
  const std::string& source_;
  LogUse use_;
  StepCells cells_;
  StepRewards rewards_{header_, cells_, source_};
  bool has_episode_ = cells_.Has(kEpisode);
  bool has_step_ = cells_.Has(kStep);
  bool has_observation_ = cells_.Has(kObservation);
  bool has_next_ = has_observation_ && cells_.Has(kNextObservation);
  bool has_label_ = cells_.Has(kLabel);
  bool marks_stops_ = cells_.Has(kTerminal) || cells_.Has(kDone);
  bool is_for_validation_ = use_ == LogUse::kValidation;
  bool has_reports_ = is_for_validation_ && cells_.HasReports();
  bool needs_observations_ = !is_for_validation_ || !(has_label_ || has_reports_);
  bool needs_actions_ = !is_for_validation_ && type_ != ModelType::kMarkovChain;
  bool rows_are_steps_ = false;  // though there is no next observation

  StepLog log_;
  Names actions_;  // with what stands for none
  Names episode_names_;
  std::vector<Rows> episodes_;
  std::optional<Jump> jump_;
  bool terminal_spares_cuts_ = false;
  std::vector<std::optional<uint32_t>> label_of_state_;
  MaskCheck masks_;
  std::set<std::string> warned_;
};

}  // namespace

StepLog ReadStepLog(const TableHeader& header, RowReader rows, ModelType type,
                    const std::string& source, LogUse use) {
  StepLogReader reader(header, type, source, use);
  while (const std::optional<TableRow> row = rows()) reader.Add(*row);
  return std::move(reader).Finish();
}

}  // namespace shieldsmith
