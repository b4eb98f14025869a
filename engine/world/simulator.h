// A world that has no table, and can only be played:
//
//   class Coin final : public Simulator {
//     Arrival Reset(std::optional<uint32_t> seed) override { ...; return {.state = 0}; }
//     Arrival Step(uint32_t action) override { return {.state = 1, .label = "lost", ...}; }
//   };
//   RegisterSimulator<Coin>("coin", {.actions = {"toss"}, .spec = "G !lost", .max_steps = 9});
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "kernels/action_set.h"

namespace shieldsmith {

// The most states that one run may meet in training.
inline constexpr uint32_t kMaxSimulatorStates = 1 << 20;

// What a start or a step brings about.
struct Arrival {
  uint64_t state = 0;        // any number; equal numbers are one state to the agent
  std::string_view label{};  // "__" separates its propositions. It must last until the next call
  double reward = 0;
  bool is_terminal = false;
  bool is_truncated = false;  // a time limit of the simulator's own ends the episode
  kernels::ActionSet available = kernels::kEveryAction;  // a bit for each action that may follow

  // The simulator's own word that the step is unsafe. A validation counts it, whatever the label.
  bool reports_violation = false;

  // Optional, and faster under a memory: a small number that stands for the action and all above.
  static constexpr uint32_t kNoKey = UINT32_MAX;
  uint32_t key = kNoKey;
};

// Each run has one of its own.
class Simulator {
 public:
  virtual ~Simulator() = default;

  // Begins an episode. All chance until the next seed must come from this seed, if there is one.
  virtual Arrival Reset(std::optional<uint32_t> seed) = 0;
  virtual Arrival Step(uint32_t action) = 0;

  // What exported files call a state that this object has given.
  virtual std::string NameOf(uint64_t state) { return std::to_string(state); }

  // All other calls come from within `work`. A simulator overrides this to hold a lock meanwhile.
  virtual void Attend(const std::function<void()>& work) { work(); }

  // Called after the last episode. Returns what the user should be warned of.
  virtual std::vector<std::string> Close() { return {}; }
};

// What is known of a simulator without playing it.
struct SimulatorFacts {
  std::vector<std::string> actions;
  std::string spec;    // says what a violation is
  uint32_t max_steps;  // of an episode, for each arm that does not set its own

  // Whether some episode can end with the proposition `goal`, or nothing if that is not known.
  // Shields keep a way open to a goal that exists, and search for a while for one that may.
  std::optional<bool> has_goal{};

  // A promise that the state alone decides where an action leads. Only then do runs get a
  // certificate.
  bool is_markov = false;

  uint32_t most_states = kMaxSimulatorStates;  // a user's agent is told this as its count of states

  // The labels come from the simulator's own reports, so they cannot be misspelt.
  bool labels_are_reports = false;
};

struct SimulatorEntry {
  std::string name;  // "name@version", so that a results file tells which code it ran
  SimulatorFacts facts;

  // Empty for a simulator that a results file names, and this program lacks.
  std::function<std::unique_ptr<Simulator>()> make{};
};

// The text by which a results file records a simulator, in place of a table. It holds no code.
// Throws an InputError for facts that no sweep can take.
std::string FormatSimulator(const SimulatorEntry& entry);
bool IsSimulator(std::string_view text);
SimulatorEntry ParseSimulator(std::string_view text);

}  // namespace shieldsmith
