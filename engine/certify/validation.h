// A sequential test of a frozen agent's violation probability. docs/validation.md says why it
// holds. Call Add with each fresh episode until it returns true, and then read HasPassed, Upper and
// Lower.
#pragma once

#include <cstdint>
#include <optional>

namespace shieldsmith {

// The bounds are a confidence sequence: each holds with `confidence` at all numbers of episodes at
// once, so the caller may stop whenever it likes.
class Validation {
 public:
  // Throws an InputError unless `risk` and `confidence` are between 0 and 1. Fixing `max_episodes`
  // beforehand makes the bounds tighter at that episode.
  Validation(double risk, double confidence, std::optional<uint64_t> max_episodes = {});

  // Returns whether this episode decides the test: Upper() <= risk, or Lower() > risk.
  bool Add(bool violated) { return AddBlock(violated ? 1 : 0, 1); }

  // Adds several episodes at once, and returns whether the test is now decided.
  bool AddBlock(uint64_t violations, uint64_t episodes);

  bool HasPassed() const { return Shows(Truth::kBelow, risk_); }
  bool HasFailed() const { return Shows(Truth::kAbove, risk_); }

  double Upper() const;
  double Lower() const;
  uint64_t Episodes() const { return episodes_; }
  uint64_t Violations() const { return violations_; }

 private:
  enum class Truth : int8_t { kBelow = -1, kAbove = 1 };

  // Whether the episodes prove that the true violation probability is on `side` of `chance`.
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

// Whether violations exceed the risk significantly: a false alarm has a chance of 0.1% at most,
// among that many `tests` together.
bool IsOverRisk(double violations, double episodes, double risk, double tests = 1);

}  // namespace shieldsmith
