#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "engine/shield/budget.h"
#include "kernels/tables.h"

namespace shieldsmith {

// A shield as the kernels step it. The default one allows everything.
class ShieldTable {
 public:
  ShieldTable() = default;
  ShieldTable(kernels::ShieldInput input, std::vector<kernels::Slot> slots,
              kernels::ShieldState start);

  // Hands a budget's storage to the next rebuild. The table must not be used afterwards.
  void Recycle() {
    if (budget_) kernels::RecycleCosts(std::move(budget_->table.costs));
  }

  // Under a budget, each slot's permit is a row of the budget's costs, and not a set of actions.
  void SetBudget(Budget budget) { budget_ = std::move(budget); }
  const std::optional<Budget>& TheBudget() const { return budget_; }

  kernels::ShieldView View() const {
    return {slots_.data(), edition_, static_cast<uint32_t>(slots_.size()),
            input_,        start_,   budget_ ? budget_->View() : kernels::BudgetView()};
  }

 private:
  kernels::ShieldInput input_ = kernels::ShieldInput::kNothing;
  std::vector<kernels::Slot> slots_;
  kernels::ShieldState start_;
  std::optional<Budget> budget_;
  uint64_t edition_ = 0;
};

// A deterministic automaton that reads each step's signal: its action and the observation after it.
struct SignalAutomaton {
  struct Edge {
    uint32_t signal;
    uint32_t target;
  };

  std::vector<Edge> edges;
  std::vector<uint32_t> first_edge{0};
  uint32_t start = 0;
  uint32_t signal_count = 0;
};

// Packs the automaton for the kernels. `permits` has one entry for each of its states.
ShieldTable PackShield(const SignalAutomaton& automaton,
                       std::span<const kernels::ShieldOutput> permits);

}  // namespace shieldsmith
