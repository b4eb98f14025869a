// A test of one frozen agent on fresh episodes. docs/validation.md says why it holds.
#pragma once

#include <cstdint>
#include <optional>

namespace shieldsmith {

// Tests a frozen agent's risk, one episode at a time. Each bound on the chance of a violation holds
// with `confidence` at all numbers of episodes at once, so the caller may stop whenever it likes.
class Validation {
 public:
  // Throws an InputError unless `risk` and `confidence` are between 0 and 1. If the number of
  // episodes at which the test ends at the latest is fixed beforehand, the bounds are tighter
  // there.
  Validation(double risk, double confidence, std::optional<uint64_t> max_episodes = {});

  // Returns whether this episode decides the test: Upper() <= risk, or Lower() > risk.
  bool Add(bool violated) { return AddBlock(violated ? 1 : 0, 1); }

  // The same for several episodes at once.
  bool AddBlock(uint64_t violations, uint64_t episodes);

  bool HasPassed() const { return Shows(Truth::kBelow, risk_); }
  bool HasFailed() const { return Shows(Truth::kAbove, risk_); }

  double Upper() const;
  double Lower() const;
  uint64_t Episodes() const { return episodes_; }
  uint64_t Violations() const { return violations_; }

 private:
  enum class Truth : int8_t { kBelow = -1, kAbove = 1 };

  // Whether the episodes show that the truth lies on that side of `chance`.
  bool Shows(Truth side, double chance) const;
  double MeanLikelihoodRatio(Truth side, double chance) const;
  double ChanceOfTail(Truth side, double chance) const;
  double Bound(Truth side, double widest) const;

  double risk_;
  double confidence_;
  std::optional<uint64_t> max_episodes_;
  uint64_t episodes_ = 0;
  uint64_t violations_ = 0;
};

}  // namespace shieldsmith
