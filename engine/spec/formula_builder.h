#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "engine/spec/formula.h"

namespace shieldsmith {

// Builds every subformula together with its negation, so that "!" only swaps the two.
class FormulaBuilder {
 protected:
  using Kind = Formula::Kind;

  struct Side {
    uint32_t node;
    std::optional<size_t> unbounded_at;  // the column of an operator outside the safety fragment
  };

  struct Both {
    Side holds;
    Side fails;
    Both operator!() const { return {fails, holds}; }
  };

  Side Add(Formula::Node node, const std::vector<Side>& operands = {}) {
    Side side{static_cast<uint32_t>(formula_.nodes.size()), std::nullopt};
    for (const Side& operand : operands) {
      node.operands.push_back(operand.node);
      if (!side.unbounded_at) side.unbounded_at = operand.unbounded_at;
    }
    formula_.nodes.push_back(std::move(node));
    return side;
  }

  Both Constant() { return {Add({Kind::kTrue}), Add({Kind::kFalse})}; }

  Both All(const std::vector<Both>& operands) {
    if (operands.size() == 1) return operands.front();
    std::vector<Side> holds;
    std::vector<Side> fails;
    for (const Both& operand : operands) {
      holds.push_back(operand.holds);
      fails.push_back(operand.fails);
    }
    return {Add({Kind::kAnd}, JoinGlobally(holds)), Add({Kind::kOr}, fails)};
  }

  // "G a & G b" becomes "G (a & b)", which leaves a monitor one obligation however many there are.
  std::vector<Side> JoinGlobally(std::vector<Side> conjuncts) {
    const auto is_globally = [&](const Side& side) { return formula_.IsGlobally(side.node); };
    std::vector<Side> bodies;
    for (const Side& side : conjuncts) {
      if (!is_globally(side)) continue;
      bodies.push_back({formula_.nodes[side.node].operands.back(), side.unbounded_at});
    }
    if (bodies.size() < 2) return conjuncts;
    std::erase_if(conjuncts, is_globally);
    conjuncts.insert(conjuncts.begin(),
                     Add({Kind::kRelease}, {Add({Kind::kFalse}), Add({Kind::kAnd}, bodies)}));
    return conjuncts;
  }

  // Builds "W" or "R". The negation of either is no safety formula, and is marked with `column`.
  Both Forever(Kind kind, const Both& left, const Both& right, size_t column) {
    return {Add({kind}, {left.holds, right.holds}), {Add({Kind::kUnbounded}).node, column}};
  }

  Both Always(uint32_t first, uint32_t last, const Both& operand) {
    return {Add({.kind = Kind::kAlways, .first = first, .last = last}, {operand.holds}),
            Add({.kind = Kind::kSometime, .first = first, .last = last}, {operand.fails})};
  }

  Both Choice(const Both& condition, const Both& yes, const Both& no) {
    return !All({!All({condition, yes}), !All({!condition, no})});
  }

  Formula Finish(const Side& root, std::vector<std::string> propositions) {
    formula_.root = root.node;
    formula_.propositions = std::move(propositions);
    return std::move(formula_);
  }

 private:
  Formula formula_;
};

}  // namespace shieldsmith
