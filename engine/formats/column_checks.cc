#include "engine/formats/column_checks.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <iterator>
#include <utility>

#include "engine/base/csv.h"
#include "engine/base/text.h"
#include "engine/formats/step_reports.h"

namespace shieldsmith {
namespace {

constexpr size_t kMostParallelEnvironments = size_t{1} << 17;

// Whether two cells surely name different actions. "left" and "0" may be the same action.
bool AreOtherActions(const std::string& a, const std::string& b) {
  return a != b && !IsMissingValue(a) && !IsMissingValue(b) &&
         ParseNumber(a).has_value() == ParseNumber(b).has_value();
}

bool IsNextLabel(std::string_view name) {
  std::string letters = Lowercase(name);
  std::erase_if(letters, [](char c) { return !IsLetter(c); });
  return letters == "nextlabel" || letters == "nextlabels" || letters == "labelnext" ||
         letters == "newlabel" || letters == "nextinfolabel";
}

}  // namespace

ColumnChecks::ColumnChecks(const TableHeader& header, const StepCells& cells, LogUse use)
    : header_(header),
      cells_(cells),
      unused_(cells.UnusedColumns()),
      may_trail_(!cells.LinksRows()) {
  using enum ColumnRole;
  const bool names_reports = header.given.contains(kViolation) || header.given.contains(kCost);
  for (const size_t column : unused_) {
    const bool is_suspect = use == LogUse::kValidation && MayTellOfViolations(header.names[column]);
    if (is_suspect && !names_reports) unread_reports_.push_back(column);
  }
  if (use == LogUse::kValidation) costs_ = cells.ColumnsOf(kCost);
  if (use == LogUse::kCertificate) {
    for (const ColumnRole role : {kViolation, kCost}) {
      std::ranges::copy(cells.ColumnsOf(role), std::back_inserter(unread_reports_));
    }
  }
  if (cells.Has(kEpisode) || cells.LinksRows() || header.given.contains(kEnvironment)) return;
  for (const size_t column : cells.ColumnsOf(kSeed)) cycles_.push_back({column});
  for (const size_t column : unused_) cycles_.push_back({column});
}

void ColumnChecks::Add(const TableRow& row, EpisodeRows& episode, StepLog& log) {
  for (const size_t column : unread_reports_) {
    episode.unread_reports |= NoteUnreadReport(header_.names[column], CellAt(row, column), log);
  }
  for (const size_t column : costs_) {
    episode.unread_reports |= NoteNegativeCost(header_.names[column], CellAt(row, column), log);
  }
  for (auto cycle = cycles_.begin(); cycle != cycles_.end();) {
    cycle = GoesOn(*cycle, CellAt(row, cycle->column)) ? cycle + 1 : cycles_.erase(cycle);
  }
  follows_an_end_ = episode.rows.back().Stops();
  ++rows_;
  if (cells_.Has(ColumnRole::kTakenAction)) CompareActions(row, episode.id);

  const std::string_view state = cells_.Text(row, ColumnRole::kObservation);
  if (!state_with_point_ && state.ends_with(".000") && MayGroupThousands(state, '.')) {
    state_with_point_ = row.line;
  }
  has_state_without_point_ = has_state_without_point_ || ParseCount(state).has_value();
}

bool ColumnChecks::GoesOn(Cycle& cycle, std::string_view cell) const {
  std::vector<std::string>& round = cycle.round;
  const bool begins_a_round = !round.empty() && cell == round.front();
  cycle.is_round_closed |= begins_a_round;
  cycle.ends_within_a_round |= follows_an_end_ && !begins_a_round;
  if (cycle.is_round_closed) return round.size() > 1 && cell == round[rows_ % round.size()];
  if (!round.empty() && cell == round.back()) return false;
  round.emplace_back(cell);
  return round.size() <= kMostParallelEnvironments;
}

void ColumnChecks::CompareActions(const TableRow& row, uint32_t episode) {
  std::string action = cells_.Name(row, ColumnRole::kAction);
  const std::string taken = LoggedName(cells_.Text(row, ColumnRole::kTakenAction));
  if (!replaced_action_ && AreOtherActions(action, taken)) replaced_action_ = row.line;
  if (!may_trail_) return;
  last_actions_.resize(std::max<size_t>(last_actions_.size(), episode + 1));
  const std::string before = std::exchange(last_actions_[episode], std::move(action));
  may_trail_ = before.empty() ? IsMissingValue(taken) : !AreOtherActions(before, taken);
}

// Checks logs of auto-resetting environments. In a step where Gymnasium gives a `final_obs`, `info`
// belongs to the reset, so the last step's label or cost may be lost. Stable-Baselines3 keeps the
// step's own `info` beside its `terminal_observation`, and needs no check.
void ColumnChecks::CheckFinalValues(LogComplaints& complaints) const {
  using enum ColumnRole;
  const auto final = std::ranges::find_if(header_.names, [](const std::string& name) {
    return RoleOfFinalValue(name) == kNextObservation && !name.ends_with("terminal_observation");
  });
  if (final == header_.names.end()) return;
  const auto is_settled = [&](ColumnRole role) {
    return header_.given.contains(role) || !cells_.FinalColumnsOf(role).empty();
  };
  const auto doubt = [&](ColumnRole role, std::string_view key) {
    if (!cells_.Has(role)) return;
    complaints.Doubt(
        header_.line,
        fmt::format("{0} shows that the environment resets itself in an episode's last step, so "
                    "that step's {1} may be the reset's. Log 'final_info.{1}' too. If it is the "
                    "step's own, say --columns {1}={2}",
                    Quoted(*final), key, fmt::join(cells_.NamesOf(role), "+")));
  };
  if (!is_settled(kLabel)) doubt(kLabel, "label");
  if (complaints.Use() != LogUse::kValidation || is_settled(kViolation) || is_settled(kCost)) {
    return;
  }
  doubt(kViolation, "violation");
  doubt(kCost, "cost");
}

void ColumnChecks::Conclude(const StepLog& log, LogComplaints& complaints) const {
  CheckFinalValues(complaints);
  const auto doubt = [&](size_t line, size_t column,
                         fmt::format_string<std::string, std::string> cause) {
    complaints.Doubt(line, fmt::format(cause, Quoted(header_.names[column]),
                                       std::string(header_.names[column])));
  };
  for (const Cycle& cycle : cycles_) {
    const bool takes_turns =
        cycle.is_round_closed && cycle.ends_within_a_round && rows_ >= 2 * cycle.round.size();
    if (!takes_turns || log.environments.Size() > 1) continue;
    doubt(header_.line, cycle.column,
          "the column {} goes round and round, as if parallel environments wrote in turn. If so, "
          "say --columns env={}. Else add a column 'episode'");
  }
  if (replaced_action_ && !may_trail_) {
    doubt(*replaced_action_, cells_.ColumnsOf(ColumnRole::kTakenAction).front(),
          "{} differs from the action here, as if a shield had replaced that. Name the one that "
          "was taken, as in --columns action={}");
  }
  for (const size_t column : unused_) {
    if (!cells_.LinksRows() || header_.given.contains(ColumnRole::kLabel) ||
        !IsNextLabel(header_.names[column])) {
      continue;
    }
    doubt(header_.line, column,
          "a transition's label is that of the state arrived in. If {} has that, say --columns "
          "label={}");
  }
  if (state_with_point_ && has_state_without_point_ && complaints.Use() != LogUse::kValidation) {
    complaints.Doubt(
        *state_with_point_,
        "the point in this state may group thousands, as other states have none. Write it without");
  }
}

}  // namespace shieldsmith
