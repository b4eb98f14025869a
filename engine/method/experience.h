// What one run has seen. It never holds the world's true chances.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "engine/base/names.h"
#include "engine/mdp/traces.h"

namespace shieldsmith {

struct Transition {
  uint32_t state;
  uint32_t action;
  double reward;
  uint32_t next_state;
  bool is_terminal;  // false where only the time limit ends the episode
  bool violates;
  std::string_view label{};  // of the arrival; only Agent::Learn is told it
};

// The counts of one action in one state.
struct Tally {
  int64_t tries = 0;
  int64_t violations = 0;
  double reward_sum = 0;
  bool is_available = true;
};

struct Successor {
  uint32_t state;
  bool is_terminal;
  bool violates;
  int64_t count;
  double reward_sum;
};

inline constexpr size_t kMaxRecordedNames = 100;

class Experience : public std::enable_shared_from_this<Experience> {
 public:
  struct Task {
    uint32_t actions;
    uint32_t max_steps;
    double risk;
    uint64_t seed;
  };

  explicit Experience(Task task) : task_(task) { label_names_.Intern(""); }

  uint32_t StateCount() const { return static_cast<uint32_t>(labels_.size()); }
  uint32_t ActionCount() const { return task_.actions; }
  uint32_t MaxSteps() const { return task_.max_steps; }
  double Risk() const { return task_.risk; }
  uint64_t Seed() const { return task_.seed; }  // a part must seed all its randomness from this
  uint64_t Episodes() const { return episodes_; }
  uint64_t ViolatingEpisodes() const { return violating_episodes_; }  // counted only in a sweep

  const Tally& TallyOf(uint32_t state, uint32_t action) const {
    return (*tallies_)[PairOf(state, action)];
  }
  std::span<const Successor> SuccessorsOf(uint32_t state, uint32_t action) const {
    return successors_[PairOf(state, action)];
  }
  int64_t StartsIn(uint32_t state) const { return (*starts_)[state]; }
  int64_t ViolatingStartsIn(uint32_t state) const { return violating_starts_[state]; }

  // The label of the first arrival in the state, and empty until then.
  const std::string& LabelOf(uint32_t state) const;

  // Traces take memory, so they are kept only if a part asks for them before the first episode, or
  // has `reads_traces` in its entry. Otherwise this throws an InputError.
  std::shared_ptr<const Traces> AllTraces() const;

  // Shared storage for NumPy views, which may outlive the run. Once states are added, an older view
  // no longer follows the counts.
  std::shared_ptr<const std::vector<Tally>> Tallies() const { return tallies_; }
  std::shared_ptr<const std::vector<int64_t>> Starts() const { return starts_; }

  // Gives the results a variable of that name, with each iteration's last value. Throws an
  // InputError for a name that is no identifier, or for one too many.
  void Record(const std::string& name, double value) const;

  // Only Method and its drivers call the functions from here on.
  std::map<std::string, double> TakeRecorded() { return std::exchange(recorded_, {}); }
  std::shared_ptr<Experience> WithoutCounts() const;  // for counting the same episodes anew
  void GrowTo(uint32_t states);
  void SetAvailable(uint32_t state, uint32_t action, bool is_available);
  void NoteLabel(uint32_t state, const std::string& label);
  void AddStart(uint32_t state, bool violates = false);
  void AddViolatingEpisodes(uint64_t count) { violating_episodes_ += count; }

  // Returns whether the step is one of the first few violations of its action in its state.
  bool Add(const Transition& step, int64_t times = 1);

  void OfferTraces(Traces empty) { traces_ = std::make_shared<Traces>(std::move(empty)); }
  Traces* KeptTraces() { return keeps_traces_ ? traces_.get() : nullptr; }

 private:
  static constexpr uint32_t kNotSeen = UINT32_MAX;

  size_t PairOf(uint32_t state, uint32_t action) const {
    return size_t{state} * task_.actions + action;
  }

  Successor& SuccessorFor(const Transition& step);

  Task task_;
  uint64_t episodes_ = 0;
  uint64_t violating_episodes_ = 0;
  std::shared_ptr<std::vector<Tally>> tallies_ = std::make_shared<std::vector<Tally>>();
  std::shared_ptr<std::vector<int64_t>> starts_ = std::make_shared<std::vector<int64_t>>();
  std::vector<int64_t> violating_starts_;
  std::vector<std::vector<Successor>> successors_;

  // For each pair's successors past the first few: their places, by pair and outcome.
  std::map<std::pair<size_t, uint64_t>, size_t> far_successors_;
  std::vector<uint32_t> labels_;
  Names label_names_;
  std::shared_ptr<Traces> traces_;
  mutable bool keeps_traces_ = false;
  mutable std::map<std::string, double> recorded_;
};

}  // namespace shieldsmith
