// Threshold shields, which allow the actions whose chance of staying safe is high enough:
//
//   Shield shield = Synthesize(model, ShieldOptions::For("G !pit"));  // then read shield.allowed
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "engine/mdp/mdp.h"
#include "engine/shield/threshold.h"
#include "engine/solve/completion.h"
#include "engine/solve/product.h"
#include "engine/spec/formula.h"

namespace shieldsmith {

inline constexpr uint64_t kMaxHorizon = 1'000'000'000;

struct ShieldOptions {
  std::string spec{kDefaultSpec};
  std::optional<uint64_t> horizon = 2;  // empty for an unbounded horizon
  Threshold threshold;
  Completion completion = Completion::kAuto;
  bool is_post_shield = false;  // replace an unsafe action afterwards, instead of masking it

  // The default options for a spec. A property sets its own, and takes the model as exact.
  static ShieldOptions For(const std::string& spec);

  // Defaults with the model's bounds filled in. A table world supplies its spec and its horizon.
  static ShieldOptions For(const Mdp& model, const std::optional<std::string>& spec);

  void Validate() const;
};

// A solved shield. `values` and `allowed` are indexed by the choices of the product.
struct Shield {
  ShieldOptions options;  // with the completion that was used
  Mdp model;              // with its missing actions completed
  Product product;
  bool has_memory = false;  // false for an invariant, whose product states are the model's
  kernels::ChoiceValues values;
  std::vector<uint8_t> allowed;
  double error_bound = 0;
  std::vector<std::string> warnings;

  const kernels::SparseMdp& Graph() const { return product.problem.graph; }
  const std::string& ActionOf(uint32_t state, uint32_t choice) const;

  // The choice that a post-shield executes: `choice` if it is allowed, else the state's safest.
  uint32_t Correct(uint32_t state, uint32_t choice) const;
};

// The threshold shield of a model, by value iteration on its product with the spec's monitor.
Shield Synthesize(const Mdp& model, const ShieldOptions& options);

}  // namespace shieldsmith
