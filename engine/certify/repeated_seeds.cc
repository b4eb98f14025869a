#include "engine/certify/repeated_seeds.h"

#include <fmt/format.h>

#include <algorithm>
#include <unordered_map>

#include "engine/base/text.h"

namespace shieldsmith {
namespace {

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

// The episodes that have the same `seed_of` as an earlier one. It is 0 unless the same seed and
// actions always gave the same episode.
template <typename SeedOf>
size_t CountReplays(const StepLog& log, SeedOf seed_of) {
  std::unordered_map<uint64_t, uint64_t> outcomes;  // by the hash of all that came before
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

// Whether one action has led from one state to two.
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

// A number with five decimals, as in a start that was drawn from an interval.
bool LooksDrawn(std::string_view state) {
  constexpr size_t kDecimals = 5;
  for (size_t at = 0; (at = state.find('.', at)) != std::string_view::npos;) {
    const std::string_view decimals = state.substr(++at, kDecimals);
    if (decimals.size() == kDecimals && std::ranges::all_of(decimals, IsDigit)) return true;
  }
  return false;
}

}  // namespace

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
