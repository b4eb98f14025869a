// The passes of a route plan, which take most of the time of a rebuild. They give the numbers of
// plain passes over every state and edge, bit for bit, and leave out what cannot change them.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "engine/route/route_search.h"

namespace shieldsmith {

class RoutePasses {
 public:
  // `plan` has the arrivals of the targets, and must outlive this.
  RoutePasses(const kernels::SafetyProblem& problem, std::span<const uint32_t> targets,
              Route& route);

  // Approaches the chances from below, and passes over the states after which nothing has changed.
  // Returns the largest relative change.
  double Pass();

 private:
  static constexpr uint32_t kNone = UINT32_MAX;
  static constexpr uint32_t kWordBits = 64;

  struct Term {
    double probability;
    uint32_t target;
    uint32_t ends_choice;  // or kNone
  };

  // A state's sources mostly lie close together, so they are kept as words of a set of states.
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
  std::vector<Sources> sources_;  // the last word for each state, and then the earlier ones
  std::vector<uint64_t> stale_;   // a bit for each state
};

}  // namespace shieldsmith
