#pragma once

#include <numeric>
#include <span>
#include <vector>

#include "kernels/sparse_mdp.h"

namespace shieldsmith {

// The edges of an MDP reversed. A state's incoming choices are listed from the last to the first.
class Predecessors {
 public:
  explicit Predecessors(const kernels::SparseMdp& graph)
      : first_(graph.StateCount() + 1), choices_(graph.EdgeCount()), owner_(graph.ChoiceCount()) {
    for (const uint32_t target : graph.target) ++first_[target];
    std::partial_sum(first_.begin(), first_.end(), first_.begin());
    for (const uint32_t state : graph.States()) {
      for (const uint32_t choice : graph.Choices(state)) {
        owner_[choice] = state;
        for (const uint32_t e : graph.Edges(choice)) choices_[--first_[graph.target[e]]] = choice;
      }
    }
  }

  std::span<const uint32_t> ChoicesInto(uint32_t state) const {
    return std::span(choices_).subspan(first_[state], first_[state + 1] - first_[state]);
  }
  uint32_t OwnerOf(uint32_t choice) const { return owner_[choice]; }

 private:
  std::vector<uint32_t> first_;
  std::vector<uint32_t> choices_;
  std::vector<uint32_t> owner_;
};

}  // namespace shieldsmith
