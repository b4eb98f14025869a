// What a pair may yet do that it has not done so far.
#pragma once

#include <cstdint>

#include "engine/method/experience.h"

namespace shieldsmith {

// As in a Chinese restaurant process, a pair with n tries has a new outcome with a chance of
// Tries() / (n + Tries()). That outcome is like one that some action has had in the same state, or
// like any that was seen.
class Novelty {
 public:
  // The different outcomes of some pairs, however often each came.
  struct Kinds {
    double all = 0;
    double violating = 0;

    double Risk() const { return violating / all; }
  };

  explicit Novelty(const Experience& seen);

  double Tries() const { return tries_; }

  // With a few more that stand for all other states.
  Kinds KindsIn(uint32_t state) const;

 private:
  const Experience& seen_;
  double tries_;
  double risk_;  // of an outcome in any state
};

}  // namespace shieldsmith
