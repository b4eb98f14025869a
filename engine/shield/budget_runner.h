// Runs a BudgetShield beside any agent: Begin an episode, then call Allowed and Step in turn.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "engine/shield/budget_shield.h"

namespace shieldsmith {

// The runner never changes, so any number of episodes can share it.
class BudgetRunner {
 public:
  static constexpr uint32_t kUnknown = UINT32_MAX;

  struct Episode {
    uint32_t state = kUnknown;
    uint32_t memory = kUnknown;  // the monitor's state; kUnknown for good after an unreadable label
    uint32_t steps_left = 0;
    float slack = 0;
  };

  explicit BudgetRunner(BudgetShield shield);

  const BudgetShield& Shield() const { return shield_; }

  // The index of a name, or kUnknown. Spellings of one number, such as 3 and 3.0, are one name.
  uint32_t FindState(const std::string& name) const;
  uint32_t FindAction(const std::string& name) const;

  // The label to use when the agent reports none. Throws an InputError if the formula has memory
  // and the state is known, but has no label of its own.
  std::optional<std::string> OwnLabel(uint32_t state, const std::string& name) const;

  Episode Begin(uint32_t state, const std::optional<std::string>& label) const;
  Episode Step(Episode episode, uint32_t action, uint32_t state,
               const std::optional<std::string>& label) const;

  // Whether the shield has costs for the episode's state and memory. A certificate counts reaching
  // an unknown state as a violation, so its bound still holds. Other shields promise nothing there.
  bool Knows(const Episode& episode) const { return RowOf(episode) != nullptr; }
  bool CoversTheUnknown() const { return shield_.basis == BudgetShield::Basis::kCounts; }

  // Each action's cost, or kNeverAffordable if the state lacks it. Under an unknown memory, this is
  // the greatest cost over the state's known memories. In an unknown state all costs are 0.
  std::vector<float> Costs(const Episode& episode) const;
  std::vector<uint32_t> Allowed(const Episode& episode, float share) const;

 private:
  using Numbers = std::unordered_map<std::string, uint32_t>;

  const BudgetShield::State* RowOf(const Episode& episode) const;
  uint32_t MemoryAfter(uint32_t memory, const std::optional<std::string>& label) const;

  BudgetShield shield_;
  Numbers states_;
  Numbers actions_;
  std::vector<std::vector<uint32_t>> rows_of_state_;  // indices into `shield_.states`

  // Indices into `shield_.monitor`: by label, and for a new label by the propositions that hold.
  Numbers labels_;
  std::optional<Names> propositions_;
  std::map<SpecLetter, uint32_t> letters_;
};

}  // namespace shieldsmith
