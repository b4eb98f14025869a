#include "engine/online/live_validation.h"

#include <algorithm>
#include <iterator>

#include "engine/base/error.h"
#include "engine/certify/independence.h"
#include "engine/formats/step_reports.h"

namespace shieldsmith {
namespace {

// An agent that is far over the risk shows that sooner, even if its other episodes are in doubt.
constexpr uint64_t kEpisodesBeforeGivingUp = 1000;

StepLog LogToBePlayed(bool has_labels) {
  StepLog log;
  log.states.Intern("");
  log.marks_ends = log.has_reports = true;
  log.has_label_column = has_labels;
  return log;
}

const LogValidationOptions& CheckedOptions(const LogValidationOptions& options) {
  options.Validate();
  return options;
}

}  // namespace

LiveValidation::LiveValidation(const LogValidationOptions& options, uint64_t max_episodes)
    : options_(CheckedOptions(options)),
      max_episodes_(max_episodes),
      log_(LogToBePlayed(options.spec.has_value())),
      judge_(log_, options.spec, options.time_limit),
      builder_(options.risk, options.confidence, max_episodes) {}

bool LiveValidation::ReadsKey(std::string_view key) {
  return RoleOfReport(key).has_value() || MayTellOfViolations(key);
}

void LiveValidation::Add(std::string_view label, std::span<const Entry> info, double reward) {
  const bool is_start = episode_.arrivals.empty();
  size_t reports = 0;
  for (const auto& [key, cell] : info) {
    const std::optional<ColumnRole> role = RoleOfReport(key);
    if (!role) {
      episode_.unread_reports |= NoteUnreadReport(key, cell, log_);
      continue;
    }
    if (role == ColumnRole::kCost) episode_.unread_reports |= NoteNegativeCost(key, cell, log_);
    report_keys_.Intern(key);
    const StepLog::Report report = ReportOfCell(cell, *role, key);
    if (report == StepLog::Report::kViolation) episode_.report = report;
    reports += report == StepLog::Report::kMissing ? 0 : 1;
  }
  if (!is_start) fewest_reports_ = std::min(fewest_reports_, reports);
  episode_.arrivals.push_back({0, 0, log_.labels.Intern(label), true, reward});
}

bool LiveValidation::EndEpisode(bool is_cut) {
  if (fewest_reports_ < std::max<size_t>(report_keys_.Size(), options_.spec ? 0 : 1)) {
    episode_.report = std::max(episode_.report, StepLog::Report::kMissing);
  }
  episode_.line = ++episodes_;
  episode_.is_marked_as_over = true;
  episode_.is_marked_as_cut = is_cut;
  const bool is_decided = builder_.Add(judge_.Judge(episode_));
  episode_ = {};
  fewest_reports_ = SIZE_MAX;
  return is_decided || episodes_ >= max_episodes_ ||
         (episodes_ >= kEpisodesBeforeGivingUp && builder_.IsHopeless());
}

void LiveValidation::ReviewLabels(const std::string& spec, const std::vector<std::string>& labels) {
  of_wrappers_.ReviewLabels(ParseFormula(spec), labels);
}

LogVerdict LiveValidation::Conclude(size_t reseeded, size_t watched) const {
  if (!options_.spec && report_keys_.Size() == 0) {
    throw InputError(
        "no info has a 'violation' or a 'cost', so a violation would not show. Report one of them "
        "at each step, or say what violates with spec= and abstraction=");
  }
  Findings findings = judge_.Conclude();
  std::ranges::copy(of_wrappers_.warnings, std::back_inserter(findings.warnings));
  if (of_wrappers_.objection) findings.objection = of_wrappers_.objection;
  if (auto warning = RepeatedSeedWarning(reseeded, watched)) findings.warnings.push_back(*warning);
  return builder_.Conclude(std::move(findings));
}

}  // namespace shieldsmith
