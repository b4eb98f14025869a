// Warnings about specs that protect less than their authors meant: a name is misspelt, so that a
// label "Unsafe" counts as safe, or the formula stops applying after some step.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/spec/formula.h"
#include "engine/spec/monitor.h"

namespace shieldsmith {

// Whether two names differ, but only in case, in signs, or by one slip of a letter in a long word.
bool IsNearMiss(std::string_view name, std::string_view meant);

// One warning for each of the formula's propositions that some label almost has.
std::vector<std::string> NearMissWarnings(const Formula& formula,
                                          std::span<const std::string> labels);

// Names a part that is read in the first few steps only, and a formula that lasts. Nothing if there
// is no such part. `horizon_option` is what the user writes in front of a horizon.
std::optional<std::string> ExpiryWarning(const Formula& formula,
                                         std::string_view horizon_option = "--horizon ");

// Why a formula may see no violation: it names what none of the judge's labels has, or it expires.
std::vector<std::string> BlindSpotWarnings(const Formula& formula, const Monitor& judge);

}  // namespace shieldsmith
