#include "engine/certify/independence.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <map>
#include <unordered_map>
#include <vector>

#include "engine/base/text.h"

namespace shieldsmith {
namespace {

constexpr double kFalseAlarms = 1e-3;
constexpr std::array<std::string_view, 6> kCauses{
    "the step before",        "how the episode began",     "what it did earlier in the episode",
    "the number of the step", "how late in the log it is", "how late in the log it is"};

struct Sample {
  uint32_t outcome;
  std::array<uint32_t, kCauses.size()> contexts;
};

// What is predicted: a state-action pair's next state (false), or its termination (true). The two
// are tested apart, since a log may give the next state and not say whether the episode terminated.
using Question = std::pair<uint32_t, bool>;

std::map<Question, std::vector<Sample>> SamplesOf(std::span<const CountedEpisode> episodes) {
  constexpr uint32_t kNothing = UINT32_MAX;
  std::vector<size_t> lines;
  for (const CountedEpisode& episode : episodes) lines.push_back(episode.line);
  std::ranges::sort(lines);
  const auto quarter = [&](size_t place) {
    return static_cast<uint32_t>(4 * place / lines.size());
  };

  std::map<Question, std::vector<Sample>> samples;
  uint32_t last_stop = kNothing;
  for (size_t number = 0; number < episodes.size(); ++number) {
    const auto& [start, steps, steps_before, line] = episodes[number];
    const uint32_t by_name = quarter(number);
    const uint32_t by_line = quarter(std::ranges::lower_bound(lines, line) - lines.begin());
    if (start) {
      samples[{kStartPair, false}].push_back({*start, {last_stop, 0, 0, 0, by_name, by_line}});
    }
    std::unordered_map<uint32_t, uint32_t> earlier;  // each pair's last outcome in this episode
    for (size_t i = 0; i < steps.size(); ++i) {
      const auto [pair, outcome, ends] = steps[i];
      uint32_t& last_outcome = earlier.try_emplace(pair, kNothing).first->second;
      const std::array contexts{i == 0 ? kNothing : steps[i - 1].pair,
                                steps[0].pair,
                                last_outcome,
                                static_cast<uint32_t>(std::bit_width(steps_before + i)),
                                by_name,
                                by_line};
      samples[{pair, false}].push_back({outcome, contexts});
      if (ends) samples[{pair, true}].push_back({*ends ? 1U : 0U, contexts});
      last_stop = last_outcome = outcome;
    }
  }
  return samples;
}

// Log-likelihood ratio of a Krichevsky-Trofimov predictor that sees the context `cause`, against
// the best context-free distribution in hindsight. For a Markov state, the ratio exceeds x with
// probability at most 1/x.
double EvidenceOf(size_t cause, const std::vector<Sample>& samples,
                  const std::map<uint32_t, double>& totals) {
  std::unordered_map<uint64_t, double> alike;  // counts by context and outcome
  std::unordered_map<uint32_t, double> in_context;
  const auto outcomes = static_cast<double>(totals.size());
  double evidence = 0;
  for (const Sample& sample : samples) {
    const uint32_t context = sample.contexts[cause];
    evidence += std::log((alike[uint64_t{context} << 32 | sample.outcome]++ + 0.5) /
                         (in_context[context]++ + outcomes / 2));
  }
  for (const auto& [outcome, count] : totals) {
    evidence -= count * std::log(count / static_cast<double>(samples.size()));
  }
  return evidence;
}

constexpr size_t kFewestRepeats = 10;

std::optional<std::string> WarningOfRepeats(size_t repeats, size_t episodes,
                                            std::string_view sign) {
  if (repeats < kFewestRepeats || 100 * repeats < episodes) return std::nullopt;
  return fmt::format(
      "{} of {} episodes {}. Unless the environment leaves nothing to chance, they are no fresh "
      "draws, and the risk may be far higher than stated. Seed only the first reset",
      repeats, episodes, sign);
}

uint64_t HashAfter(uint64_t history, uint64_t event) {
  history = (history ^ event) * 0x9e3779b97f4a7c15U + 1;
  return history ^ history >> 29;
}

// Counts the episodes whose `seed_of` equals an earlier episode's. Returns 0 if the same seed and
// actions ever gave different outcomes, since the seed then does not fix the episode.
template <typename SeedOf>
size_t CountReplays(const StepLog& log, SeedOf seed_of) {
  std::unordered_map<uint64_t, uint64_t> outcomes;  // by the hash of the seed and the history
  size_t replays = 0;
  for (const StepLog::Episode& episode : log.episodes) {
    const std::optional<uint32_t> seed = seed_of(episode);
    if (!seed || episode.IsFragment()) continue;
    uint64_t history = HashAfter(0, *seed);
    replays += outcomes.contains(history) ? 1 : 0;
    const auto repeats = [&](uint64_t outcome) {
      const bool is_alike = outcomes.try_emplace(history, outcome).first->second == outcome;
      history = HashAfter(history, outcome);
      return is_alike;
    };
    for (const StepLog::Arrival& arrival : episode.arrivals) {
      if (&arrival != episode.arrivals.data()) history = HashAfter(history, arrival.action);
      if (!repeats(uint64_t{arrival.state} << 32 | arrival.label)) return 0;
    }
    const bool is_whole = episode.is_marked_as_over || !log.marks_ends;
    if (is_whole &&
        !repeats(HashAfter(episode.Duration(), static_cast<uint64_t>(episode.report)))) {
      return 0;
    }
  }
  return replays;
}

// Whether the environment is visibly stochastic: some state-action pair has two next states.
bool ShowsChance(const StepLog& log) {
  std::unordered_map<uint64_t, uint32_t> next_states;
  for (const StepLog::Episode& episode : log.episodes) {
    for (size_t i = 1; i < episode.arrivals.size(); ++i) {
      const StepLog::Arrival& to = episode.arrivals[i];
      const uint64_t pair = uint64_t{episode.arrivals[i - 1].state} << 32 | to.action;
      if (next_states.try_emplace(pair, to.state).first->second != to.state) return true;
    }
  }
  return false;
}

// Whether a state's name has a number with five decimals, as a start drawn from an interval has.
bool LooksDrawn(std::string_view state) {
  constexpr size_t kDecimals = 5;
  for (size_t at = 0; (at = state.find('.', at)) != std::string_view::npos;) {
    const std::string_view decimals = state.substr(++at, kDecimals);
    if (decimals.size() == kDecimals && std::ranges::all_of(decimals, IsDigit)) return true;
  }
  return false;
}

}  // namespace

std::optional<Dependence> FindDependence(std::span<const CountedEpisode> episodes) {
  const auto by_question = SamplesOf(episodes);
  double strongest =
      std::log(static_cast<double>(by_question.size() * kCauses.size()) / kFalseAlarms);
  std::optional<Dependence> found;
  for (const auto& [question, samples] : by_question) {
    std::map<uint32_t, double> totals;
    for (const Sample& sample : samples) ++totals[sample.outcome];
    for (size_t cause = 0; cause < kCauses.size() && totals.size() > 1; ++cause) {
      const double evidence = EvidenceOf(cause, samples, totals);
      if (evidence <= strongest) continue;
      strongest = evidence;
      found = {question.first, kCauses[cause]};
    }
  }
  return found;
}

std::optional<std::string> RepeatedSeedWarning(size_t repeats, size_t episodes) {
  return WarningOfRepeats(repeats, episodes, "began with the seed of an earlier one");
}

std::optional<std::string> RepeatedSeedWarning(const StepLog& log) {
  const size_t episodes = log.episodes.size();
  const size_t by_seed = CountReplays(log, [](const auto& episode) { return episode.seed; });
  if (auto warning = RepeatedSeedWarning(std::max(log.reseeded_episodes, by_seed), episodes)) {
    return warning;
  }
  size_t replays = CountReplays(log, [&](const StepLog::Episode& episode) {
    const uint32_t start = episode.arrivals[log.lacks_last_observations ? 1 : 0].state;
    return LooksDrawn(log.states[start]) ? std::optional(start) : std::nullopt;
  });
  if (replays == 0 && log.shows_states && ShowsChance(log)) {
    replays = CountReplays(log, [](const auto& /*episode*/) { return 0; });
  }
  return WarningOfRepeats(replays, episodes, "go exactly as earlier ones did, as under one seed");
}

}  // namespace shieldsmith
