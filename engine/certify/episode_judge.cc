#include "engine/certify/episode_judge.h"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <set>
#include <utility>

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/certify/log_gaps.h"
#include "engine/spec/spec_warnings.h"

namespace shieldsmith {
namespace {

constexpr ptrdiff_t kEpisodesThatShowATimeLimit = 3;
constexpr const char* kNoNamedLabels =
    "there are no labels with names, so the formula could see no violation. Give it such labels, "
    "or report truth values as 'violation' (in a log, --columns violation=NAME)";

// Whether a label is blank, a truth value or numbers, and so no name that a formula could use.
bool IsBareValue(std::string_view name) {
  return ParseTruth(name).has_value() ||
         (std::ranges::any_of(name, IsDigit) &&
          name.find_first_not_of("0123456789+-.eE,()[] ") == std::string_view::npos);
}

// Whether the formula can match no label, because it names words and the labels are bare values.
bool MissesAllLabels(const Formula& formula, const StepLog& log) {
  const bool are_all_blank = log.labels.Size() == 1 && log.labels.Contains("");
  return !(are_all_blank && log.has_label_column) &&
         std::ranges::all_of(log.labels.List(), IsBareValue) &&
         std::ranges::none_of(formula.propositions, [&](const std::string& name) {
           return IsBareValue(name) || log.labels.Contains(name);
         });
}

}  // namespace

void Findings::ReviewLabels(const Formula& formula, const std::vector<std::string>& labels) {
  std::vector<std::string> near_misses = NearMissWarnings(formula, labels);
  if (!near_misses.empty()) objection = "a label is spelled almost as a proposition of the spec";
  std::ranges::move(near_misses, std::back_inserter(warnings));
  const Monitor monitor(formula, labels);
  for (const std::string& name : monitor.UnknownPropositions()) {
    warnings.push_back(fmt::format(
        "unknown proposition {}: no label has had it. If no label can, no violation can show, and "
        "this verdict means nothing. Check the spec against the labels",
        Quoted(name)));
  }
}

void EpisodeJudge::Occurrences::Add(const StepLog::Episode& episode) {
  if (count++ > 0 && episode.line >= line) return;
  line = episode.line;
  steps = episode.Duration();
}

EpisodeJudge::EpisodeJudge(const StepLog& log, const std::optional<std::string>& spec,
                           std::optional<uint64_t> steps)
    : log_(log),
      is_being_played_(log.episodes.empty()),
      steps_(steps),
      endings_(log),
      tells_ends_(log.marks_ends || steps.has_value() || !log.final_states.empty()),
      warnings_(endings_.Warnings(0)) {
  if (spec) {
    TakeFormula(*spec);
  } else if (!log.has_reports) {
    throw InputError(
        "the log has no column 'violation' or 'cost', so say with --spec what must hold");
  } else if (log.has_label_column) {
    warnings_.emplace_back(
        "without --spec the labels are not read, and only 'violation' and 'cost' count");
  }
  if (!tells_ends_) {
    warnings_.emplace_back(
        "no column tells where episodes end, so each is taken as whole. One that lost its last "
        "rows hides its risk. Add the columns 'terminal' and 'truncated', or give --steps and "
        "--ends");
  }
  for (const StepLog::Episode& episode : log.episodes) {
    longest_ = std::max(longest_, episode.Duration());
  }
  stop_at_one_length_ = std::ranges::count(log.episodes, longest_, &StepLog::Episode::Duration) >=
                        kEpisodesThatShowATimeLimit;
}

void EpisodeJudge::TakeFormula(const std::string& spec) {
  Formula formula = ParseFormula(spec);
  if (!is_being_played_ && MissesAllLabels(formula, log_)) {
    if (!log_.has_reports || log_.has_label_column) throw InputError(kNoNamedLabels);
    warnings_.emplace_back(
        "the log has no labels for --spec to read, so only 'violation' and 'cost' count");
    return;
  }
  if (log_.lacks_last_observations && !(log_.has_label_column && log_.has_transition_labels)) {
    throw InputError(
        "each episode ends with an action that has no observation after it, so the formula would "
        "miss where that led. Add that as a row or in a column 'next_observation'. If a row's "
        "label tells what its action led to, say --transition-labels");
  }
  CheckLabelsAreOfArrivals(log_);
  if (is_being_played_) {
    monitor_.emplace(formula);
  } else {
    monitor_.emplace(formula, log_.labels.List());
    labels_in_monitor_ = log_.labels.Size();
  }
  labels_.emplace(log_, *monitor_);
  formula_ = std::move(formula);
}

JudgedEpisode EpisodeJudge::Judge(const StepLog::Episode& episode) {
  if (episode.IsFragment()) {
    RefuseFragment(episode.line,
                   longest_ > 1
                       ? "which may have violated"
                       : "unless each row is a whole one, with its steps in --columns length=NAME");
  }
  if (steps_ && episode.Duration() > *steps_ && !is_being_played_) {
    throw InputError(fmt::format(
        "the episode in line {} takes {} steps, but --steps says {}. Leave out --steps, or the "
        "later rows. If that is the time limit, remove the rows of automatic resets",
        episode.line, episode.Duration(), *steps_));
  }
  while (monitor_ && labels_in_monitor_ < log_.labels.Size()) {
    monitor_->AddLabel(log_.labels[labels_in_monitor_++]);
  }
  ++judged_;
  longest_ = std::max(longest_, episode.Duration());
  JudgedEpisode judged{.outcome = OutcomeOf(episode),
                       .is_finished = IsFinished(episode),
                       .steps = episode.Duration(),
                       .line = episode.line};
  for (const StepLog::Arrival& arrival : episode.arrivals) judged.reward += arrival.reward;
  safe_ += judged.outcome == EpisodeOutcome::kSafe ? 1 : 0;
  for (uint32_t column = 0; column < log_.unread_reports.size(); ++column) {
    const bool is_set = (episode.unread_reports >> column & 1) != 0;
    if (is_set && judged.outcome == EpisodeOutcome::kSafe) unread_reports_[column].Add(episode);
  }
  return judged;
}

EpisodeOutcome EpisodeJudge::OutcomeOf(const StepLog::Episode& episode) {
  using enum EpisodeOutcome;
  if (episode.report == StepLog::Report::kViolation) return kViolation;
  EpisodeOutcome outcome = monitor_ ? ByLabels(episode) : kSafe;
  if (outcome == kViolation) return kViolation;
  if (episode.report == StepLog::Report::kMissing) outcome = Doubt(Flaw::kBlankReport, episode);
  return std::max(outcome, ByLength(episode));
}

// An episode that a time limit cut off says nothing about later steps, so it is in doubt if it is
// shorter than the horizon that the verdict must cover.
EpisodeOutcome EpisodeJudge::ByLength(const StepLog::Episode& episode) {
  if (!IsFinished(episode)) return Doubt(Flaw::kUnfinished, episode);
  if (!episode.is_marked_as_cut && !MayBeCut(episode)) return EpisodeOutcome::kSafe;
  if (steps_ && episode.Duration() < *steps_) {
    return Doubt(episode.is_marked_as_cut ? Flaw::kCutTooSoon : Flaw::kMayBeCutTooSoon, episode);
  }
  cuts_[episode.Duration()].Add(episode);
  return EpisodeOutcome::kSafe;
}

bool EpisodeJudge::IsFinished(const StepLog::Episode& episode) const {
  if (!tells_ends_) return episode.Duration() > 0;
  return episode.is_marked_as_over || endings_.Ends(episode) == true ||
         episode.Duration() == steps_;
}

bool EpisodeJudge::MayBeCut(const StepLog::Episode& episode) const {
  if (!stop_at_one_length_ || episode.Duration() < longest_) return false;
  const bool is_told_to_end = log_.tells_cuts && episode.ending == StepLog::Ending::kTerminal;
  return !is_told_to_end && endings_.Ends(episode) != true;
}

EpisodeOutcome EpisodeJudge::ByLabels(const StepLog::Episode& episode) {
  const StepLog::Arrival& start = episode.arrivals.front();
  const std::set<uint32_t> at_start = labels_->MonitorStatesAtStart(start);
  const bool is_unseen =
      !start.is_label_told && (log_.has_transition_labels || !labels_->HasLabel(start.state));
  bool may_violate = false;
  bool must_violate = true;
  bool has_blank = IsMissing(start) && !log_.lacks_start_labels;
  const bool knows_memory = !has_blank;
  for (uint32_t monitor_state : at_start) {
    bool violates = monitor_state == monitor_->Violated();
    bool surely = violates && !is_unseen && knows_memory;
    bool is_sure = knows_memory || monitor_->IsInvariant();
    for (size_t i = 1; i < episode.arrivals.size(); ++i) {
      monitor_state = monitor_->Next(monitor_state, episode.arrivals[i].label);
      if (IsMissing(episode.arrivals[i])) {
        has_blank = true;
        is_sure = monitor_->IsInvariant();
      } else if (monitor_state == monitor_->Violated()) {
        violates = true;
        surely |= is_sure;
      }
    }
    may_violate |= violates;
    must_violate &= surely;
  }
  if (must_violate) return EpisodeOutcome::kViolation;
  if (has_blank) return Doubt(Flaw::kBlankLabel, episode);
  if (may_violate) return Doubt(Flaw::kRiskyStart, episode);
  if (is_unseen && !log_.has_transition_labels) flaws_[Flaw::kUnseenStart].Add(episode);
  return EpisodeOutcome::kSafe;
}

bool EpisodeJudge::IsMissing(const StepLog::Arrival& arrival) const {
  return !arrival.is_label_told && !log_.has_transition_labels;
}

EpisodeOutcome EpisodeJudge::Doubt(Flaw flaw, const StepLog::Episode& episode) {
  flaws_[flaw].Add(episode);
  return EpisodeOutcome::kInDoubt;
}

Findings EpisodeJudge::Conclude() const {
  Findings findings{warnings_, std::nullopt, steps_};
  std::vector<std::string>& warnings = findings.warnings;
  if (formula_) {
    if (MissesAllLabels(*formula_, log_)) throw InputError(kNoNamedLabels);
    findings.ReviewLabels(*formula_, log_.labels.List());
    if (auto expiry = ExpiryWarning(*formula_)) warnings.push_back(std::move(*expiry));
    if (!log_.has_label_column && !monitor_->UnknownPropositions().empty()) {
      warnings.emplace_back(
          "the formula reads the observations, as no column is called 'label'. Name one with "
          "--columns label=NAME");
    }
  }
  for (const auto& [flaw, found] : flaws_) warnings.push_back(Describe(flaw, found));
  if (!cuts_.empty() && !steps_) {
    const auto& [shortest, found] = *cuts_.begin();
    findings.steps = shortest;
    Occurrences early = found;
    for (const auto& [steps, later] : cuts_) {
      early.count += steps > shortest && steps < longest_ ? later.count : 0;
    }
    if (shortest < longest_) {
      warnings.push_back(Describe(
          early, fmt::format("they are marked as cut short, though others take up to {} steps. So "
                             "the verdict covers {} steps, or episodes that are cut alike",
                             longest_, shortest)));
    }
  }
  for (const auto& [column, found] : unread_reports_) {
    const StepLog::UnreadReport& report = log_.unread_reports[column];
    // A column that is set in every row is more likely a limit or a weight than a violation flag.
    if (!report.is_ever_clear && found.count == safe_) continue;
    warnings.push_back(Describe(
        found,
        fmt::format("they count as safe, but {} is not read and may tell of a violation. If "
                    "it does, {}",
                    Quoted(report.name),
                    is_being_played_
                        ? "report it as info['violation']"
                        : "log it as a column, and name that with --columns violation=NAME")));
  }
  return findings;
}

std::string EpisodeJudge::Describe(const Occurrences& found, std::string_view what) const {
  return fmt::format("{} of {} episodes, first in {} {}: {}", found.count, judged_,
                     is_being_played_ ? "episode" : "line", found.line, what);
}

std::string EpisodeJudge::Describe(Flaw flaw, const Occurrences& found) const {
  const auto doubt = [&](std::string_view cause, std::string_view remedy) {
    return Describe(found, fmt::format("{}, so they never count as safe. {}", cause, remedy));
  };
  switch (flaw) {
    case Flaw::kUnfinished:
      return doubt(
          "they stop with no end or time limit marked",
          found.steps < longest_
              ? "Play each episode to its end, and mark that in 'terminal' or 'truncated'"
              : fmt::format("Mark those in the columns 'terminal' and 'truncated'. That one "
                            "takes {0} steps; if that is the time limit, say --steps {0}",
                            found.steps));
    case Flaw::kCutTooSoon:
      return doubt(
          fmt::format(
              "they are cut before the {} steps that the verdict is to cover, that one after {}",
              steps_.value_or(0), found.steps),
          "Raise the time limit");
    case Flaw::kMayBeCutTooSoon:
      return doubt(fmt::format("they all stop after {} steps, which may be a time limit below {}",
                               found.steps, steps_.value_or(0)),
                   "Mark an end in a column 'terminal' alone, and a time limit in 'truncated'");
    case Flaw::kBlankLabel:
      return doubt("a label is missing",
                   "If a blank one means that nothing holds, say --transition-labels");
    case Flaw::kBlankReport:
      return doubt("a 'violation' or a 'cost' is missing", "Fill it in at each step");
    case Flaw::kRiskyStart:
      return doubt(
          "the start has no label, and may violate",
          "Log a row for each observation. If labels belong to steps, say --transition-labels");
    case Flaw::kUnseenStart:
      return Describe(found,
                      "the log never shows the label of their start, so no proposition is taken to "
                      "hold there. Log a row for each observation, or say --transition-labels");
  }
  return "";
}

}  // namespace shieldsmith
