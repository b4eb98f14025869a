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

// Whether two names differ, but only in case, in punctuation, or by one typo in a long word.
bool IsNearMiss(std::string_view name, std::string_view meant);

// One warning for each of the formula's propositions that some label almost has.
std::vector<std::string> NearMissWarnings(const Formula& formula,
                                          std::span<const std::string> labels);

// Warns if part of a formula applies only in an episode's first steps, and suggests a lasting form.
// `horizon_option` is how the user's interface spells a horizon, for the message.
std::optional<std::string> ExpiryWarning(const Formula& formula,
                                         std::string_view horizon_option = "--horizon ");

// Warns if the formula may miss violations: it expires, or no label has one of its propositions.
std::vector<std::string> BlindSpotWarnings(const Formula& formula, const Monitor& judge);

}  // namespace shieldsmith
