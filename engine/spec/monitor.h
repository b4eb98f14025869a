#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/base/names.h"
#include "engine/spec/formula.h"
#include "engine/spec/progression.h"

namespace shieldsmith {

inline constexpr uint32_t kMaxMonitorStates = 100'000;
inline constexpr size_t kMaxOpenPropositions = 12;  // for a monitor built without labels

Names PropositionNames(const Formula& formula);
// Which of a formula's `propositions` hold under a label.
SpecLetter LetterOfLabel(const Names& propositions, std::string_view label);

// A deterministic automaton that reads an episode's labels and detects violations of a formula.
// Start in state 0, and call `state = Next(state, label)` at each step. The state is Violated() as
// soon as the steps so far refute the formula, and the next label is then read from state 0.
class Monitor {
 public:
  // `labels` lists every label that the monitor will read. Next takes an index into that list.
  Monitor(const Formula& formula, std::span<const std::string> labels);

  // For labels that are not known in advance: covers every combination of the propositions.
  explicit Monitor(const Formula& formula);

  // Gives a further label the next index. Only for a monitor that was built without labels.
  void AddLabel(std::string_view label);

  // The number of states other than Violated(). Such a state is called a memory.
  uint32_t MemoryCount() const { return memory_count_; }
  uint32_t Violated() const { return memory_count_; }
  uint32_t MemoryOf(uint32_t state) const { return state == Violated() ? 0 : state; }

  // Whether the formula needs no memory, as "G !pit", so that each label is judged by itself.
  bool IsInvariant() const { return memory_count_ == 1; }

  uint32_t Next(uint32_t state, uint32_t label) const {
    return next_[size_t{MemoryOf(state)} * letter_count_ + letter_of_label_[label]];
  }

  // The formula's propositions that no label has.
  const std::vector<std::string>& UnknownPropositions() const { return unknown_; }

 private:
  static constexpr uint32_t kRefuted = UINT32_MAX;  // stands for Violated() during Compile

  void Compile(const Formula& formula, const std::vector<SpecLetter>& letters);
  void CollapseIfInvariant();

  Names propositions_;
  uint32_t memory_count_ = 0;
  uint32_t letter_count_ = 0;  // labels that agree on all propositions are one letter
  std::vector<uint32_t> letter_of_label_;
  std::vector<uint32_t> next_;
  std::vector<std::string> unknown_;
};

}  // namespace shieldsmith
