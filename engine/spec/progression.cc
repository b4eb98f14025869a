#include "engine/spec/progression.h"

#include <algorithm>

#include "engine/base/error.h"

namespace shieldsmith {
namespace {

Residue Verdict(bool is_met) { return is_met ? Residue{Clause{}} : Residue{}; }
Residue Owing(Obligation obligation) { return {Clause{obligation}}; }

// The parents of each node, and the literals of each proposition, among the nodes under the root.
struct FormulaUses {
  explicit FormulaUses(const Formula& formula)
      : of_node(formula.nodes.size()), of_proposition(formula.propositions.size()) {
    for (uint32_t index = formula.root + 1; index-- > 0;) {
      if (index != formula.root && of_node[index].empty()) continue;
      const Formula::Node& node = formula.nodes[index];
      for (const uint32_t operand : node.operands) of_node[operand].push_back(index);
      if (node.kind == Formula::Kind::kHolds || node.kind == Formula::Kind::kFails) {
        of_proposition[node.proposition].push_back(index);
      }
    }
  }

  std::vector<std::vector<uint32_t>> of_node;
  std::vector<std::vector<uint32_t>> of_proposition;
};

}  // namespace

Progression::Progression(const Formula& formula, const std::vector<SpecLetter>& letters)
    : formula_(formula) {
  constexpr size_t kWorkPerNode = 20;
  const FormulaUses uses(formula);
  for (const SpecLetter& letter : letters) {
    auto& touched = readings_.emplace_back().touched;
    std::vector<uint32_t> open;
    const auto touch = [&](uint32_t node) -> std::vector<uint32_t>& {
      Spend(kWorkPerNode);
      const auto [entry, is_new] = touched.try_emplace(node);
      if (is_new) open.push_back(node);
      return entry->second;
    };
    for (const uint32_t proposition : letter) {
      for (const uint32_t literal : uses.of_proposition[proposition]) touch(literal);
    }
    while (!open.empty()) {
      const uint32_t node = open.back();
      open.pop_back();
      for (const uint32_t above : uses.of_node[node]) touch(above).push_back(node);
    }
  }
}

Residue Progression::After(const Residue& residue, size_t letter) {
  Residue result;
  for (const Clause& clause : residue) {
    Residue all = Verdict(true);
    for (const Obligation obligation : clause) {
      all = Both(all, After(obligation, readings_[letter]));
    }
    result = Either(std::move(result), all);
  }
  std::ranges::sort(result);
  return result;
}

const Residue& Progression::After(Obligation obligation, Reading& reading) {
  Reading& owner = reading.touched.contains(obligation.node) ? reading : blank_;
  if (const auto found = owner.known.find(obligation); found != owner.known.end()) {
    return found->second;
  }
  return owner.known.emplace(obligation, Expand(obligation, owner)).first->second;
}

Residue Progression::Expand(Obligation obligation, Reading& reading) {
  using enum Formula::Kind;
  const Formula::Node& node = formula_.nodes[obligation.node];
  const auto operand = [&](size_t i) -> const Residue& {
    return After({node.operands[i], 0}, reading);
  };
  switch (node.kind) {
    case kHolds:
    case kFails:
      return Verdict(reading.touched.contains(obligation.node) == (node.kind == kHolds));
    case kAnd:
    case kOr:
      return ExpandJunction(obligation.node, reading);
    case kWeakUntil:
      return Either(Both(operand(0), Owing(obligation)), operand(1));
    case kRelease:
      return Both(operand(1), Either(Owing(obligation), operand(0)));
    case kAlways:
    case kSometime: {
      Residue later = Owing({obligation.node, obligation.elapsed + 1});
      if (obligation.elapsed < node.first) return later;
      if (obligation.elapsed == node.last) return operand(0);
      return node.kind == kAlways ? Both(later, operand(0)) : Either(later, operand(0));
    }
    default:
      return Verdict(node.kind == kTrue);
  }
}

Residue Progression::ExpandJunction(uint32_t node, Reading& reading) {
  const bool is_and = formula_.nodes[node].kind == Formula::Kind::kAnd;
  const Residue settled = Verdict(!is_and);
  Residue result = Verdict(is_and);
  const auto join = [&](uint32_t operand) {
    const Residue& after = After({operand, 0}, reading);
    result = is_and ? Both(result, after) : Either(std::move(result), after);
  };
  if (const auto found = reading.touched.find(node); found != reading.touched.end()) {
    std::ranges::for_each(found->second, join);
  }
  for (const uint32_t operand : OperandsThatCountWhenBlank(node)) {
    if (result == settled) break;
    if (!reading.touched.contains(operand)) join(operand);
  }
  return result;
}

// The operands of an AND or OR that can change its result under the blank letter.
const std::vector<uint32_t>& Progression::OperandsThatCountWhenBlank(uint32_t node) {
  const auto [entry, is_new] = count_when_blank_.try_emplace(node);
  if (!is_new) return entry->second;
  const Residue neutral = Verdict(formula_.nodes[node].kind == Formula::Kind::kAnd);
  for (const uint32_t operand : formula_.nodes[node].operands) {
    if (After({operand, 0}, blank_) != neutral) entry->second.push_back(operand);
  }
  return entry->second;
}

Residue Progression::Both(const Residue& a, const Residue& b) {
  Residue result;
  for (const Clause& first : a) {
    for (const Clause& second : b) {
      Clause clause = first;
      for (const Obligation added : second) {
        Spend(clause.size());
        if (std::ranges::any_of(clause, [&](Obligation o) { return Implies(o, added); })) continue;
        std::erase_if(clause, [&](Obligation o) { return Implies(added, o); });
        clause.insert(std::ranges::upper_bound(clause, added), added);
      }
      AddClause(result, std::move(clause));
    }
  }
  return result;
}

Residue Progression::Either(Residue a, const Residue& b) {
  for (const Clause& clause : b) AddClause(a, clause);
  return a;
}

// Adds a clause to the OR, dropping any that implies another, so that equal residues compare equal.
void Progression::AddClause(Residue& residue, Clause clause) {
  Spend(clause.size() + 10);
  if (std::ranges::any_of(residue, [&](const Clause& c) { return Implies(clause, c); })) return;
  std::erase_if(residue, [&](const Clause& c) { return Implies(c, clause); });
  residue.push_back(std::move(clause));
}

// Between two running copies of one bounded operator, the nearer deadline of an F implies the
// later, and the longer rest of a G the shorter. Otherwise "G (a -> F<=k b)" would need 2^k states.
bool Progression::Implies(Obligation a, Obligation b) const {
  if (a.node != b.node || a.elapsed == b.elapsed) return a == b;
  const Formula::Node& node = formula_.nodes[a.node];
  if (std::min(a.elapsed, b.elapsed) < node.first) return false;
  return (node.kind == Formula::Kind::kSometime) == (a.elapsed > b.elapsed);
}

bool Progression::Implies(const Clause& a, const Clause& b) {
  Spend(a.size() * b.size() + 1);
  return std::ranges::all_of(b, [&](Obligation wanted) {
    return std::ranges::any_of(a, [&](Obligation given) { return Implies(given, wanted); });
  });
}

void Progression::Spend(size_t work) {
  work_left_ -= static_cast<int64_t>(work);
  if (work_left_ < 0) throw InputError("the formula has too many cases to compile; simplify it");
}

}  // namespace shieldsmith
