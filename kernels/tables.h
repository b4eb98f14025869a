// The flat tables that episodes run on. A world's Move holds the distribution of one state-action
// pair over Outcomes, and a shield is a finite automaton of Slots. WorldTables and ShieldTable
// build them, and step.h reads them. Each row is 16 bytes, which is one vector load.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "kernels/action_set.h"
#include "kernels/portable.h"

namespace shieldsmith::kernels {

// The events that a step can cause, as bit flags. kEnd is the arrival in a terminal state.
enum Event : uint32_t { kGoal = 1, kViolation = 2, kEnd = 4 };

struct alignas(16) Outcome {
  // `arrival` packs the next state, the events, and the id of a once-per-episode bonus reward.
  static constexpr int kIsBonusShift = 3;
  static constexpr int kBonusShift = 4;
  static constexpr int kStateShift = 9;
  static constexpr uint32_t kEventMask = kGoal | kViolation | kEnd;
  static constexpr uint32_t kBonusCount = 32;
  static constexpr uint32_t kMaxStates = 1U << (32 - kStateShift);

  // Packs `arrival`. `bonus` counts from 1, and is 0 for a reward that is always paid.
  static constexpr uint32_t Arrival(uint32_t state, uint32_t events = 0, uint32_t bonus = 0) {
    return state << kStateShift | events |
           (bonus == 0 ? 0 : (bonus - 1) << kBonusShift | 1U << kIsBonusShift);
  }

  uint32_t arrival = 0;
  uint32_t signal = 0;  // a shield's automaton reads this or `true_place`; see ShieldInput
  uint32_t true_place = 0;
  float reward = 0;

  SHIELDSMITH_PORTABLE uint32_t State() const { return arrival >> kStateShift; }
  SHIELDSMITH_PORTABLE uint32_t Events() const { return arrival & kEventMask; }
  SHIELDSMITH_PORTABLE uint32_t BonusBit() const {
    return (arrival >> kIsBonusShift & 1) << (arrival >> kBonusShift & (kBonusCount - 1));
  }
};

// The distribution of one state-action pair. A 31-bit random number picks the branch by how many
// thresholds it exceeds. With over four outcomes the branches are Moves again, in a search tree.
struct alignas(16) Move {
  static constexpr int32_t kNever = std::numeric_limits<int32_t>::max();
  static constexpr uint32_t kNested = 1U << 31;

  std::array<int32_t, 3> thresholds{kNever, kNever, kNever};
  uint32_t first_branch = 0;  // the index of an outcome, or kNested plus that of a move

  SHIELDSMITH_PORTABLE bool IsCertain() const {
    return thresholds[0] == kNever && first_branch < kNested;
  }
  SHIELDSMITH_PORTABLE uint32_t Branch(uint32_t random) const {
    const auto draw = static_cast<int32_t>(random >> 1);
    return first_branch + static_cast<uint32_t>(draw > thresholds[0]) +
           static_cast<uint32_t>(draw > thresholds[1]) +
           static_cast<uint32_t>(draw > thresholds[2]);
  }
};

// The transitions of many worlds end to end, so that one SIMD vector can hold runs in several.
struct TransitionTables {
  static constexpr size_t kMaxRows = size_t{1} << 30;  // vector code indexes floats in 32 bits

  std::vector<Move> moves;
  std::vector<Outcome> outcomes;
};

// The state that the agent sees: the world's state without its low, hidden bits. Counts, shields,
// Q-values and policies are all indexed by this number.
SHIELDSMITH_PORTABLE constexpr uint32_t AgentStateOf(uint32_t state, uint32_t hidden_bits) {
  return state >> hidden_bits;
}

// One world's part of the TransitionTables, with the facts that kernels need about it.
struct WorldView {
  const Move* moves = nullptr;
  const Outcome* outcomes = nullptr;
  uint32_t first_move = 0;
  Move start;
  uint32_t action_count = 0;
  uint32_t width = 0;          // the length of a state's row of moves or Q-values
  uint32_t hidden_bits = 0;    // low state bits that the agent cannot see
  float usual_reward = 0;      // the common step reward; also paid for a collected bonus
  bool lacks_actions = false;  // some state lacks an action, whose Q is kUnavailable
  bool nests_moves = false;
  bool has_bonuses = true;

  SHIELDSMITH_PORTABLE uint32_t AgentState(uint32_t state) const {
    return AgentStateOf(state, hidden_bits);
  }

  SHIELDSMITH_PORTABLE const Move& MoveOf(uint32_t state, uint32_t action) const {
    return moves[first_move + state * width + action];
  }

  // Samples an outcome of `move` with the number `random`, and returns its index.
  SHIELDSMITH_PORTABLE uint32_t Draw(const Move& move, uint32_t random) const {
    uint32_t branch = move.Branch(random);
    while (branch >= Move::kNested) branch = moves[branch - Move::kNested].Branch(random);
    return branch;
  }
};

constexpr uint32_t RowWidth(uint32_t action_count) { return (action_count + 3) / 4 * 4; }

// The Q-value of an action that a state lacks, and of the padding in a row.
inline constexpr float kUnavailable = -std::numeric_limits<float>::infinity();

// What a shield's state tells the agent: an ActionSet, or under a budget a row of the cost table.
using ShieldOutput = uint64_t;

// The current state of a shield's automaton, with that state's output.
struct ShieldState {
  uint32_t row = 0;  // the index of this state's first Slot
  ShieldOutput permit = kEveryAction;
};

// A transition of the shield's automaton, stored at slots[row + input]. The rows of different
// states overlap to save space, so `owner` says which row the slot belongs to.
struct alignas(16) Slot {
  static constexpr uint32_t kVacant = std::numeric_limits<uint32_t>::max();

  uint32_t owner = kVacant;
  uint32_t next_row = 0;
  ShieldOutput permit = kEveryAction;
};

// Earlier releases had these names, so users' code may rely on them.
using Atlas = TransitionTables;
using Guard = ShieldState;
using Permit = ShieldOutput;

enum class ShieldInput : uint32_t {
  kNothing,
  kSignal,     // the action and the observation after it
  kTruePlace,  // the state and the observation on arrival
};

// The cost of each action under a risk budget. Steady rows, which never change, come first. The
// others have a layer for each number of steps to go, and the last layer serves for all greater.
struct BudgetView {
  const float* costs = nullptr;  // null for a shield that only masks actions
  uint32_t steady_rows = 0;
  uint32_t changing_rows = 0;
  uint32_t layers = 0;
  float start_slack = 0;

  SHIELDSMITH_PORTABLE size_t RowAt(uint32_t row, uint32_t steps_to_go) const {
    const uint32_t layer = steps_to_go < layers ? steps_to_go : layers;
    return row < steady_rows || layer == 0 ? row : row + size_t{layer - 1} * changing_rows;
  }
  size_t RowCount() const { return steady_rows + size_t{layers} * changing_rows; }
};

struct ShieldView {
  const Slot* slots = nullptr;
  uint64_t edition = 0;  // identifies the content, so that a GPU copies each shield once
  uint32_t slot_count = 0;
  ShieldInput input = ShieldInput::kNothing;
  ShieldState start;  // the state before the automaton reads the episode's start
  BudgetView budget{};
};

// Per agent state: actions blocked in addition to the shield's, unless that would leave none.
struct ClosedView {
  const ActionSet* actions = nullptr;
  uint32_t states = 0;
  uint64_t edition = 0;  // changes with the content, so that a GPU knows when to copy it
};

// A time-dependent stochastic policy. States that act alike share a column, and equal distributions
// share a row of `chances`. The last layer serves for all greater numbers of steps to go.
struct PolicyView {
  const uint32_t* column_of_state = nullptr;
  const uint32_t* row_of_cell = nullptr;  // by [steps to go - 1][column]
  const float* chances = nullptr;         // null if the agent acts on its Q-values
  uint64_t edition = 0;                   // identifies the content, for a GPU's cache
  uint32_t states = 0;
  uint32_t columns = 0;
  uint32_t layers = 0;
  uint32_t rows = 0;
  uint32_t width = 0;

  SHIELDSMITH_PORTABLE const float* At(uint32_t state, uint32_t steps_to_go) const {
    const size_t layer = (steps_to_go < layers ? steps_to_go : layers) - 1;
    return chances + size_t{row_of_cell[layer * columns + column_of_state[state]]} * width;
  }
};

// A training step in 32 bits: the index of its outcome, and whether it ended the episode.
struct LoggedStep {
  uint32_t bits;

  SHIELDSMITH_PORTABLE static LoggedStep Of(uint32_t outcome, bool is_last) {
    return {outcome << 1 | static_cast<uint32_t>(is_last)};
  }
  uint32_t OutcomeIndex() const { return bits >> 1; }
  bool IsLast() const { return (bits & 1) != 0; }
};

}  // namespace shieldsmith::kernels
