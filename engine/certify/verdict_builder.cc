#include "engine/certify/verdict_builder.h"

#include <fmt/format.h>

#include <algorithm>
#include <span>
#include <utility>

#include "engine/certify/independence.h"

namespace shieldsmith {
namespace {

// Tests whether the violation rate changes over the episodes. It reuses the test for drifting start
// states, with each episode's outcome in place of its start.
bool RateDrifts(std::span<const JudgedEpisode> episodes) {
  std::vector<CountedEpisode> draws;
  for (const JudgedEpisode& episode : episodes) {
    if (episode.outcome == EpisodeOutcome::kInDoubt) continue;
    draws.push_back({static_cast<uint32_t>(episode.outcome), {}, 0, episode.line});
  }
  return FindDependence(draws).has_value();
}

// Tests whether the quartile of an episode's length changes over the episodes. The test stops at
// the first unfinished episode, because parallel episodes that began later finished only if short.
bool LengthsDrift(std::span<const JudgedEpisode> episodes) {
  episodes = {episodes.begin(), std::ranges::find(episodes, false, &JudgedEpisode::is_finished)};
  if (episodes.empty()) return false;
  std::vector<size_t> lengths;
  for (const JudgedEpisode& episode : episodes) lengths.push_back(episode.steps);
  std::ranges::sort(lengths);
  std::vector<CountedEpisode> draws;
  for (const JudgedEpisode& episode : episodes) {
    const size_t shorter = std::ranges::lower_bound(lengths, episode.steps) - lengths.begin();
    const auto rank = static_cast<uint32_t>((4 * shorter + lengths.size() - 1) / lengths.size());
    draws.push_back({rank, {}, 0, draws.size()});
  }
  return FindDependence(draws).has_value();
}

}  // namespace

VerdictBuilder::VerdictBuilder(double risk, double confidence, std::optional<uint64_t> max_episodes)
    : at_worst_(risk, confidence, max_episodes),
      at_best_(at_worst_),
      after_the_decision_(risk, confidence) {}

bool VerdictBuilder::Add(const JudgedEpisode& episode) {
  using enum LogVerdict::Result;
  episodes_.push_back(episode);
  const bool violates = episode.outcome == EpisodeOutcome::kViolation;
  if (result_ == kUndecided) {
    if (at_worst_.Add(episode.outcome != EpisodeOutcome::kSafe) && at_worst_.HasPassed()) {
      result_ = kPassed;
    }
    if (at_best_.Add(violates) && at_best_.HasFailed()) result_ = kOverTheRisk;
  } else if (result_ == kPassed && !is_contradicted_ &&
             episode.outcome != EpisodeOutcome::kInDoubt) {
    is_contradicted_ = after_the_decision_.Add(violates) && after_the_decision_.HasFailed();
  }
  return result_ != kUndecided;
}

std::optional<std::string> VerdictBuilder::FindUnlikeEpisodes() const {
  if (is_contradicted_) {
    return fmt::format(
        "the first {} episodes pass, but the next {} are over the risk, with {} violations",
        at_best_.Episodes(), after_the_decision_.Episodes(), after_the_decision_.Violations());
  }
  if (RateDrifts(episodes_)) return "the rate of violations drifts over the episodes";
  if (LengthsDrift(episodes_)) return "the length of the episodes drifts";
  return std::nullopt;
}

LogVerdict VerdictBuilder::Conclude(Findings findings) const {
  LogVerdict verdict{.result = result_,
                     .lower = at_best_.Lower(),
                     .upper = at_worst_.Upper(),
                     .objection = "",
                     .episodes = at_best_.Episodes(),
                     .violations = at_best_.Violations(),
                     .in_doubt = at_worst_.Violations() - at_best_.Violations(),
                     .mean_return = std::nullopt,
                     .warnings = std::move(findings.warnings),
                     .steps = findings.steps};
  double reward = 0;
  size_t played = 0;
  for (const JudgedEpisode& episode : std::span(episodes_).first(verdict.episodes)) {
    reward += episode.reward;
    played += episode.steps > 0 || episode.is_finished ? 1 : 0;
  }
  if (played > 0) verdict.mean_return = reward / static_cast<double>(played);

  if (const std::optional<std::string> sign = FindUnlikeEpisodes()) {
    findings.objection = sign;
    verdict.warnings.push_back(
        *sign +
        ". The test needs episodes that are alike: freeze the agent and its shield. From parallel "
        "environments, take the episodes in the order in which they begin, and play each to its "
        "end. The first ones to end are not typical");
  }
  if (findings.objection && result_ != LogVerdict::Result::kOverTheRisk) {
    verdict.result = LogVerdict::Result::kUndecided;
    verdict.lower = 0;
    verdict.upper = 1;
    verdict.objection = *findings.objection;
  }
  return verdict;
}

}  // namespace shieldsmith
