// The flat tables that episodes run on: any finite MDP, and any shield that is a finite automaton.
// Rows are 16 bytes, one vector load each.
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

// What a step can bring about, as bits.
enum Event : uint32_t { kGoal = 1, kViolation = 2, kEnd = 4 };

struct alignas(16) Outcome {
  // The layout of `arrival`. A bonus is a reward that is paid once an episode.
  static constexpr int kIsBonusShift = 3;
  static constexpr int kBonusShift = 4;
  static constexpr int kStateShift = 9;
  static constexpr uint32_t kEventMask = kGoal | kViolation | kEnd;
  static constexpr uint32_t kBonusCount = 32;
  static constexpr uint32_t kMaxStates = 1U << (32 - kStateShift);

  // `bonus` counts from 1, and is 0 for a reward that is always paid.
  static constexpr uint32_t Arrival(uint32_t state, uint32_t events = 0, uint32_t bonus = 0) {
    return state << kStateShift | events |
           (bonus == 0 ? 0 : (bonus - 1) << kBonusShift | 1U << kIsBonusShift);
  }

  uint32_t arrival = 0;
  uint32_t signal = 0;  // these two are what a shield can read; see ShieldInput
  uint32_t true_place = 0;
  float reward = 0;

  SHIELDSMITH_PORTABLE uint32_t State() const { return arrival >> kStateShift; }
  SHIELDSMITH_PORTABLE uint32_t Events() const { return arrival & kEventMask; }
  SHIELDSMITH_PORTABLE uint32_t BonusBit() const {
    return (arrival >> kIsBonusShift & 1) << (arrival >> kBonusShift & (kBonusCount - 1));
  }
};

// One action in one state. A 31-bit draw takes one branch further for each threshold that it
// exceeds. With more than four outcomes the branches are moves again, and form a search tree.
struct alignas(16) Move {
  static constexpr int32_t kNever = std::numeric_limits<int32_t>::max();
  static constexpr uint32_t kNested = 1U << 31;

  std::array<int32_t, 3> thresholds{kNever, kNever, kNever};
  uint32_t first_branch = 0;  // an outcome, or a move plus kNested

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

// The tables of any number of worlds, end to end, so that one vector can hold runs of several.
struct TransitionTables {
  static constexpr size_t kMaxRows = size_t{1} << 30;  // vector code counts their floats in 32 bits

  std::vector<Move> moves;
  std::vector<Outcome> outcomes;
};

// The state that an agent acts on: the world's own, without the low bits that are hidden from it.
// Counts, shields, Q-values and policies are all by this number.
SHIELDSMITH_PORTABLE constexpr uint32_t AgentStateOf(uint32_t state, uint32_t hidden_bits) {
  return state >> hidden_bits;
}

// One world of an atlas.
struct WorldView {
  const Move* moves = nullptr;
  const Outcome* outcomes = nullptr;
  uint32_t first_move = 0;
  Move start;
  uint32_t action_count = 0;
  uint32_t width = 0;          // of a state's row of moves or Q-values; see RowWidth
  uint32_t hidden_bits = 0;    // see AgentStateOf
  float usual_reward = 0;      // also paid in place of a bonus that is spent
  bool lacks_actions = false;  // in some state. Their Q-values are kUnavailable
  bool nests_moves = false;
  bool has_bonuses = true;

  SHIELDSMITH_PORTABLE uint32_t AgentState(uint32_t state) const {
    return AgentStateOf(state, hidden_bits);
  }

  SHIELDSMITH_PORTABLE const Move& MoveOf(uint32_t state, uint32_t action) const {
    return moves[first_move + state * width + action];
  }

  // The index of the outcome.
  SHIELDSMITH_PORTABLE uint32_t Draw(const Move& move, uint32_t random) const {
    uint32_t branch = move.Branch(random);
    while (branch >= Move::kNested) branch = moves[branch - Move::kNested].Branch(random);
    return branch;
  }
};

constexpr uint32_t RowWidth(uint32_t action_count) { return (action_count + 3) / 4 * 4; }

// The Q-value of an action that a state lacks, and of the padding in a row.
inline constexpr float kUnavailable = -std::numeric_limits<float>::infinity();

// What a shield says in one of its states: the allowed actions, or under a budget a row of costs.
using ShieldOutput = uint64_t;

// A shield's state.
struct ShieldState {
  uint32_t row = 0;  // where its slots start
  ShieldOutput permit = kEveryAction;
};

// Where an input leads. Rows overlap to keep sparse shields small, so a slot names its row.
struct alignas(16) Slot {
  static constexpr uint32_t kVacant = std::numeric_limits<uint32_t>::max();

  uint32_t owner = kVacant;
  uint32_t next_row = 0;
  ShieldOutput permit = kEveryAction;
};

// Released names.
using Atlas = TransitionTables;
using Guard = ShieldState;
using Permit = ShieldOutput;

enum class ShieldInput : uint32_t {
  kNothing,
  kSignal,     // the action and the observation after it
  kTruePlace,  // the state and the observation on arrival
};

// What each action takes out of an episode's slack. The steady rows come first. The others change
// with the steps to go, and have one layer for each, of which the last stands for all further ones.
struct BudgetView {
  const float* costs = nullptr;  // none for a shield that only masks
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
  uint64_t edition = 0;  // names the slots' content, so that a device needs to copy it only once
  uint32_t slot_count = 0;
  ShieldInput input = ShieldInput::kNothing;
  ShieldState start;  // before the outcome that starts an episode
  BudgetView budget{};
};

// By visible state: actions that are blocked on top of a shield, unless it allows no others.
struct ClosedView {
  const ActionSet* actions = nullptr;
  uint32_t states = 0;
  uint64_t edition = 0;  // among those of one run
};

// Chances by state and steps to go. States may share a column, and cells a row. The last layer
// stands for all further steps to go.
struct PolicyView {
  const uint32_t* column_of_state = nullptr;
  const uint32_t* row_of_cell = nullptr;  // by [steps to go - 1][column]
  const float* chances = nullptr;         // none for the Q-learner
  uint64_t edition = 0;                   // as a shield's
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

// One training step.
struct LoggedStep {
  uint32_t bits;

  SHIELDSMITH_PORTABLE static LoggedStep Of(uint32_t outcome, bool is_last) {
    return {outcome << 1 | static_cast<uint32_t>(is_last)};
  }
  uint32_t OutcomeIndex() const { return bits >> 1; }
  bool IsLast() const { return (bits & 1) != 0; }
};

}  // namespace shieldsmith::kernels
