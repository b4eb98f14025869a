// The flat tables that episodes run on: any MDP with four actions and up to four outcomes an
// action, and any shield that is a finite automaton. Rows are 16 bytes, one vector load each.
#pragma once

#include <array>
#include <cstdint>
#include <limits>
#include <span>

#include "kernels/portable.h"

namespace shieldsmith::kernels {

inline constexpr uint32_t kActions = 4;
inline constexpr uint32_t kAllActions = (1U << kActions) - 1;  // bit a allows action a

// The input of a learned model.
constexpr uint32_t SignalOf(uint32_t action, uint32_t observation) {
  return observation * kActions + action;
}

enum class Ending : uint32_t { kNone = 0, kGoal = 1, kViolation = 2 };

struct alignas(16) Outcome {
  uint32_t arrival = 0;  // state << 2 | ending
  uint32_t signal = 0;
  float reward = 0;
  uint32_t bonus = 0;  // the bit of a reward that is paid once an episode, or 0

  SHIELDSMITH_PORTABLE uint32_t State() const { return arrival >> 2; }
  SHIELDSMITH_PORTABLE Ending End() const { return static_cast<Ending>(arrival & 3); }
};

// One action in one state. A 31-bit draw moves one outcome on for each threshold that it exceeds.
struct alignas(16) Move {
  static constexpr int32_t kNever = std::numeric_limits<int32_t>::max();

  std::array<int32_t, 3> thresholds{kNever, kNever, kNever};
  uint32_t first_outcome = 0;

  SHIELDSMITH_PORTABLE bool IsCertain() const { return thresholds[0] == kNever; }
  SHIELDSMITH_PORTABLE uint32_t Branch(uint32_t random) const {
    const auto draw = static_cast<int32_t>(random >> 1);
    return static_cast<uint32_t>(draw > thresholds[0]) +
           static_cast<uint32_t>(draw > thresholds[1]) +
           static_cast<uint32_t>(draw > thresholds[2]);
  }
};

struct WorldView {
  std::span<const Move> moves;  // state * kActions + action
  std::span<const Outcome> outcomes;
  uint32_t start = 0;
  uint32_t hidden_bits = 0;  // the agent sees state >> hidden_bits
  float step_reward = 0;     // what every step pays that has no bonus and no ending
};

// A shield's state: the start of its row of slots, and the actions that it allows.
struct Guard {
  uint32_t bits = kAllActions;

  SHIELDSMITH_PORTABLE static Guard At(uint32_t row, uint32_t allowed) {
    return {row << kActions | allowed};
  }
  SHIELDSMITH_PORTABLE uint32_t Row() const { return bits >> kActions; }
  SHIELDSMITH_PORTABLE uint32_t Allowed() const { return bits & kAllActions; }
};

// Rows overlap to keep sparse shields small, so a slot names the row that it belongs to.
struct Slot {
  uint32_t row = std::numeric_limits<uint32_t>::max();
  Guard next;
};

enum class ShieldInput : uint32_t { kNothing, kSignal, kState };

struct ShieldView {
  std::span<const Slot> slots;  // ends with a spare slot, as vector code loads two at a time
  Guard start;
};

struct alignas(16) QRow {
  std::array<float, kActions> values{};
};

// One training step: the action, and the state that it led to.
struct LoggedStep {
  uint32_t bits;

  SHIELDSMITH_PORTABLE static LoggedStep Of(uint32_t action, uint32_t arrival, bool is_last) {
    return {arrival << 3 | action << 1 | static_cast<uint32_t>(is_last)};
  }
  uint32_t Action() const { return bits >> 1 & 3; }
  uint32_t Arrival() const { return bits >> 3; }
  bool IsLast() const { return (bits & 1) != 0; }
};

}  // namespace shieldsmith::kernels
