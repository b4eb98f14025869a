// Binds a spec to a model: resolves the spec's variables, expressions and bounds.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/mdp/mdp.h"
#include "engine/spec/formula.h"

namespace shieldsmith {

// A spec, and a model relabelled so that its labels alone say where each proposition holds. A bare
// name means a Boolean variable or formula before a label, and a quoted name a label first.
class ModelForSpec {
 public:
  // `model` must outlive this. Throws an InputError for an unknown player, and for an expression
  // that the model cannot evaluate, which would otherwise be false everywhere in silence.
  ModelForSpec(const Mdp& model, std::string_view given_spec);

  const Mdp& Model() const { return adapted_ ? *adapted_ : given_; }

  std::vector<std::string> warnings;
  std::string spec;  // bounds filled in; a variable `a` unlike the label "a" becomes `a=true`
  Formula formula;

 private:
  const Mdp& given_;
  std::optional<Mdp> adapted_;
};

// Replaces the spec's symbolic bounds, such as the T in F<=T, by the values that the model knows.
std::string WithBoundsOf(const Mdp& model, std::string_view spec);

// Whether the spec has a bound or an expression that the model cannot evaluate. An unknown bare
// name counts only if the model's file `has_formulas`; otherwise it is a label that no state has.
bool LeavesOpen(const Mdp& model, std::string_view spec, bool has_formulas = false);

}  // namespace shieldsmith
