#include "engine/spec/monitor.h"

#include <fmt/core.h>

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

Monitor::Monitor(const Formula& formula, std::span<const std::string> labels) {
  int64_t work_left = kCompileWork;
  std::vector<Progression> progressions;
  for (std::vector<bool>& letter : FindLetters(formula, labels)) {
    progressions.emplace_back(formula, std::move(letter), work_left);
  }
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

std::vector<std::vector<bool>> Monitor::FindLetters(const Formula& formula,
                                                    std::span<const std::string> labels) {
  std::map<std::string_view, size_t> index_of;
  for (const std::string& name : formula.propositions) index_of.emplace(name, index_of.size());
  std::vector<bool> seen(index_of.size());
  std::vector<std::vector<bool>> letters;
  std::map<std::vector<bool>, uint32_t> known;
  for (const std::string& label : labels) {
    std::vector<bool> letter(index_of.size());
    std::vector<std::string_view> names = PropositionsOf(label);
    names.emplace_back(label);  // a formula may also name a label as a whole
    for (const std::string_view name : names) {
      if (index_of.contains(name)) letter[index_of[name]] = seen[index_of[name]] = true;
    }
    const auto [entry, is_new] = known.emplace(letter, letters.size());
    if (is_new) letters.push_back(std::move(letter));
    letter_of_label_.push_back(entry->second);
  }
  for (size_t i = 0; i < seen.size(); ++i) {
    if (!seen[i]) unknown_.push_back(formula.propositions[i]);
  }
  return letters;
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
