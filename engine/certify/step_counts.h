// StepCounts holds the transition counts N(s, a, s') on which budget shields and certificates rest.
// Call AddState for each new state, and Record(PairOf(state, action), next) for each step.
#pragma once

#include <cassert>
#include <cstdint>
#include <map>
#include <span>
#include <vector>

#include "kernels/action_set.h"

namespace shieldsmith {

class StepCounts {
 public:
  // States 0 to 3 are absorbing states that every model has. AddState numbers the others.
  static constexpr uint32_t kViolation = 0;
  static constexpr uint32_t kGoal = 1;
  static constexpr uint32_t kDeadEnd = 2;  // the episode terminated with no violation and no goal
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

  // A batch of `times` further occurrences of a step or a start that was already recorded once.
  struct Repeat {
    static constexpr size_t kStart = SIZE_MAX;  // as `pair`: the batch counts episode starts

    size_t pair;
    uint32_t to;
    uint32_t times = 0;
  };

  explicit StepCounts(uint32_t action_count)
      : action_count_(action_count), pairs_(size_t{kFixedStates} * action_count) {}

  uint32_t AddState();

  // Records which actions are available in `state`. Without this call all are. An action that was
  // ever offered or taken there stays available.
  void Offer(uint32_t state, std::span<const uint8_t> is_available);
  void Offer(uint32_t state, kernels::ActionSet available);

  void RecordStart(uint32_t state) { ++starts_[state]; }

  // Counts a transition from the state-action `pair` to the state `to`, and returns its new count.
  uint64_t Record(size_t pair, uint32_t to, uint64_t times = 1) {
    assert(pair < pairs_.size() && to < state_count_);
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

  // A pair's successors, in the order first seen. The next call of Record invalidates the span.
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
    uint32_t first = 0;  // index into successors_, with room for bit_ceil(size) entries
    uint32_t size = 0;
    Trials trials;
  };

  void AddSuccessor(Pair& pair, Successor successor);
  void OfferPair(size_t pair, bool is_available);

  uint32_t action_count_;
  uint32_t state_count_ = kFixedStates;
  size_t edge_count_ = 0;
  std::vector<Pair> pairs_;                 // indexed by PairOf(state, action)
  std::vector<Availability> availability_;  // by pair; empty until Offer is first called
  std::vector<Successor> successors_;       // one array for all pairs, to save cache misses
  std::map<uint32_t, uint64_t> starts_;
};

}  // namespace shieldsmith
