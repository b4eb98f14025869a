#include "engine/sweep/closed_actions.h"

namespace shieldsmith {

void ClosedActions::CloseAfter(std::span<const kernels::LoggedStep> log) {
  const kernels::WorldView view = world_.View();
  closed_.resize(world_.TileCount());
  ++edition_;
  for (size_t i = log.size(); i-- > 0;) {
    const uint32_t outcome = log[i].OutcomeIndex();
    const bool is_first = i == 0 || log[i - 1].IsLast();
    if ((view.outcomes[outcome].Events() & kernels::kViolation) != 0) {
      const uint32_t before = is_first ? world_.StartBefore(outcome) : log[i - 1].OutcomeIndex();
      states_.push_back(view.AgentState(view.outcomes[before].State()));
      closed_[states_.back()] |= kernels::Only(world_.Report(outcome).action);
    }
    if (is_first) break;
  }
}

void ClosedActions::OpenAll() {
  for (const uint32_t state : states_) closed_[state] = 0;
  states_.clear();
}

kernels::ClosedView ClosedActions::View() const {
  if (states_.empty()) return {};
  return {closed_.data(), world_.TileCount(), edition_};
}

}  // namespace shieldsmith
