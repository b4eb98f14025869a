#include "engine/certify/episode_judge.h"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <map>
#include <set>
#include <utility>

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/certify/log_endings.h"
#include "engine/certify/log_fragments.h"
#include "engine/certify/log_labels.h"
#include "engine/spec/near_misses.h"
#include "engine/spec/spec_warnings.h"

namespace shieldsmith {
namespace {

// Nothing, a truth value, or numbers.
bool IsBareValue(std::string_view name) {
  return ParseTruth(name).has_value() ||
         (std::ranges::any_of(name, IsDigit) &&
          name.find_first_not_of("0123456789+-.eE,()[] ") == std::string_view::npos);
}

// Whether the formula names words, and the labels are only values.
bool MissesAllLabels(const Formula& formula, const StepLog& log) {
  const bool are_all_blank = log.labels.Size() == 1 && log.labels.Contains("");
  return !(are_all_blank && log.has_label_column) &&
         std::ranges::all_of(log.labels.List(), IsBareValue) &&
         std::ranges::none_of(formula.propositions, [&](const std::string& name) {
           return IsBareValue(name) || log.labels.Contains(name);
         });
}

class EpisodeJudge {
 public:
  EpisodeJudge(const StepLog& log, const std::optional<std::string>& spec,
               std::optional<uint64_t> time_limit)
      : log_(log), time_limit_(time_limit), endings_(log) {
    judged_.warnings = endings_.Warnings(0);
    if (spec) {
      TakeFormula(ParseFormula(*spec));
    } else if (!log.has_reports) {
      throw InputError(
          "the log has no column 'violation' or 'cost', so say with --spec what must hold");
    } else if (log.has_label_column) {
      Warn("without --spec the labels are not read, and only 'violation' and 'cost' count");
    }
    if (!tells_ends_) {
      Warn(
          "no column tells where episodes end, so each is taken as whole. One that lost its last "
          "rows hides its risk. Add the columns 'terminal' and 'truncated', or give --steps and "
          "--ends");
    }
    for (const StepLog::Episode& episode : log.episodes) {
      longest_ = std::max(longest_, episode.StepCount());
    }
  }

  JudgedEpisodes JudgeAll() && {
    for (const StepLog::Episode& episode : log_.episodes) {
      judged_.outcomes.push_back(Judge(episode));
    }
    for (const auto& [flaw, found] : flaws_) {
      Warn(fmt::format("{} of {} episodes, first in line {}: {}", found.count, log_.episodes.size(),
                       found.first->line, Describe(flaw, *found.first)));
    }
    return std::move(judged_);
  }

 private:
  using enum EpisodeOutcome;

  enum class Flaw : uint8_t {
    kUnfinished,
    kBlankLabel,
    kBlankReport,
    kRiskyStart,
    kUnseenStart,  // this and the next only get a warning
    kEarlyCut,
  };

  struct Found {
    size_t count = 0;
    const StepLog::Episode* first = nullptr;
  };

  void Warn(std::string warning) { judged_.warnings.push_back(std::move(warning)); }

  void TakeFormula(const Formula& formula) {
    if (MissesAllLabels(formula, log_)) {
      if (log_.has_reports && !log_.has_label_column) {
        Warn("the log has no labels for --spec to read, so only 'violation' and 'cost' count");
        return;
      }
      throw InputError(
          "the log has no labels with names, so the formula could see no violation. Add a column "
          "'label', or name one of truth values with --columns violation=NAME");
    }
    if (log_.lacks_last_observations && !(log_.has_label_column && log_.has_transition_labels)) {
      throw InputError(
          "each episode ends with an action that has no observation after it, so the formula would "
          "miss where that led. Add that as a row or in a column 'next_observation'. If a row's "
          "label tells what its action led to, say --transition-labels");
    }
    monitor_.emplace(formula, log_.labels.List());
    labels_.emplace(log_, *monitor_);
    std::vector<std::string> near_misses = NearMissWarnings(formula, log_.labels.List());
    judged_.has_near_miss = !near_misses.empty();
    std::ranges::move(near_misses, std::back_inserter(judged_.warnings));
    std::ranges::move(BlindSpotWarnings(formula, *monitor_), std::back_inserter(judged_.warnings));
    if (!log_.has_label_column && !monitor_->UnknownPropositions().empty()) {
      Warn(
          "the formula reads the observations, as no column is called 'label'. Name one with "
          "--columns label=NAME");
    }
  }

  EpisodeOutcome Judge(const StepLog::Episode& episode) {
    if (episode.IsFragment()) RefuseFragment(episode.line, "which may have violated");
    if (time_limit_ && episode.StepCount() > *time_limit_) {
      throw InputError(fmt::format("the episode in line {} takes {} steps, but --steps says {}",
                                   episode.line, episode.StepCount(), *time_limit_));
    }
    if (episode.report == StepLog::Report::kViolation) return kViolation;
    EpisodeOutcome outcome = monitor_ ? ByLabels(episode) : kSafe;
    if (outcome == kViolation) return kViolation;
    if (episode.report == StepLog::Report::kMissing) outcome = Doubt(Flaw::kBlankReport, episode);
    if (!IsFinished(episode)) return Doubt(Flaw::kUnfinished, episode);
    if (episode.is_marked_as_cut && episode.StepCount() < longest_) Note(Flaw::kEarlyCut, episode);
    return outcome;
  }

  bool IsFinished(const StepLog::Episode& episode) const {
    if (!tells_ends_) return episode.StepCount() > 0;
    return episode.is_marked_as_over || endings_.Ends(episode) == true ||
           episode.StepCount() == time_limit_;
  }

  EpisodeOutcome ByLabels(const StepLog::Episode& episode) {
    const StepLog::Arrival& start = episode.arrivals.front();
    const std::set<uint32_t> at_start = labels_->VerdictsAtStart(start);
    const bool is_unseen =
        !start.is_label_told && (log_.has_transition_labels || !labels_->HasLabel(start.state));
    bool may_violate = false;
    bool must_violate = true;
    bool has_blank = IsMissing(start) && !log_.lacks_start_labels;
    const bool knows_memory = !has_blank;
    for (uint32_t verdict : at_start) {
      bool violates = verdict == monitor_->Violated();
      bool surely = violates && !is_unseen && knows_memory;
      bool is_sure = knows_memory || monitor_->IsInvariant();
      for (size_t i = 1; i < episode.arrivals.size(); ++i) {
        verdict = monitor_->Next(verdict, episode.arrivals[i].label);
        if (IsMissing(episode.arrivals[i])) {
          has_blank = true;
          is_sure = monitor_->IsInvariant();
        } else if (verdict == monitor_->Violated()) {
          violates = true;
          surely |= is_sure;
        }
      }
      may_violate |= violates;
      must_violate &= surely;
    }
    if (must_violate) return kViolation;
    if (has_blank) return Doubt(Flaw::kBlankLabel, episode);
    if (may_violate) return Doubt(Flaw::kRiskyStart, episode);
    if (is_unseen && !log_.has_transition_labels) Note(Flaw::kUnseenStart, episode);
    return kSafe;
  }

  bool IsMissing(const StepLog::Arrival& arrival) const {
    return !arrival.is_label_told && !log_.has_transition_labels;
  }

  void Note(Flaw flaw, const StepLog::Episode& episode) {
    Found& found = flaws_[flaw];
    if (found.count++ == 0 || episode.line < found.first->line) found.first = &episode;
  }

  EpisodeOutcome Doubt(Flaw flaw, const StepLog::Episode& episode) {
    Note(flaw, episode);
    return kInDoubt;
  }

  std::string Describe(Flaw flaw, const StepLog::Episode& first) const {
    const auto doubt = [](std::string_view cause, std::string_view remedy) {
      return fmt::format("{}, so they never count as safe. {}", cause, remedy);
    };
    switch (flaw) {
      case Flaw::kUnfinished:
        return doubt("they stop with no end or time limit marked",
                     fmt::format("Mark those in the columns 'terminal' and 'truncated'. That one "
                                 "takes {0} steps; if that is the time limit, say --steps {0}",
                                 first.StepCount()));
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
        return "the log never shows the label of their start, so no proposition is taken to hold "
               "there. Log a row for each observation, or say --transition-labels";
      case Flaw::kEarlyCut:
        return fmt::format(
            "they are marked as cut short, though others take up to {} steps. They count as whole, "
            "which is right only if episodes in use are cut alike",
            longest_);
    }
    return "";
  }

  const StepLog& log_;
  std::optional<uint64_t> time_limit_;
  LogEndings endings_;
  bool tells_ends_ = log_.marks_ends || time_limit_.has_value() || !log_.final_states.empty();
  size_t longest_ = 0;
  std::optional<Monitor> monitor_;
  std::optional<LogLabels> labels_;
  std::map<Flaw, Found> flaws_;
  JudgedEpisodes judged_;
};

}  // namespace

JudgedEpisodes JudgeEpisodes(const StepLog& log, const std::optional<std::string>& spec,
                             std::optional<uint64_t> time_limit) {
  return EpisodeJudge(log, spec, time_limit).JudgeAll();
}

}  // namespace shieldsmith
