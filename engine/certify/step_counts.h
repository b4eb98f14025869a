// How often each action led where. These counts are all that a budget and a certificate rest on.
#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <vector>

#include "kernels/action_set.h"

namespace shieldsmith {

class StepCounts {
 public:
  // The first states. The caller adds the others.
  static constexpr uint32_t kViolation = 0;
  static constexpr uint32_t kGoal = 1;
  static constexpr uint32_t kDeadEnd = 2;  // an episode ends with neither
  static constexpr uint32_t kUnexplored = 3;
  static constexpr uint32_t kFixedStates = 4;

  struct Successor {
    uint32_t state;
    uint64_t count;
  };

  struct Trials {
    double steps = 0;
    double violations = 0;
  };

  // Further `times` of a step or a start that has been recorded.
  struct Repeat {
    static constexpr size_t kStart = SIZE_MAX;  // in place of a pair

    size_t pair;
    uint32_t to;
    uint32_t times = 0;
  };

  explicit StepCounts(uint32_t action_count)
      : action_count_(action_count), pairs_(size_t{kFixedStates} * action_count) {}

  uint32_t AddState();

  // Tells which actions a state has. Without such a call it has all, and one that was ever offered
  // or taken there stays.
  void Offer(uint32_t state, std::span<const uint8_t> is_available);
  void Offer(uint32_t state, kernels::ActionSet available);

  void RecordStart(uint32_t state) { ++starts_[state]; }

  // Returns how often this very step has now been seen.
  uint64_t Record(size_t pair, uint32_t to, uint64_t times = 1) {
    Pair& record = pairs_[pair];
    record.trials.steps += static_cast<double>(times);
    if (to == kViolation) record.trials.violations += static_cast<double>(times);
    for (Successor& successor : std::span(successors_).subspan(record.first, record.size)) {
      if (successor.state == to) return successor.count += times;
    }
    ++edge_count_;
    AddSuccessor(record, {to, times});
    return times;
  }

  void Record(std::span<const Repeat> repeats);

  uint32_t ActionCount() const { return action_count_; }
  uint32_t StateCount() const { return state_count_; }
  size_t EdgeCount() const { return edge_count_; }
  size_t PairOf(uint32_t state, uint32_t action) const {
    return size_t{state} * action_count_ + action;
  }

  // In the order in which they were first seen. The next call of Record may move them.
  std::span<const Successor> SuccessorsOf(size_t pair) const {
    return std::span(successors_).subspan(pairs_[pair].first, pairs_[pair].size);
  }
  const std::map<uint32_t, uint64_t>& Starts() const { return starts_; }
  Trials TrialsOf(size_t pair) const { return pairs_[pair].trials; }

  bool IsMissing(size_t pair) const {
    return pair < availability_.size() && availability_[pair] == Availability::kMissing &&
           pairs_[pair].size == 0;
  }

 private:
  enum class Availability : uint8_t { kUntold, kMissing, kOffered };

  struct Pair {
    uint32_t first = 0;  // of its successors, which have room up to a power of two
    uint32_t size = 0;
    Trials trials;
  };

  void AddSuccessor(Pair& pair, Successor successor);
  void OfferPair(size_t pair, bool is_available);

  uint32_t action_count_;
  uint32_t state_count_ = kFixedStates;
  size_t edge_count_ = 0;
  std::vector<Pair> pairs_;                 // of a state and an action
  std::vector<Availability> availability_;  // per pair, as far as it was told
  std::vector<Successor> successors_;  // in one array, as a rebuild finds them out of the cache
  std::map<uint32_t, uint64_t> starts_;
};

}  // namespace shieldsmith
