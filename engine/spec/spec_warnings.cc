#include "engine/spec/spec_warnings.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <utility>

#include "engine/base/text.h"
#include "engine/mdp/mdp.h"

namespace shieldsmith {
namespace {

// The shortest word checked for typos. Short ones often differ on purpose, as "left" and "lift".
constexpr size_t kShortestWordWithASlip = 6;

// A name in lower case without punctuation. A mark before a digit stays, as "1,12" is not "11,2".
std::string Skeleton(std::string_view name) {
  constexpr std::string_view kIdleSigns = " _-.,;:'\"()[]{}";
  std::string skeleton;
  for (size_t at = 0; at < name.size(); ++at) {
    const bool precedes_digit = at + 1 < name.size() && IsDigit(name[at + 1]);
    if (precedes_digit || kIdleSigns.find(name[at]) == std::string_view::npos) skeleton += name[at];
  }
  return Lowercase(skeleton);
}

// Whether `a` and `b` differ by one letter: missing, added, changed or swapped with the next.
bool IsOneSlipApart(std::string_view a, std::string_view b) {
  if (std::max(a.size(), b.size()) < kShortestWordWithASlip) return false;
  while (!a.empty() && !b.empty() && a.front() == b.front()) a.remove_prefix(1), b.remove_prefix(1);
  // Names such as "room_a" and "room_b" tell things apart by their last letter.
  if (a.size() == 1 && b.size() == 1) return false;
  while (!a.empty() && !b.empty() && a.back() == b.back()) a.remove_suffix(1), b.remove_suffix(1);
  const bool is_swap = a.size() == 2 && b.size() == 2 && a[0] == b[1] && a[1] == b[0];
  return (is_swap || (a.size() <= 1 && b.size() <= 1)) && std::ranges::all_of(a, IsLetter) &&
         std::ranges::all_of(b, IsLetter);
}

// Whether `name` lists `meant` with a separator other than "__", as "hot;unsafe" does.
bool ListsOtherwise(std::string_view name, std::string_view meant) {
  constexpr std::string_view kSeparators = " \t\n,;|&+/.:()[]{}'\"";
  if (name.find_first_of(kSeparators) == std::string_view::npos) return false;
  while (!name.empty()) {
    const std::string_view part = name.substr(0, name.find_first_of(kSeparators));
    if (Skeleton(part) == Skeleton(meant)) return true;
    name.remove_prefix(std::min(part.size() + 1, name.size()));
  }
  return false;
}

}  // namespace

std::vector<std::string> BlindSpotWarnings(const Formula& formula, const Monitor& judge) {
  std::vector<std::string> warnings;
  for (const std::string& name : judge.UnknownPropositions()) {
    warnings.push_back(
        fmt::format("unknown proposition {}: no label has it, so it is false everywhere. Check the "
                    "spec against the labels",
                    Quoted(name)));
  }
  if (auto expiry = ExpiryWarning(formula)) warnings.push_back(std::move(*expiry));
  return warnings;
}

bool IsNearMiss(std::string_view name, std::string_view meant) {
  const std::string skeleton = Skeleton(name);
  return name != meant && !skeleton.empty() &&
         (skeleton == Skeleton(meant) || IsOneSlipApart(skeleton, Skeleton(meant)));
}

std::vector<std::string> NearMissWarnings(const Formula& formula,
                                          std::span<const std::string> labels) {
  std::set<std::string_view> others;
  for (const std::string& label : labels) {
    for (const std::string_view name : PropositionsOf(label)) others.insert(name);
  }
  for (const std::string& meant : formula.propositions) others.erase(meant);
  std::vector<std::string> warnings;
  for (const std::string& meant : formula.propositions) {
    if (!std::ranges::all_of(meant, IsWordByte)) continue;  // skips expressions such as x>2
    const auto found = std::ranges::find_if(others, [&](std::string_view name) {
      return IsNearMiss(name, meant) || ListsOtherwise(name, meant);
    });
    if (found == others.end()) continue;
    warnings.push_back(
        fmt::format("the label {} does not count as the spec's {}. If it should, spell it so, with "
                    "'__' between "
                    "the propositions of a label",
                    Quoted(*found), Quoted(meant)));
  }
  return warnings;
}

}  // namespace shieldsmith
