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

// Progression over one letter: a truth value for each proposition.
class Progression {
 public:
  // Throws once `work_left`, which several progressions may share, is used up.
  Progression(const Formula& formula, std::vector<bool> letter, int64_t& work_left)
      : formula_(formula), letter_(std::move(letter)), work_left_(work_left) {}

  Residue After(const Residue& residue);

 private:
  const Residue& After(Obligation obligation);
  Residue Expand(Obligation obligation);
  Residue Both(const Residue& a, const Residue& b);
  Residue Either(Residue a, const Residue& b);
  void AddClause(Residue& residue, Clause clause);
  bool Implies(Obligation a, Obligation b) const;
  bool Implies(const Clause& a, const Clause& b);
  void Spend(size_t work);

  const Formula& formula_;
  std::vector<bool> letter_;
  int64_t& work_left_;
  std::map<Obligation, Residue> known_;
};

}  // namespace shieldsmith
