#include "engine/sweep/simulator_checks.h"

#include <fmt/format.h>

#include <set>
#include <stdexcept>

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "kernels/random.h"
#include "kernels/stop.h"

namespace shieldsmith {
namespace {

constexpr std::string_view kUseFewerStates =
    "Give it a coarser state, in Python by state=, such as binned numbers without a clock";

template <typename Work>
auto WithUsersErrors(Work work) {
  try {
    return work();
  } catch (const std::runtime_error& error) {
    throw InputError(error.what());
  } catch (const std::logic_error& error) {
    throw InputError(error.what());
  }
}

struct ProbedStep {
  std::string state;
  std::string label;
  double reward;
  bool is_terminal;
  bool operator==(const ProbedStep&) const = default;
};
using ProbedEpisode = std::vector<ProbedStep>;

// With `same_actions`, each episode draws the same random numbers for its actions.
std::vector<ProbedEpisode> PlayAtRandom(const SimulatorEntry& entry, uint32_t seed, size_t steps,
                                        bool same_actions = false) {
  const kernels::ActionSet all = kernels::FirstActions(entry.facts.actions.size());
  const std::unique_ptr<Simulator> simulator = MakeSimulator(entry);
  kernels::Random random = kernels::Random::Stream(0, 0);
  std::vector<ProbedEpisode> episodes;
  Attend(*simulator, [&] {
    while (steps > 0) {
      if (same_actions) random = kernels::Random::Stream(0, 0);
      Arrival arrival = simulator->Reset(episodes.empty() ? std::optional(seed) : std::nullopt);
      for (ProbedEpisode& episode = episodes.emplace_back();; --steps) {
        kernels::ThrowIfStopped();
        const bool is_cut = arrival.is_truncated || episode.size() == entry.facts.max_steps;
        CheckArrival(arrival, episode.empty(), is_cut, all);
        episode.push_back({simulator->NameOf(arrival.state), std::string(arrival.label),
                           arrival.reward, arrival.is_terminal});
        if (arrival.is_terminal || is_cut || steps == 0) break;
        arrival =
            simulator->Step(kernels::PickAction(arrival.available & all, random.Next() >> 16));
      }
    }
    simulator->Close();
  });
  return episodes;
}

// The share of the later half of the steps that arrive in a new state.
double ShareOfNewStates(const std::vector<ProbedEpisode>& episodes) {
  std::set<std::string_view> states;
  std::vector<bool> is_new;
  for (const ProbedEpisode& episode : episodes) {
    for (const ProbedStep& step : episode) is_new.push_back(states.insert(step.state).second);
  }
  const auto half = std::ssize(is_new) / 2;
  return static_cast<double>(std::count(is_new.end() - half, is_new.end(), true)) /
         static_cast<double>(half);
}

// The simulator has chance, as its episodes differ under the same actions, but two seeds give the
// same episodes.
bool HasAFixedSeed(const SimulatorEntry& entry, size_t steps) {
  constexpr size_t kKindsOfEpisode = 5;  // fewer may come from a counter, and not from chance
  const std::vector<ProbedEpisode> episodes = PlayAtRandom(entry, 1, steps, true);
  std::vector<ProbedEpisode> kinds;
  for (const ProbedEpisode& episode : episodes) {
    if (kinds.size() < kKindsOfEpisode && std::ranges::count(kinds, episode) == 0) {
      kinds.push_back(episode);
    }
  }
  return kinds.size() == kKindsOfEpisode && episodes == PlayAtRandom(entry, 2, steps, true);
}

}  // namespace

void CheckCodeIsHere(const SimulatorEntry& entry) {
  if (entry.make) return;
  throw InputError(
      fmt::format("it is the simulator {}, whose code is not here or has changed. Only the script "
                  "or program that "
                  "has that very "
                  "code can add to its runs or repeat them",
                  Quoted(entry.name)));
}

std::unique_ptr<Simulator> MakeSimulator(const SimulatorEntry& entry) {
  CheckCodeIsHere(entry);
  return WithUsersErrors(entry.make);
}

void Attend(Simulator& simulator, const std::function<void()>& work) {
  WithUsersErrors([&] { simulator.Attend(work); });
}

void RefuseArrival(const Arrival& arrival, bool is_start) {
  if (!(std::abs(arrival.reward) <= kMaxReward)) {
    throw InputError(fmt::format("a reward is {}, but it must be a number from {} to {}",
                                 arrival.reward, -kMaxReward, kMaxReward));
  }
  throw InputError(is_start && (arrival.is_terminal || arrival.is_truncated)
                       ? "an episode is over before its first step"
                       : "its mask allows no action, although the episode goes on");
}

void CheckStateCount(uint32_t states, uint32_t most_states, uint64_t bytes, uint64_t most_bytes) {
  if (states > most_states) {
    throw InputError(fmt::format("the run has met more than its limit of {} states. {}",
                                 most_states, kUseFewerStates));
  }
  if (bytes > most_bytes) {
    throw InputError(
        fmt::format("the run has met {} states, which may need more than its share of the memory, "
                    "{} MiB. {}. Or "
                    "raise the memory, or use fewer threads or processes",
                    states, most_bytes >> 20, kUseFewerStates));
  }
}

std::vector<std::string> ProbeSimulator(const SimulatorEntry& entry) {
  constexpr size_t kSteps = 2000;
  constexpr double kMostlyNew = 0.8;
  const std::vector<ProbedEpisode> episodes = PlayAtRandom(entry, 1, kSteps);
  std::vector<std::string> warnings;
  if (episodes != PlayAtRandom(entry, 1, kSteps)) {
    warnings.emplace_back(
        "it does not repeat under one seed, so its runs cannot be repeated, resumed alike or "
        "exported. Take all its chance from the seed of reset, in Gymnasium from self.np_random");
  } else if (HasAFixedSeed(entry, kSteps / 4)) {
    warnings.emplace_back(
        "it gives the same episodes whatever its seed, so the runs are not independent, and "
        "intervals and bounds may be too narrow. Take all its chance from the seed of reset");
  }
  if (const double share = ShareOfNewStates(episodes); share > kMostlyNew) {
    warnings.push_back(
        fmt::format("its states hardly repeat: after {} random steps, {:.0f}% still lead to a new "
                    "one, so little "
                    "can be learned. {}",
                    kSteps / 2, 100 * share, kUseFewerStates));
  }
  return warnings;
}

}  // namespace shieldsmith
