#include "engine/spec/progression.h"

#include <algorithm>

#include "engine/base/error.h"

namespace shieldsmith {
namespace {

Residue Verdict(bool is_met) { return is_met ? Residue{Clause{}} : Residue{}; }
Residue Owing(Obligation obligation) { return {Clause{obligation}}; }

}  // namespace

Residue Progression::After(const Residue& residue) {
  Residue result;
  for (const Clause& clause : residue) {
    Residue all = Verdict(true);
    for (const Obligation obligation : clause) all = Both(all, After(obligation));
    result = Either(std::move(result), all);
  }
  std::ranges::sort(result);
  return result;
}

const Residue& Progression::After(Obligation obligation) {
  if (const auto found = known_.find(obligation); found != known_.end()) return found->second;
  return known_.emplace(obligation, Expand(obligation)).first->second;
}

Residue Progression::Expand(Obligation obligation) {
  using enum Formula::Kind;
  const Formula::Node& node = formula_.nodes[obligation.node];
  const auto operand = [&](size_t i) -> const Residue& {
    return After(Obligation{node.operands[i], 0});
  };
  switch (node.kind) {
    case kHolds:
    case kFails:
      return Verdict(letter_[node.proposition] == (node.kind == kHolds));
    case kAnd:
    case kOr: {
      Residue result = operand(0);
      for (size_t i = 1; i < node.operands.size(); ++i) {
        result = node.kind == kAnd ? Both(result, operand(i)) : Either(result, operand(i));
      }
      return result;
    }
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

// Keeps only the weakest clauses, so that equal residues look alike.
void Progression::AddClause(Residue& residue, Clause clause) {
  Spend(clause.size() + 10);
  if (std::ranges::any_of(residue, [&](const Clause& c) { return Implies(clause, c); })) return;
  std::erase_if(residue, [&](const Clause& c) { return Implies(c, clause); });
  residue.push_back(std::move(clause));
}

// Of two running deadlines the nearer one counts, and of two running bans the longer one. Without
// this, "G (a -> F<=k b)" would need 2^k states.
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
