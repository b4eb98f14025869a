// The variables of a model's states, and the propositions that speak of them.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/automata/mdp.h"

namespace shieldsmith {

// Of "x=2 & !done": x with "2", and done with "false".
std::vector<std::pair<std::string_view, std::string_view>> VariablesOf(std::string_view valuation);

// Adds to the labels each of `propositions` that is a Boolean variable, or compares a variable with
// a number. Nothing if there is no such one.
std::optional<Mdp> WithVariablesInLabels(const Mdp& model,
                                         std::span<const std::string> propositions);

}  // namespace shieldsmith
