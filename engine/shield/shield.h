// From any labelled model and a safety formula to a shield.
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
  std::optional<uint64_t> horizon = 2;  // none for an unbounded one
  Threshold threshold;
  Completion completion = Completion::kAuto;
  bool is_post_shield = false;  // it corrects the agent's action, and does not mask beforehand

  // The defaults for a bare formula. A property brings its own, and takes the model as exact.
  static ShieldOptions For(const std::string& spec);

  // The same with the model's bounds filled in. A table brings its spec, and its steps as horizon.
  static ShieldOptions For(const Mdp& model, const std::optional<std::string>& spec);

  void Validate() const;
};

// Its states and choices are those of the product.
struct Shield {
  ShieldOptions options;  // with the completion that was used
  Mdp model;              // completed
  Product product;
  bool has_memory = false;  // false for an invariant, whose product states are the model's
  kernels::ChoiceValues values;
  std::vector<uint8_t> allowed;
  double error_bound = 0;
  std::vector<std::string> warnings;

  const kernels::SparseMdp& Graph() const { return product.problem.graph; }
  const std::string& ActionOf(uint32_t state, uint32_t choice) const;

  // What a post-shield lets through: the choice itself if it is allowed, else the safest.
  uint32_t Correct(uint32_t state, uint32_t choice) const;
};

// The threshold shield of a model, by value iteration on its product with the spec's monitor.
Shield Synthesize(const Mdp& model, const ShieldOptions& options);

}  // namespace shieldsmith
