#include "engine/spec/monitor.h"

#include <fmt/format.h>

#include <algorithm>
#include <cassert>
#include <map>
#include <set>

#include "engine/base/error.h"
#include "engine/mdp/mdp.h"

namespace shieldsmith {

Names PropositionNames(const Formula& formula) {
  Names names;
  for (const std::string& name : formula.propositions) names.Intern(name);
  return names;
}

SpecLetter LetterOfLabel(const Names& propositions, std::string_view label) {
  std::set<uint32_t> holding{propositions.Find(label)};  // a formula may name a label as a whole
  for (const std::string_view name : PropositionsOf(label)) holding.insert(propositions.Find(name));
  holding.erase(IdTable::kNone);
  return {holding.begin(), holding.end()};
}

Monitor::Monitor(const Formula& formula, std::span<const std::string> labels)
    : propositions_(PropositionNames(formula)) {
  std::vector<SpecLetter> letters;
  std::map<SpecLetter, uint32_t> known;
  std::vector<bool> occurs(propositions_.Size());
  for (const std::string& label : labels) {
    const auto [entry, is_new] = known.emplace(LetterOfLabel(propositions_, label), letters.size());
    if (is_new) letters.push_back(entry->first);
    letter_of_label_.push_back(entry->second);
    for (const uint32_t proposition : entry->first) occurs[proposition] = true;
  }
  for (uint32_t i = 0; i < propositions_.Size(); ++i) {
    if (!occurs[i]) unknown_.push_back(propositions_[i]);
  }
  Compile(formula, letters);
}

// Builds all 2^n letters. Bit i of a letter's index says whether proposition i holds.
Monitor::Monitor(const Formula& formula) : propositions_(PropositionNames(formula)) {
  if (propositions_.Size() > kMaxOpenPropositions) {
    throw InputError(fmt::format("the formula has over {} propositions", kMaxOpenPropositions));
  }
  std::vector<SpecLetter> letters(size_t{1} << propositions_.Size());
  for (size_t index = 0; index < letters.size(); ++index) {
    for (uint32_t i = 0; i < propositions_.Size(); ++i) {
      if ((index >> i & 1) != 0) letters[index].push_back(i);
    }
  }
  Compile(formula, letters);
}

void Monitor::AddLabel(std::string_view label) {
  assert(letter_count_ == size_t{1} << propositions_.Size());
  uint32_t& index = letter_of_label_.emplace_back(0);
  for (const uint32_t proposition : LetterOfLabel(propositions_, label)) index |= 1U << proposition;
}

void Monitor::Compile(const Formula& formula, const std::vector<SpecLetter>& letters) {
  Progression progression(formula, letters);
  letter_count_ = static_cast<uint32_t>(letters.size());

  std::map<Residue, uint32_t> states{{Residue{Clause{{formula.root, 0}}}, 0}};
  std::vector<const Residue*> residues{&states.begin()->first};
  for (; memory_count_ < residues.size(); ++memory_count_) {
    for (size_t letter = 0; letter < letters.size(); ++letter) {
      Residue after = progression.After(*residues[memory_count_], letter);
      if (after.empty()) {
        next_.push_back(kRefuted);
        continue;
      }
      const auto [entry, is_new] = states.emplace(std::move(after), residues.size());
      if (is_new) residues.push_back(&entry->first);
      next_.push_back(entry->second);
    }
    if (residues.size() > kMaxMonitorStates) {
      throw InputError(fmt::format("the formula needs over {} monitor states", kMaxMonitorStates));
    }
  }
  CollapseIfInvariant();
  std::ranges::replace(next_, kRefuted, Violated());
}

// If the same letters refute the formula in every state, the states need not be told apart.
void Monitor::CollapseIfInvariant() {
  for (size_t i = letter_count_; i < next_.size(); ++i) {
    if ((next_[i] == kRefuted) != (next_[i - letter_count_] == kRefuted)) return;
  }
  memory_count_ = 1;
  next_.resize(letter_count_);
  for (uint32_t& next : next_) next = next == kRefuted ? kRefuted : 0;
}

}  // namespace shieldsmith
