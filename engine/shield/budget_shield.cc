#include "engine/shield/budget_shield.h"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <set>

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/spec/spec_warnings.h"

namespace shieldsmith {

void BudgetOptions::Validate() const {
  if (steps < 1 || steps > kMaxBudgetSteps) {
    throw InputError(fmt::format("a budget needs the number of steps in an episode, from 1 to {}",
                                 kMaxBudgetSteps));
  }
  if (!(risk >= 0 && risk <= 1)) {
    throw InputError(fmt::format("the risk must be from 0 to 1, not {}", risk));
  }
  if (!(confidence > 0 && confidence < 1)) {
    throw InputError(fmt::format("the confidence must be above 0 and below 1, not {}", confidence));
  }
  ParseFormula(spec);
}

void BudgetShield::SetMonitor(const Monitor& judge, const std::vector<std::string>& labels) {
  std::set<std::string_view> seen;
  for (uint32_t label = 0; label < labels.size() && !judge.IsInvariant(); ++label) {
    if (!seen.insert(labels[label]).second) continue;
    std::vector<uint32_t>& next =
        monitor.emplace_back(labels[label], std::vector<uint32_t>()).second;
    for (uint32_t memory = 0; memory < judge.MemoryCount(); ++memory) {
      next.push_back(judge.MemoryOf(judge.Next(memory, label)));
    }
  }
}

void BudgetShield::AddWarnings(const Monitor& judge) {
  std::ranges::move(BlindSpotWarnings(ParseFormula(options.spec), judge),
                    std::back_inserter(warnings));
  if (budget.least_risk <= options.risk) return;
  warnings.push_back(fmt::format(
      "{} {:.3g}, which is over the risk of {}, so the shield allows only the safest actions. {}",
      basis == Basis::kCounts ? "the certified risk is" : "the least risk is", budget.least_risk,
      options.risk,
      basis == Basis::kCounts ? "Log more episodes, or accept a higher risk"
                              : "Accept a higher risk to allow more"));
}

}  // namespace shieldsmith
