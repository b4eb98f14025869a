// Writes shields as JSON or in Tempest's text format, and reads budget shields. See
// docs/formats.md.
#pragma once

#include <filesystem>
#include <string>

#include "engine/shield/budget_shield.h"
#include "engine/shield/shield.h"

namespace shieldsmith {

enum class ShieldFormat { kJson, kTempest };

// The format that a file's extension names. Throws an InputError for an unknown extension.
ShieldFormat ShieldFormatOf(const std::filesystem::path& path);

std::string FormatShield(const Shield& shield, ShieldFormat format);

// The JSON of a shield that has no model, and only lists the allowed actions of each state.
std::string FormatAllowedActions(const std::string& spec, const std::vector<std::string>& states,
                                 const std::vector<std::string>& actions,
                                 const std::vector<kernels::ActionSet>& allowed);

// A state's variables as the JSON member `, "valuation": {...}`, or "" if the state has none.
std::string JsonValuation(std::string_view valuation);

// Throws an InputError unless `path` ends in .json, as Tempest's format cannot hold a budget
// shield.
void CheckBudgetPath(const std::filesystem::path& path);

// The JSON of a budget shield, as docs/budget.md describes it.
std::string FormatBudgetShield(const BudgetShield& shield);

// Reads what FormatBudgetShield writes, except for the bounds and valuations, which running the
// shield does not need. Throws an InputError for any other text.
BudgetShield ParseBudgetShield(std::string_view text);

}  // namespace shieldsmith
