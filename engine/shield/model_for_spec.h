#pragma once

#include <optional>
#include <string>
#include <vector>

#include "engine/automata/mdp.h"
#include "engine/spec/formula.h"

namespace shieldsmith {

// The model as the formula reads it: with labels on states, and the variables that it names among
// them. Nothing if that is the model as it stands.
std::optional<Mdp> ModelForSpec(const Mdp& model, const Formula& formula);

// The formula's propositions that are no label of the model, and that its variables do not settle.
std::vector<std::string> OpenPropositions(const Mdp& model, const Formula& formula);

// Throws an InputError if one of those is a comparison, which would else be false everywhere.
void CheckComparisons(const Mdp& model, const Formula& formula);

}  // namespace shieldsmith
