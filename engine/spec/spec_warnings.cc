#include "engine/spec/spec_warnings.h"

#include <fmt/format.h>

#include <utility>

#include "engine/base/text.h"
#include "engine/spec/expiry.h"

namespace shieldsmith {

std::vector<std::string> BlindSpotWarnings(const Formula& formula, const Monitor& judge) {
  std::vector<std::string> warnings;
  for (const std::string& name : judge.UnknownPropositions()) {
    warnings.push_back(
        fmt::format("unknown proposition {}: no label has it, so it is false everywhere. Check the "
                    "spec against the labels",
                    Quoted(name)));
  }
  if (auto expiry = ExpiryWarning(formula)) warnings.push_back(std::move(*expiry));
  return warnings;
}

}  // namespace shieldsmith
