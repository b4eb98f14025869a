#include "engine/formats/step_log_file.h"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/formats/column_checks.h"
#include "engine/formats/episode_rows.h"
#include "engine/formats/log_checks.h"
#include "engine/formats/step_cells.h"
#include "engine/formats/step_reports.h"
#include "engine/formats/step_rewards.h"

namespace shieldsmith {
namespace {

constexpr const char* kWithEnvironments =
    "If several environments or runs count their own episodes, name the column that tells them "
    "apart with --columns env=NAME";

// What one row of a step log stands for.
enum class Layout : uint8_t {
  kTransitions,   // a state, an action and the next state
  kObservations,  // an observation and the action taken there; an episode's last row has no action
  kSteps,         // a step without its next state, which is enough only for a validation
};

class StepLogReader {
 public:
  StepLogReader(const TableHeader& header, ModelType type, const std::string& source, LogUse use)
      : header_(header),
        type_(type),
        source_(source),
        use_(use),
        cells_(WithOrigin({source, header.line}, [&] { return StepCells(header, use); })) {
    log_.has_label_column = cells_.Has(kLabel);
    log_.has_reports = use == kValidation && cells_.HasReports();
    if (use_ != kValidation &&
        (header.given.contains(kViolation) || header.given.contains(kCost))) {
      complaints_.Fail(header.line,
                       "only validate reads a column 'violation' or 'cost'; give the log labels");
    }
    if (use == kCertificate && cells_.HasReports()) {
      complaints_.Warn(
          header.line,
          "only validate reads a column 'violation' or 'cost'. Here a step violates only if its "
          "label breaks the spec, so check that the labels show every violation");
    }
    if (!cells_.Has(kAction) && NeedsActions()) {
      complaints_.Fail(header.line, "the header names no column 'action'" + TypeHint("mc"));
    }
    if (layout_ == kTransitions && type == ModelType::kMealy) {
      complaints_.Fail(
          header.line,
          "a Mealy machine's log has an action and its output in each row, and no next state");
    }
  }

  void Add(const TableRow& row) {
    if (row.line <= header_.line || std::ranges::equal(row.cells, header_.names)) return;
    if (IsCommentRow(row.cells) && row.cells.size() < header_.names.size()) return;
    if (row.cells.size() > header_.names.size()) {
      complaints_.Doubt(
          row.line, "this row has more cells than the header; quote those that hold a separator");
    }
    const Row step = WithOrigin({source_, row.line}, [&] { return Parse(row); });
    if (NeedsObservations() && !log_.has_label_column && IsMissingValue(log_.labels[step.label])) {
      complaints_.Doubt(row.line,
                        "an observation is missing here; fill it in, or add a column 'label'");
    }
    EpisodeRows& episode = *WithOrigin({source_, row.line}, [&] { return &Sort(row, step); });
    if (!episode.seed && !IsMissingValue(cells_.Text(row, kSeed))) {
      episode.seed = log_.seeds.Intern(cells_.Name(row, kSeed));
    }
    if (cells_.Has(kLength)) {
      episode.length =
          std::min<uint64_t>(ParseCount(cells_.Name(row, kLength)).value_or(0), UINT32_MAX);
    }
    column_checks_.Add(row, episode, log_);
    rewards_.Add(row);
  }

  StepLog Finish() && {
    if (sorter_.IsEmpty()) complaints_.Fail(header_.line, "there are no steps below this header");
    episodes_ = sorter_.Take();
    column_checks_.Conclude(log_, complaints_);
    CheckEpisodesAreToldApart();
    if (use_ == kValidation && layout_ == kObservations && RowsAreSteps()) layout_ = kSteps;
    if (log_.has_label_column || layout_ == kSteps) log_.labels.Intern("");
    if (layout_ == kTransitions && log_.has_label_column) FindLabelsOfStates();
    rows_are_episodes_ =
        use_ == kValidation && std::ranges::all_of(episodes_, &EpisodeRows::IsSummary);
    log_.episodes.reserve(episodes_.size());
    for (const EpisodeRows& episode : episodes_) AddEpisode(episode);
    if (type_ == ModelType::kMdp && layout_ == kObservations && !rows_are_episodes_) {
      for (const EpisodeRows& episode : episodes_) CheckLastAction(episode.rows.back());
    }
    if (has_step_) CheckStepNumbers(episodes_, cells_, log_, complaints_);
    if (const std::optional<size_t> line = sorter_.FindEarlyJump(episodes_)) {
      complaints_.Doubt(*line, EpisodeSorter::kUnmarkedJump);
    }
    // A validation needs no warning of early stops here: EpisodeJudge puts those episodes in doubt.
    if (cells_.MarksEnds() && use_ != kValidation) CheckStops(episodes_, log_, complaints_);
    log_.shows_states = type_ != ModelType::kMealy && cells_.Has(kObservation) && layout_ != kSteps;
    if (log_.shows_states) CheckNoResetIsLogged(log_, complaints_);
    log_.warnings = complaints_.Warnings();
    if (use_ != kValidation) {
      std::ranges::move(ActionWarnings(log_.actions), std::back_inserter(log_.warnings));
    }
    DescribeColumns();
    if (log_.has_reports) WriteReports(log_, episodes_, cells_.Has(kAction));
    std::move(rewards_).WriteTo(log_, episodes_);
    return std::move(log_);
  }

 private:
  using enum ColumnRole;
  using enum Layout;
  using enum LogUse;
  using Ending = StepLog::Ending;

  using Row = StepRow;
  using Rows = std::vector<Row>;

  // A validation can do without observations if labels or reports show the violations.
  bool NeedsObservations() const {
    return use_ != kValidation || !(log_.has_label_column || log_.has_reports);
  }
  bool NeedsActions() const { return use_ != kValidation && type_ != ModelType::kMarkovChain; }

  std::string TypeHint(std::string_view type) const {
    return use_ == kModel ? fmt::format("; is the type {}?", type) : "";
  }

  Row Parse(const TableRow& row) {
    const std::optional<double> number = ParseNumber(cells_.Name(row, kStep));
    // A first `step` that is no number may be a date, so the column is then not read as a counter.
    if (!number && !cells_.Has(kEpisode) && sorter_.IsEmpty()) has_step_ = false;
    if (!number && has_step_) {
      throw InputError("the step " + Quoted(cells_.Text(row, kStep)) + " is not a number");
    }
    Row step{.number = has_step_ ? *number : static_cast<double>(row.line), .line = row.line};
    step.state = StateOf(row, kObservation);
    if (layout_ == kTransitions) step.next = StateOf(row, kNextObservation);
    step.label = log_.has_label_column
                     ? log_.labels.Intern(LoggedLabel(cells_.Text(row, kLabel)))
                     : StateAsLabel(layout_ == kTransitions ? step.next : step.state);
    step.action = actions_.Intern(cells_.Name(row, kAction));
    step.is_terminal = cells_.Flag(row, kTerminal);
    step.is_truncated = cells_.Flag(row, kTruncated);
    step.is_done = cells_.Flag(row, kDone);
    if (log_.has_reports) step.report = ReportOfRow(header_, cells_, row);
    terminal_spares_cuts_ |= step.is_truncated && !step.is_terminal;
    if (use_ == kCertificate && cells_.Has(kActionMask) &&
        (layout_ == kTransitions || !IsMissingValue(actions_[step.action])) &&
        !masks_.Agrees(step.state, cells_.Mask(row), cells_.PlaceInMask(row))) {
      throw InputError(
          MaskCheck::Complaint(log_.states[step.state]) +
          ". Make what decides the mask a part of the state, as in --columns "
          "observation=A+B. A row's mask must be that of the state which it leaves. If it "
          "is the next state's or a shield's, leave it out with --columns action_mask=");
    }
    return step;
  }

  // Without a column of labels, a state's name is its label.
  uint32_t StateAsLabel(uint32_t state) {
    label_of_state_.resize(log_.states.Size());
    std::optional<uint32_t>& label = label_of_state_[state];
    if (!label) label = log_.labels.Intern(log_.states[state]);
    return *label;
  }

  EpisodeRows& Sort(const TableRow& row, const Row& step) {
    const bool has_environment = cells_.Has(kEnvironment);
    const std::string name = has_environment ? cells_.Name(row, kEnvironment) : "";
    const uint32_t environment = has_environment ? log_.environments.Intern(name) : 0;
    if (!cells_.Has(kEpisode)) return sorter_.AddInOrder(step, environment);
    const std::string episode = cells_.FilledName(row, kEpisode);
    return sorter_.AddByName(step, environment, has_environment ? name + '\n' + episode : episode);
  }

  void CheckEpisodesAreToldApart() {
    for (const EpisodeRows& episode : episodes_) {
      const auto twin = std::ranges::adjacent_find(episode.rows, {}, &Row::number);
      if (twin == episode.rows.end()) continue;
      complaints_.Fail(twin[1].line, fmt::format("line {} has the same episode and step. {}",
                                                 twin->line, kWithEnvironments));
    }
    const bool has_only_steps = !cells_.Has(kEpisode) && layout_ != kTransitions &&
                                !cells_.MarksEnds() && !cells_.Has(kTruncated);
    if (use_ == kValidation && has_only_steps &&
        (!sorter_.HasSeenStepsRestart() || cells_.Has(kLength))) {
      complaints_.Fail(
          header_.line,
          fmt::format("no column tells episodes apart. Add 'episode' or 'done'. If each row is a "
                      "whole episode, and tells of the violations of all its steps, say --columns "
                      "episode={}. Stable-Baselines3's Monitor writes only the last step's info",
                      header_.names[cells_.ColumnsOf(kStep).front()]));
    }
  }

  uint32_t StateOf(const TableRow& row, ColumnRole role) {
    if (!NeedsObservations()) return log_.states.Intern(cells_.Name(row, role));
    const std::string name = cells_.FilledName(row, role);
    if (IsElidedArray(name) && !(use_ == kModel && log_.has_label_column)) {
      throw InputError(
          "this observation has '...' in place of its middle, so different states would look "
          "alike. Log array.tolist(), or a name for each state");
    }
    return log_.states.Intern(name);
  }

  void DescribeColumns() {
    log_.tells_cuts = cells_.Has(kTruncated) || header_.given.contains(kTerminal);
    log_.marks_ends = cells_.MarksEnds() || cells_.Has(kTruncated) || rows_are_episodes_;
    log_.lacks_start_labels =
        layout_ == kSteps || (layout_ == kTransitions && log_.has_label_column);
    log_.lacks_last_observations = layout_ == kSteps && cells_.Has(kAction);

    StepLog::Columns& columns = log_.columns;
    const auto add = [&](ColumnRole role, std::vector<std::string>& names) {
      std::ranges::move(cells_.NamesOf(role), std::back_inserter(names));
    };
    if (log_.environments.Size() > 1) add(kEnvironment, columns.episodes);
    add(sorter_.HasSeenStepsRestart() ? kStep : kEpisode, columns.episodes);
    if (sorter_.HasSeenAJump()) add(kNextObservation, columns.episodes);
    for (const ColumnRole role : {kTerminal, kTruncated, kDone}) add(role, columns.ends);
    add(log_.has_label_column     ? kLabel
        : layout_ == kTransitions ? kNextObservation
                                  : kObservation,
        columns.labels);
    for (const ColumnRole role : {kViolation, kCost}) add(role, columns.reports);
    add(kReward, columns.rewards);
    add(kLength, rows_are_episodes_ ? columns.ends : columns.unused);
    if (use_ == kValidation) add(kActionMask, columns.unused);
    for (const size_t column : cells_.UnusedColumns()) {
      columns.unused.push_back(header_.names[column]);
    }
  }

  // Tells Layout::kSteps from Layout::kObservations in a log that has no next observations.
  bool RowsAreSteps() const {
    if (!cells_.Has(kAction)) {
      return log_.has_reports && !log_.has_label_column &&
             std::ranges::any_of(episodes_, &EpisodeRows::OpensWithSafeReport);
    }
    const bool takes_minus_one = std::ranges::any_of(episodes_, [&](const EpisodeRows& episode) {
      return std::any_of(episode.rows.begin(), episode.rows.end() - 1,
                         [&](const Row& step) { return actions_[step.action] == "-1"; });
    });
    return std::ranges::all_of(episodes_, [&](const EpisodeRows& episode) {
      return HasAction(episode.rows.back(), takes_minus_one);
    });
  }

  bool HasAction(const Row& last, bool takes_minus_one) const {
    const std::string& action = actions_[last.action];
    return !IsMissingValue(action) && (action != "-1" || takes_minus_one);
  }

  // Refuses an action in an episode's last row: its outcome, perhaps a violation, is not in the
  // log.
  void CheckLastAction(const Row& last) const {
    if (!HasAction(last, log_.actions.Contains("-1"))) return;
    complaints_.Fail(
        last.line,
        fmt::format("the action {} ends its episode with no observation after it. Add that as a "
                    "row or in a column 'next_observation', or leave an action empty that was not "
                    "taken{}",
                    Quoted(actions_[last.action]), TypeHint("smm")));
  }

  // A transition's label is that of its next state, so start states have none. This guesses each
  // state's label: the one that all transitions into the state share, or else the empty label.
  void FindLabelsOfStates() {
    const uint32_t empty = log_.labels.Find("");
    label_of_state_.resize(log_.states.Size());
    for (const EpisodeRows& episode : episodes_) {
      for (const Row& step : episode.rows) {
        std::optional<uint32_t>& label = label_of_state_[step.next];
        label = label.value_or(step.label) == step.label ? step.label : empty;
      }
    }
  }

  void AddEpisode(const EpisodeRows& episode) {
    const Rows& steps = episode.rows;
    // With a row per observation, the end flag may be in the last action's row, one before the
    // last.
    const size_t last_rows = layout_ != kObservations || type_ == ModelType::kMealy ? 1 : 2;
    Row flags{};
    for (size_t i = 0; i < steps.size(); ++i) {
      if (steps[i].Stops() && i + last_rows < steps.size()) {
        complaints_.Fail(steps[i + 1].line,
                         fmt::format("the episode goes on after its end in line {}. {}",
                                     steps[i].line, kWithEnvironments));
      }
      flags.is_terminal |= steps[i].is_terminal;
      flags.is_truncated |= steps[i].is_truncated;
      flags.is_done |= steps[i].is_done;
    }
    log_.episodes.push_back(
        {.arrivals =
             layout_ == kTransitions ? ArrivalsOfTransitions(steps) : ArrivalsOfSteps(steps),
         .ending = EndingOf(flags),
         .line = steps.front().line,
         .is_marked_as_over = flags.Stops() || (rows_are_episodes_ && !cells_.MarksEnds()),
         .is_marked_as_cut = flags.is_truncated && !flags.is_terminal,
         .environment = episode.environment,
         .seed = episode.seed,
         .unread_reports = episode.unread_reports,
         .summed_steps = rows_are_episodes_ ? episode.length : 0});
  }

  Ending EndingOf(const Row& flags) const {
    if (flags.is_terminal) {
      // If `terminal` is set at every truncation too, it means `done` and proves no termination.
      return flags.is_truncated && !terminal_spares_cuts_ ? Ending::kUntold : Ending::kTerminal;
    }
    if (cells_.Has(kTerminal)) return Ending::kCutShort;
    if (!cells_.Has(kDone) || flags.is_truncated) return Ending::kUntold;
    if (!flags.is_done) return Ending::kCutShort;
    return cells_.Has(kTruncated) ? Ending::kTerminal : Ending::kUntold;
  }

  uint32_t ActionOf(const Row& step) {
    const std::string& action = actions_[step.action];
    if (action.empty() && (NeedsActions() || (use_ == kValidation && cells_.Has(kAction)))) {
      complaints_.Fail(step.line, "this row has no action" + TypeHint(NameOf(type_)));
    }
    // "None" is accepted, since it may be the name of a no-op action.
    if (!action.empty() && action != "None" && IsMissingValue(action)) {
      complaints_.Doubt(step.line,
                        "the action " + Quoted(action) + " stands for a missing one; fill it in");
    }
    return log_.actions.Intern(action);
  }

  StepLog::Arrival Arrive(uint32_t action, uint32_t state, uint32_t label) const {
    const bool may_be_blank = log_.has_label_column || !NeedsObservations();
    return {action, state, label, !may_be_blank || !IsMissingValue(log_.labels[label])};
  }

  std::vector<StepLog::Arrival> ArrivalsOfTransitions(const Rows& steps) {
    const uint32_t start = steps.front().state;
    const uint32_t label = log_.has_label_column
                               ? label_of_state_[start].value_or(log_.labels.Find(""))
                               : StateAsLabel(start);
    std::vector<StepLog::Arrival> arrivals{
        {.action = 0, .state = start, .label = label, .is_label_told = !log_.has_label_column}};
    arrivals.reserve(steps.size() + 1);
    for (const Row& step : steps) {
      if (step.state != arrivals.back().state) {
        complaints_.Fail(
            step.line,
            fmt::format(
                "the step before this one led to {}, not to {}; a row is missing or out of order",
                Quoted(log_.states[arrivals.back().state]), Quoted(log_.states[step.state])));
      }
      arrivals.push_back(Arrive(ActionOf(step), step.next, step.label));
    }
    return arrivals;
  }

  // A row's action leads to the next row's observation. In a Mealy machine's log and in
  // Layout::kSteps, the action is paired with the observation of its own row instead.
  std::vector<StepLog::Arrival> ArrivalsOfSteps(const Rows& steps) {
    const bool tells_outputs = type_ == ModelType::kMealy || layout_ == kSteps;
    std::vector<StepLog::Arrival> arrivals{Arrive(0, steps.front().state, steps.front().label)};
    if (layout_ == kSteps) {
      arrivals[0] = {0, log_.states.Intern(""), log_.labels.Find("")};
      arrivals[0].is_label_told = false;
    }
    arrivals.reserve(steps.size() + (tells_outputs ? 1 : 0));
    for (size_t i = tells_outputs ? 0 : 1; i < steps.size(); ++i) {
      arrivals.push_back(
          Arrive(ActionOf(steps[tells_outputs ? i : i - 1]), steps[i].state, steps[i].label));
    }
    return arrivals;
  }

  const TableHeader& header_;
  ModelType type_;
  const std::string& source_;
  LogUse use_;
  StepCells cells_;
  StepRewards rewards_{header_, cells_, source_};
  Layout layout_ = cells_.LinksRows() ? kTransitions : kObservations;  // Finish may find kSteps
  bool has_step_ = cells_.Has(kStep);
  bool rows_are_episodes_ = false;  // each row sums up a whole episode, in any layout

  LogComplaints complaints_{source_, use_};
  ColumnChecks column_checks_{header_, cells_, use_};
  EpisodeSorter sorter_{cells_.LinksRows()};

  StepLog log_;
  Names actions_;  // every action cell, including those that mean "no action"
  std::vector<EpisodeRows> episodes_;
  bool terminal_spares_cuts_ = false;  // some row is truncated and not terminal
  std::vector<std::optional<uint32_t>> label_of_state_;
  MaskCheck masks_;
};

}  // namespace

StepLog ReadStepLog(const TableHeader& header, RowReader rows, ModelType type,
                    const std::string& source, LogUse use) {
  StepLogReader reader(header, type, source, use);
  while (const std::optional<TableRow> row = rows()) reader.Add(*row);
  return std::move(reader).Finish();
}

}  // namespace shieldsmith
