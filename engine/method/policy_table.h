// A policy's action probabilities, by state and steps to go. Copies share their storage.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "engine/method/experience.h"
#include "kernels/tables.h"

namespace shieldsmith {

class PolicyTable {
 public:
  // A compressed form for a policy with few distinct rows; kernels::PolicyView explains the fields.
  // Each row of `chances` has kernels::RowWidth(actions) entries.
  struct Compact {
    uint32_t actions = 0;
    uint32_t columns = 0;
    std::vector<uint32_t> column_of_state{};
    std::vector<uint32_t> row_of_cell{};
    std::vector<float> chances{};
  };

  // The chances are by [state][action], or by [steps to go - 1][state][action]. Those of a state
  // that has actions add up to 1. Both throw an InputError for numbers that make no policy.
  PolicyTable(const Experience& seen, std::span<const double> chances);
  explicit PolicyTable(Compact compact);

  uint32_t StateCount() const { return view_.states; }
  uint32_t ActionCount() const { return compact_->actions; }
  std::span<const float> At(uint32_t state, uint32_t steps_to_go) const {
    return {view_.At(state, steps_to_go), ActionCount()};
  }
  const kernels::PolicyView& View() const { return view_; }

 private:
  std::shared_ptr<const Compact> compact_;
  kernels::PolicyView view_;
};

}  // namespace shieldsmith
