// Reads the variables of a PRISM model's states, and evaluates propositions over them.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/mdp/mdp.h"

namespace shieldsmith {

// Splits a valuation into names and values: "x=2 & !done" gives (x, "2") and (done, "false").
std::vector<std::pair<std::string_view, std::string_view>> VariablesOf(std::string_view valuation);

// The states, ascending, where a proposition holds that names one of the model's state sets, a
// Boolean variable, or a comparison such as x>2. Nothing for any other. Labels play no part.
std::optional<std::vector<uint32_t>> StatesWhere(const Mdp& model, const std::string& proposition);

}  // namespace shieldsmith
