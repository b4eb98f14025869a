#include "engine/sweep/closed_actions.h"

#include "engine/sweep/log_decoder.h"

namespace shieldsmith {

void ClosedActions::CloseAfter(std::span<const kernels::LoggedStep> log) {
  closed_.resize(world_.TileCount());
  ++edition_;
  size_t first = log.size() - 1;
  while (first > 0 && !log[first - 1].IsLast()) --first;
  AgentStateId from;
  ForEachStep(
      world_, monitor_, log.subspan(first),
      [&](const AgentStep& step, const kernels::Outcome& outcome) {
        if (step.kind != AgentStep::kStart && (outcome.Events() & kernels::kViolation) != 0) {
          states_.push_back(from);
          closed_[from] |= kernels::Only(step.action);
        }
        from = step.state;
      });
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
