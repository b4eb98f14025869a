// The value iteration of FindRoute, which takes most of the time of rebuilding a shield. It skips
// states whose successors have not changed, and equals plain in-place iteration bit for bit.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "engine/route/route_search.h"

namespace shieldsmith {

class RoutePasses {
 public:
  // `route` must outlive this, and its `arrival` must already be set for the targets.
  RoutePasses(const kernels::SafetyProblem& problem, std::span<const uint32_t> targets,
              Route& route);

  // One in-place pass over the stale states. Returns the largest relative rise of a value.
  double Pass();

 private:
  static constexpr uint32_t kNone = UINT32_MAX;
  static constexpr uint32_t kWordBits = 64;

  struct Term {
    double probability;
    uint32_t target;
    uint32_t ends_choice;  // the choice that this is the last term of, or kNone
  };

  // One word of a state's bit set of predecessors, which mostly have neighbouring numbers.
  struct Sources {
    uint64_t bits = 0;
    uint32_t word = 0;
    uint32_t earlier = kNone;
  };

  uint32_t AddTerms(const kernels::SafetyProblem& problem, uint32_t state, uint32_t count);
  void AddSource(uint32_t state, uint32_t source);
  void MarkSourcesStale(uint32_t state);
  double Improve(uint32_t state, double survival);

  Route& route_;
  std::vector<uint32_t> first_term_;  // per state
  std::vector<Term> terms_;
  std::vector<Sources> sources_;  // each state's last word, followed by all earlier words
  std::vector<uint64_t> stale_;   // a bit for each state that needs a backup
};

}  // namespace shieldsmith
