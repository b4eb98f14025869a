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
  ShieldTable(kernels::ShieldInput input, std::vector<kernels::Slot> slots, kernels::Guard start);

  // The last call on a table; see kernels::RecycleCosts.
  void Recycle() {
    if (budget_) kernels::RecycleCosts(std::move(budget_->table.costs));
  }

  // The slots then have the rows of its costs in place of masks.
  void SetBudget(Budget budget) { budget_ = std::move(budget); }
  const std::optional<Budget>& TheBudget() const { return budget_; }

  kernels::ShieldView View() const {
    return {slots_.data(), edition_, static_cast<uint32_t>(slots_.size()),
            input_,        start_,   budget_ ? budget_->View() : kernels::BudgetView()};
  }

 private:
  kernels::ShieldInput input_ = kernels::ShieldInput::kNothing;
  std::vector<kernels::Slot> slots_;
  kernels::Guard start_;
  std::optional<Budget> budget_;
  uint64_t edition_ = 0;
};

// An automaton over the signals of kernels::Outcome.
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

// `permits` has one for each state.
ShieldTable PackShield(const SignalAutomaton& automaton, std::span<const kernels::Permit> permits);

}  // namespace shieldsmith
