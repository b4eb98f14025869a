// Shields as JSON and as Tempest's text. See docs/formats.md.
#pragma once

#include <filesystem>
#include <string>

#include "engine/shield/budget_shield.h"
#include "engine/shield/shield.h"

namespace shieldsmith {

enum class ShieldFormat { kJson, kTempest };

// By the file's extension. Throws an InputError for an unknown one.
ShieldFormat ShieldFormatOf(const std::filesystem::path& path);

// The text of a threshold shield's file.
std::string FormatShield(const Shield& shield, ShieldFormat format);

// What a state's variables add to its JSON object, after a comma.
std::string JsonValuation(std::string_view valuation);

// Tempest's text has no room for a budget, so `CheckBudgetPath` wants .json.
void CheckBudgetPath(const std::filesystem::path& path);

// The JSON of a budget shield, as docs/budget.md describes it.
std::string FormatBudgetShield(const BudgetShield& shield);

}  // namespace shieldsmith
