// While a paced rebuild is put off, the actions that have just violated are blocked on top of the
// shield.
#pragma once

#include <vector>

#include "engine/mdp/indices.h"
#include "kernels/tables.h"

namespace shieldsmith {

class ClosedActions {
 public:
  void GrowTo(uint32_t states) { state_count_ = states; }

  void Close(AgentStateId state, uint32_t action) {
    closed_.resize(state_count_);
    closed_[state] |= kernels::Only(action);
    states_.push_back(state);
    ++edition_;
  }

  void OpenAll() {
    for (const uint32_t state : states_) closed_[state] = 0;
    states_.clear();
  }

  kernels::ClosedView View() const {
    if (states_.empty()) return {};
    return {closed_.data(), static_cast<uint32_t>(closed_.size()), edition_};
  }

 private:
  uint32_t state_count_ = 0;
  std::vector<kernels::ActionSet> closed_;  // by the agent's state; empty until it is needed
  std::vector<uint32_t> states_;            // the states in which some action is closed
  uint64_t edition_ = 0;
};

}  // namespace shieldsmith
