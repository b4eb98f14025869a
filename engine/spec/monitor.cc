#include "engine/spec/monitor.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "engine/automata/mdp.h"
#include "engine/base/error.h"
#include "engine/spec/progression.h"

namespace shieldsmith {
namespace {

constexpr uint32_t kRefuted = UINT32_MAX;
constexpr int64_t kCompileWork = 200'000'000;  // about a second

}  // namespace

Monitor::Monitor(const Formula& formula, std::span<const std::string> labels)
    : propositions_(formula.propositions) {
  std::vector<Letter> letters;
  std::map<Letter, uint32_t> known;
  for (const std::string& label : labels) {
    const auto [entry, is_new] = known.emplace(LetterOf(label), letters.size());
    if (is_new) letters.push_back(entry->first);
    letter_of_label_.push_back(entry->second);
  }
  for (size_t i = 0; i < propositions_.size(); ++i) {
    if (std::ranges::none_of(letters, [&](const Letter& letter) { return letter[i]; })) {
      unknown_.push_back(propositions_[i]);
    }
  }
  Compile(formula, letters);
}

// A letter's index is its truth values read as a binary number.
Monitor::Monitor(const Formula& formula) : propositions_(formula.propositions) {
  if (propositions_.size() > kMaxOpenPropositions) {
    throw InputError(fmt::format("the formula has over {} propositions", kMaxOpenPropositions));
  }
  std::vector<Letter> letters(size_t{1} << propositions_.size());
  for (size_t index = 0; index < letters.size(); ++index) {
    for (size_t i = 0; i < propositions_.size(); ++i) {
      letters[index].push_back((index >> i & 1) != 0);
    }
  }
  Compile(formula, letters);
}

void Monitor::AddLabel(std::string_view label) {
  const Letter letter = LetterOf(label);
  uint32_t& index = letter_of_label_.emplace_back(0);
  for (size_t i = 0; i < letter.size(); ++i) index |= static_cast<uint32_t>(letter[i]) << i;
}

Monitor::Letter Monitor::LetterOf(std::string_view label) const {
  std::vector<std::string_view> names = PropositionsOf(label);
  names.push_back(label);  // a formula may also name a label as a whole
  Letter letter;
  for (const std::string& name : propositions_) {
    letter.push_back(std::ranges::count(names, name) > 0);
  }
  return letter;
}

void Monitor::Compile(const Formula& formula, const std::vector<Letter>& letters) {
  int64_t work_left = kCompileWork;
  std::vector<Progression> progressions;
  progressions.reserve(letters.size());
  for (const Letter& letter : letters) progressions.emplace_back(formula, letter, work_left);
  letter_count_ = static_cast<uint32_t>(progressions.size());

  std::map<Residue, uint32_t> states{{Residue{Clause{{formula.root, 0}}}, 0}};
  std::vector<const Residue*> residues{&states.begin()->first};
  for (; memory_count_ < residues.size(); ++memory_count_) {
    for (Progression& progression : progressions) {
      Residue after = progression.After(*residues[memory_count_]);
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
