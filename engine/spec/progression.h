// Formula progression: what is left to satisfy after reading one step.
#pragma once

#include <compare>
#include <cstdint>
#include <map>
#include <vector>

#include "engine/spec/formula.h"

namespace shieldsmith {

// A subformula that must hold from the next step on, `elapsed` steps into its range.
struct Obligation {
  uint32_t node;
  uint32_t elapsed;
  auto operator<=>(const Obligation&) const = default;  // NOLINT(*-use-nullptr): a false alarm
};

// All obligations of at least one clause must be met. No clause at all means a violation.
using Clause = std::vector<Obligation>;
using Residue = std::vector<Clause>;

// The propositions that hold in a step, in ascending order.
using SpecLetter = std::vector<uint32_t>;

// A letter has few of a large formula's propositions. A subformula with none of them progresses as
// over the blank letter, so that work is done once for all letters.
class Progression {
 public:
  Progression(const Formula& formula, const std::vector<SpecLetter>& letters);

  // Throws an InputError once all calls together have worked for about a second.
  Residue After(const Residue& residue, size_t letter);

 private:
  struct Reading {
    // The nodes that have one of the letter's propositions, each with its operands that do.
    std::map<uint32_t, std::vector<uint32_t>> touched;
    std::map<Obligation, Residue> known;
  };

  const Residue& After(Obligation obligation, Reading& reading);
  Residue Expand(Obligation obligation, Reading& reading);
  Residue ExpandJunction(uint32_t node, Reading& reading);
  const std::vector<uint32_t>& OperandsThatCountWhenBlank(uint32_t node);
  Residue Both(const Residue& a, const Residue& b);
  Residue Either(Residue a, const Residue& b);
  void AddClause(Residue& residue, Clause clause);
  bool Implies(Obligation a, Obligation b) const;
  bool Implies(const Clause& a, const Clause& b);
  void Spend(size_t work);

  const Formula& formula_;
  std::vector<Reading> readings_;  // per letter
  Reading blank_;
  std::map<uint32_t, std::vector<uint32_t>> count_when_blank_;
  int64_t work_left_ = 200'000'000;
};

}  // namespace shieldsmith
