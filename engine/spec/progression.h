// Formula progression rewrites a formula, after one step, into what the rest of the episode must
// satisfy. Each distinct result, a Residue, is a state of the Monitor.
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

// A residue is an OR of clauses, each an AND of obligations. An empty residue is a violation.
using Clause = std::vector<Obligation>;
using Residue = std::vector<Clause>;

// A letter of the monitor's alphabet: the propositions that hold in a step, in ascending order.
using SpecLetter = std::vector<uint32_t>;

// Progresses residues over letters. A subformula with none of a letter's propositions progresses as
// over the blank letter, in which nothing holds, so that result is shared by all letters.
class Progression {
 public:
  Progression(const Formula& formula, const std::vector<SpecLetter>& letters);

  // The residue after reading a letter. Throws an InputError past about a second of total work.
  Residue After(const Residue& residue, size_t letter);

 private:
  struct Reading {
    // The nodes that contain one of the letter's propositions, each with its operands that do.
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
