#include "engine/method/policy_table.h"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <numeric>

#include "engine/base/error.h"
#include "kernels/step.h"

namespace shieldsmith {
namespace {

// Throws an InputError unless `chances` is a distribution. Returns false for a state without
// actions, whose row may hold anything.
bool CheckChances(const Experience& seen, uint32_t state, std::span<const double> chances) {
  constexpr double kRounding = 1e-4;
  double sum = 0;
  bool has_actions = false;
  bool is_negative = false;
  for (uint32_t action = 0; action < chances.size(); ++action) {
    sum += chances[action];
    is_negative |= chances[action] < 0;
    has_actions |= seen.TallyOf(state, action).is_available;
  }
  if (!has_actions || (!is_negative && std::abs(sum - 1) <= kRounding)) return has_actions;
  throw InputError(fmt::format("the policy's chances in state {} {}", state,
                               std::isnan(sum) ? "include NaN"
                               : is_negative   ? "include a negative one"
                                               : fmt::format("add up to {:.6g}, not to 1", sum)));
}

PolicyTable::Compact WithARowForEachCell(const Experience& seen, std::span<const double> chances) {
  const uint32_t actions = seen.ActionCount();
  const size_t layer = size_t{seen.StateCount()} * actions;
  if (chances.size() != layer && chances.size() != layer * seen.MaxSteps()) {
    throw InputError(
        fmt::format("the policy gave {} chances, but there are {} states, {} actions and {} steps",
                    chances.size(), seen.StateCount(), actions, seen.MaxSteps()));
  }
  const size_t cells = chances.size() / actions;
  const size_t width = kernels::RowWidth(actions);
  PolicyTable::Compact table{actions, seen.StateCount(), std::vector<uint32_t>(seen.StateCount()),
                             std::vector<uint32_t>(cells), std::vector<float>(cells * width)};
  std::iota(table.column_of_state.begin(), table.column_of_state.end(), 0);
  std::iota(table.row_of_cell.begin(), table.row_of_cell.end(), 0);
  for (size_t cell = 0; cell < cells; ++cell) {
    const auto row = chances.subspan(cell * actions, actions);
    if (CheckChances(seen, static_cast<uint32_t>(cell % seen.StateCount()), row)) {
      std::ranges::copy(row, &table.chances[cell * width]);
    }
  }
  return table;
}

bool AreAllBelow(std::span<const uint32_t> indices, size_t end) {
  // This loop compiles to vector code, which std::all_of does not.
  const auto last = static_cast<uint32_t>(std::min<size_t>(end - 1, UINT32_MAX));
  uint32_t beyond = 0;
  for (const uint32_t index : indices) beyond |= static_cast<uint32_t>(index > last);
  return !indices.empty() && end > 0 && beyond == 0;
}

}  // namespace

PolicyTable::PolicyTable(const Experience& seen, std::span<const double> chances)
    : PolicyTable(WithARowForEachCell(seen, chances)) {}

PolicyTable::PolicyTable(Compact compact) {
  static std::atomic<uint64_t> editions = 0;
  const uint32_t width = kernels::RowWidth(compact.actions);
  const auto is_chance = [](float chance) { return chance >= 0 && chance < 2; };
  if (width == 0 || !AreAllBelow(compact.column_of_state, compact.columns) ||
      !AreAllBelow(compact.row_of_cell, compact.chances.size() / width) ||
      compact.row_of_cell.size() % compact.columns != 0 ||
      !std::ranges::all_of(compact.chances, is_chance)) {
    throw InputError("the parts of the policy's table do not fit together");
  }
  // Tiny probabilities become 0, as sampling cannot renormalise by a subnormal sum.
  std::ranges::replace_if(
      compact.chances, [](float chance) { return chance < kernels::kNegligible; }, 0.0F);
  compact_ = std::make_shared<const Compact>(std::move(compact));
  view_ = {.column_of_state = compact_->column_of_state.data(),
           .row_of_cell = compact_->row_of_cell.data(),
           .chances = compact_->chances.data(),
           .edition = ++editions,
           .states = static_cast<uint32_t>(compact_->column_of_state.size()),
           .columns = compact_->columns,
           .layers = static_cast<uint32_t>(compact_->row_of_cell.size() / compact_->columns),
           .rows = static_cast<uint32_t>(compact_->chances.size() / width),
           .width = width};
}

}  // namespace shieldsmith
