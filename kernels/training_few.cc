// The training kernel for too few agents to fill a SIMD vector. It trains one agent at a time, with
// a state's Q-values in the lanes, so that finding the best action takes no branch.
#include <array>
#include <cassert>
#include <cstring>

#include "kernels/step.h"
#include "kernels/training.h"

namespace shieldsmith::kernels {
namespace {

// Every processor has 128-bit vectors, so the compiler's vector types need no run-time dispatch.
using FourFloats = float __attribute__((vector_size(16)));
using FourFlags = int32_t __attribute__((vector_size(16)));

constexpr FourFloats kNoValues{kUnavailable, kUnavailable, kUnavailable, kUnavailable};

ActionSet BitsOf(FourFlags flags) {
#ifdef __SSE__
  return static_cast<uint32_t>(__builtin_ia32_movmskps(reinterpret_cast<FourFloats>(flags)));
#else
  return (flags[0] & 1) | (flags[1] & 2) | (flags[2] & 4) | (flags[3] & 8);
#endif
}

FourFloats Greater(FourFloats a, FourFloats b) { return a > b ? a : b; }

struct SetTables {
  constexpr SetTables() {
    for (uint32_t set = 0; set < members.size(); ++set) {
      for (uint32_t action = 0; action < kMaxVectorActions; ++action) {
        if (Has(set, action)) members[set][counts[set]++] = static_cast<uint8_t>(action);
        if (set < flags.size() && action < 4) flags[set][action] = Has(set, action) ? -1 : 0;
      }
    }
  }

  alignas(16) std::array<std::array<int32_t, 4>, 16> flags{};
  std::array<std::array<uint8_t, kMaxVectorActions>, 1 << kMaxVectorActions> members{};
  std::array<uint8_t, 1 << kMaxVectorActions> counts{};
};

constexpr SetTables kSets;

// ActionValues of step.h on vectors, for 4 x `kParts` actions. Unless `kIsShielded`, the sets of
// actions that callers pass are ignored, and taken to hold all available actions.
template <uint32_t kParts, bool kIsShielded>
class VectorValues {
 public:
  VectorValues(const WorldView& world, const float* values) : world_(world), row_(Load(values)) {}

  ActionSet Available() const {
    if (!world_.lacks_actions) return Only(world_.action_count) - 1;
    return Where(row_, [](FourFloats part) { return part != kNoValues; });
  }

  ActionSet Narrow(ActionSet allowed) const {
    const ActionSet available = Available();
    return kIsShielded && (allowed & available) != 0 ? allowed & available : available;
  }

  float Best(ActionSet among) const { return Greatest(row_, among)[0]; }

  ActionSet Affordable(const float* costs, float share, float slack) const {
    Row savings = Load(costs);
    for (FourFloats& part : savings) part = -part;
    const FourFloats limit = Greater(share * slack + FourFloats{}, -Greatest(savings, Available()));
    return Where(savings, [&](FourFloats part) { return -part <= limit; });
  }

  // Stores whole vectors, because a later vector load would stall on a narrower store.
  void Write(float* row, uint32_t action, float value) const {
    for (uint32_t part = 0; part < kParts; ++part) {
      const FourFloats written =
          Select(Only(action), part, FourFloats{value, value, value, value}, row_[part]);
      std::memcpy(row + size_t{4} * part, &written, sizeof(written));
    }
  }

  uint32_t Choose(ActionSet among, bool explores, TieBreak ties, uint32_t random) const {
    // The random draw is known long before the state, so a misprediction here costs little.
    if (explores) return Pick(among, random & 0xffff);
    const FourFloats best = Greatest(row_, among);
    ActionSet greedy = Where(row_, [&](FourFloats part) { return part == best; });
    if constexpr (kIsShielded) greedy &= among;
    if (ties == TieBreak::First()) return FirstAction(greedy);
    return Pick(greedy, (random & ties.keep) | ties.set);
  }

 private:
  using Row = std::array<FourFloats, kParts>;

  static uint32_t Pick(ActionSet actions, uint32_t fraction) {
    return kSets.members[actions][fraction * kSets.counts[actions] >> 16];
  }

  static Row Load(const float* values) {
    Row row;
    for (uint32_t part = 0; part < kParts; ++part) {
      std::memcpy(&row[part], values + size_t{4} * part, sizeof(FourFloats));
    }
    return row;
  }

  static FourFloats Select(ActionSet actions, uint32_t part, FourFloats members,
                           FourFloats others) {
    FourFlags flags;
    std::memcpy(&flags, &kSets.flags[actions >> 4 * part & 15], sizeof(flags));
    return reinterpret_cast<FourFloats>((flags & reinterpret_cast<FourFlags>(members)) |
                                        (~flags & reinterpret_cast<FourFlags>(others)));
  }

  static ActionSet Where(const Row& row, auto holds) {
    ActionSet actions = 0;
    for (uint32_t part = 0; part < kParts; ++part) actions |= BitsOf(holds(row[part])) << 4 * part;
    return actions;
  }

  // The greatest value of the actions in `among`, broadcast to all four lanes.
  static FourFloats Greatest(const Row& row, ActionSet among) {
    const auto shown = [&](uint32_t part) {
      return kIsShielded ? Select(among, part, row[part], kNoValues) : row[part];
    };
    FourFloats best = shown(0);
    if constexpr (kParts == 2) best = Greater(best, shown(1));
    best = Greater(best, __builtin_shufflevector(best, best, 2, 3, 0, 1));
    return Greater(best, __builtin_shufflevector(best, best, 1, 0, 3, 2));
  }

  const WorldView& world_;
  Row row_;
};

// Writes the template's constants into a copy of the agent, so the compiler drops unused branches.
template <uint32_t kParts, Shields kShields>
[[gnu::flatten, gnu::noinline]] void TrainAlone(QLearner& agent) {
  QLearner local = agent;
  local.world.width = 4 * kParts;
  if constexpr (kShields != Shields::kBudgets) local.shield.budget.costs = nullptr;
  if constexpr (kShields == Shields::kNone) {
    local.shield.input = ShieldInput::kNothing;
    local.shield.start.permit = local.position.shield_state.permit = kEveryAction;
    local.closed.actions = nullptr;
    local.policy.chances = nullptr;
  }
  while (local.episodes_left > 0) {
    TrainStep<VectorValues<kParts, kShields != Shields::kNone>>(local);
  }
  static_cast<Progress&>(agent) = local;
}

template <uint32_t kParts>
void TrainAtWidth(QLearner& agent) {
  assert(agent.world.width == 4 * kParts);
  if (agent.shield.budget.costs != nullptr) return TrainAlone<kParts, Shields::kBudgets>(agent);
  if (NeedsMasks(agent)) return TrainAlone<kParts, Shields::kMasks>(agent);
  TrainAlone<kParts, Shields::kNone>(agent);
}

}  // namespace

void TrainFew(std::span<QLearner* const> agents) {
  for (QLearner* agent : agents) {
    agent->world.width == 4 ? TrainAtWidth<1>(*agent) : TrainAtWidth<2>(*agent);
  }
}

}  // namespace shieldsmith::kernels
