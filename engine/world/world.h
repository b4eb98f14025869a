// A World is the environment: a finite MDP with a label and a reward on each outcome. ParseWorld
// reads one from a table or a gridworld, and WorldTables compiles it for the kernels.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "kernels/action_set.h"
#include "kernels/sparse_mdp.h"
#include "kernels/tables.h"

namespace shieldsmith {

inline constexpr uint32_t kMaxWorldStates = 1 << 20;
inline constexpr uint64_t kMaxWorldPairs = 1 << 26;  // states x actions
inline constexpr double kMaxReward = 1e20;           // so that a Q-value fits a float

// An episode that sees this proposition has solved its task.
inline constexpr std::string_view kGoalProposition = "goal";

// The reward, label and termination that come with one transition.
struct Effect {
  double reward = 0;
  uint32_t label = 0;
  bool is_terminal = false;
  uint8_t bonus = 0;  // if not 0, the id of a once-only reward; repeats pay `usual_reward`

  bool operator==(const Effect&) const = default;
};

struct Start {
  uint32_t state = 0;  // no two starts have the same state
  uint32_t label = 0;
  double probability = 1;

  bool operator==(const Start&) const = default;
};

// A setting from a world's file, which holds for every arm that does not set the key itself.
struct WorldSetting {
  std::string key;
  std::string value;
  size_t line = 0;
};

// The grid cell of each state, for drawing a gridworld.
struct WorldMap {
  size_t cell_count = 0;
  std::vector<uint32_t> cell_of_state;  // per visible state
};

// What an agent sees on arrival, in a world that does not show its state.
struct ObservationModel {
  using Chance = std::pair<uint32_t, double>;  // an observation, and its chance given the outcome

  // `way` counts the world's starts first, and then its edges.
  std::span<const Chance> Of(size_t way) const {
    return std::span(chances).subspan(first[way], first[way + 1] - first[way]);
  }

  std::vector<std::string> names;
  std::vector<Chance> chances;
  std::vector<size_t> first{0};
};

struct World {
  std::vector<std::string> actions;
  std::vector<std::string> labels;       // "__" separates the propositions of a label
  std::vector<std::string> state_names;  // per visible state

  // A state's choices are sorted by action. Only terminal steps reach a state without choices.
  kernels::SparseMdp graph;
  std::vector<uint32_t> choice_action;
  std::vector<Effect> effects;  // per edge
  std::vector<Start> starts;

  uint32_t hidden_bits = 0;  // the low bits of a state, which the agent does not see
  double usual_reward = 0;
  std::vector<WorldSetting> settings;
  std::vector<std::string> warnings;  // about what the file's reader had to assume

  // Set for gridworlds, whose labels belong to states and which can be drawn. Empty for tables.
  std::vector<uint32_t> state_labels;
  std::optional<WorldMap> map;

  // The spec by which violations are counted, if the world fixes it for all arms, as gridworlds do.
  std::optional<std::string> own_spec;

  // Set for a table with the column `observation`. All else then describes the hidden MDP.
  std::optional<ObservationModel> observations;

  uint32_t StateCount() const { return graph.StateCount(); }
  uint32_t VisibleStateCount() const { return static_cast<uint32_t>(state_names.size()); }
  uint32_t ActionCount() const { return static_cast<uint32_t>(actions.size()); }
  uint32_t BonusCount() const;
  kernels::ActionSet ActionsOf(uint32_t state) const;

  uint32_t AgentState(uint32_t state) const { return kernels::AgentStateOf(state, hidden_bits); }

  // Whether the agent's state alone decides where an action leads. A certificate assumes that.
  bool IsMarkov() const { return hidden_bits == 0 && !observations; }

  // The available actions, which do not depend on the state's hidden bits.
  kernels::ActionSet ActionsOfAgentState(uint32_t agent_state) const {
    return ActionsOf(agent_state << hidden_bits);
  }

  // Per label: whether it has the proposition "goal".
  std::vector<bool> GoalLabels() const;
  bool HasGoal() const;

  // The length of the shortest possible path to a goal, or nothing if no goal is reachable.
  std::optional<uint32_t> FewestStepsToGoal() const;
};

}  // namespace shieldsmith
