#include "engine/formats/storm_text.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cassert>
#include <charconv>
#include <cmath>
#include <map>
#include <numeric>
#include <set>

namespace shieldsmith {
namespace {

constexpr std::string_view kFence = "___";
constexpr std::string_view kSpelling = "// spelling ";

bool IsKeyword(std::string_view name) {
  static const std::vector<std::string_view> kKeywords = Split(
      "bool ceil clock const ctmc ctmdp deadlock double dtmc endinit endinvariant endmodule "
      "endobservables endplayer endrewards endsystem false filter floor formula func global init "
      "int invariant label loc log ma max mdp min mod module nondeterministic observable "
      "observables player Pmax Pmin pomdp popta pow prob probabilistic pta rate rewards Rmax Rmin "
      "round smg stochastic system true",
      " ");
  return std::ranges::find(kKeywords, name) != kKeywords.end();
}

// Words that only the PRISM language reserves, and DRN does not: the operators of properties, and
// newer keywords of PRISM, PRISM-games and Storm.
bool IsKeywordOfPrismAlone(std::string_view name) {
  static const std::vector<std::string_view> kKeywords = Split(
      "A C E F G I P R S U W X Pmaxmax Pmaxmin Pminmax Pminmin Rmaxmax Rmaxmin Rminmax Rminmin "
      "atLeastOneOf atMostOneOf csg exactlyOneOf idtmc imdp ipomdp lts of tptg",
      " ");
  return std::ranges::find(kKeywords, name) != kKeywords.end();
}

bool IsAlphanumeric(char c) { return IsLetter(c) || IsDigit(c); }

std::string Fenced(std::string_view name) {
  std::string identifier(kFence);
  for (const char c : name) {
    identifier +=
        IsAlphanumeric(c) ? std::string(1, c) : fmt::format("_{:02X}", static_cast<uint8_t>(c));
  }
  return identifier.append(kFence);
}

template <typename Range>
std::set<std::string_view> AsSet(const Range& names) {
  return {names.begin(), names.end()};
}

// Reads the "// spelling" comments that SpellingComments wrote: each state's original label text.
std::map<std::string_view, std::string> SpellingsIn(const TextFile& file) {
  std::map<std::string_view, std::string> spellings;
  file.ForEachLine([&](std::string_view line, size_t) {
    line = Trim(line);
    if (!line.starts_with(kSpelling)) return;
    const std::vector<std::string_view> words = Split(line.substr(kSpelling.size()), " ");
    const std::string spelling = FromIdentifier(words.front());
    for (size_t i = 1; i < words.size(); ++i) spellings[words[i]] = spelling;
  });
  return spellings;
}

}  // namespace

std::string ToIdentifier(std::string_view name) {
  if (!name.empty() && !IsDigit(name.front()) && !name.starts_with("__") && !IsKeyword(name) &&
      std::ranges::all_of(name, [](char c) { return IsAlphanumeric(c) || c == '_'; })) {
    return std::string(name);
  }
  return Fenced(name);
}

std::string ToPrismIdentifier(std::string_view name) {
  return IsKeywordOfPrismAlone(name) ? Fenced(name) : ToIdentifier(name);
}

std::string FromIdentifier(std::string_view identifier) {
  if (identifier.size() < 2 * kFence.size() || !identifier.starts_with(kFence) ||
      !identifier.ends_with(kFence)) {
    return std::string(identifier);
  }
  std::string name;
  const std::string_view inner =
      identifier.substr(kFence.size(), identifier.size() - 2 * kFence.size());
  for (size_t at = 0; at < inner.size(); ++at) {
    auto byte = static_cast<uint8_t>(inner[at]);
    if (byte == '_' && at + 2 < inner.size()) {
      std::from_chars(&inner[at + 1], &inner[at + 1] + 2, byte, 16);
      at += 2;
    }
    name += static_cast<char>(byte);
  }
  const bool is_ours =
      IsUtf8(name) && name.find('\0') == std::string::npos && ToPrismIdentifier(name) == identifier;
  return is_ours ? name : std::string(identifier);
}

std::vector<std::vector<std::string>> LabelIdentifiers(
    const Mdp& model, std::string (*to_identifier)(std::string_view)) {
  std::vector<std::vector<std::string>> identifiers(model.labels.size());
  for (size_t label = 0; label < identifiers.size(); ++label) {
    for (const std::string_view name : AsSet(PropositionsOf(model.labels[label]))) {
      identifiers[label].push_back(to_identifier(name));
    }
  }
  return identifiers;
}

std::string SpellingComments(const Mdp& model) {
  std::vector<std::vector<uint32_t>> states(model.labels.size());
  for (const uint32_t state : model.graph.States()) {
    states[model.state_label[state]].push_back(state);
  }
  std::string comments;
  for (size_t label = 0; label < states.size(); ++label) {
    const std::string& text = model.labels[label];
    if (states[label].empty() || PropositionsOf(text) == std::vector<std::string_view>{text}) {
      continue;
    }
    comments +=
        fmt::format("{}{} {}\n", kSpelling, ToIdentifier(text), fmt::join(states[label], " "));
  }
  return comments;
}

void LabelStates(Mdp& model, const TextFile& file,
                 const std::vector<std::vector<std::string>>& identifiers) {
  assert(identifiers.size() == model.StateCount());
  const auto spellings = SpellingsIn(file);
  Names labels;
  for (const uint32_t state : model.graph.States()) {
    std::vector<std::string> names;
    for (const std::string& identifier : identifiers[state]) {
      names.push_back(FromIdentifier(identifier));
      if (names.back() != identifier) model.state_sets[identifier].push_back(state);
    }
    // A "// spelling" comment is ignored if the state's propositions were edited and no longer
    // match.
    const auto spelling = spellings.find(model.state_names[state]);
    const bool is_spelled =
        spelling != spellings.end() && AsSet(PropositionsOf(spelling->second)) == AsSet(names);
    model.state_label[state] = labels.Intern(
        is_spelled ? spelling->second
                   : WithOrigin({file.name}, [&] { return JoinPropositions(names); }));
  }
  model.labels = labels.List();
  std::ranges::sort(model.state_sets["init"] = model.Starts());
}

std::vector<std::string> ExactDecimals(const kernels::SparseMdp& graph, uint32_t choice) {
  constexpr int64_t kOne = 1'000'000'000'000'000;
  std::vector<int64_t> units;
  for (const uint32_t edge : graph.Edges(choice)) {
    units.push_back(std::max<int64_t>(1, std::llround(graph.probability[edge] * kOne)));
  }
  if (units.empty()) return {};
  *std::ranges::max_element(units) +=
      kOne - std::accumulate(units.begin(), units.end(), int64_t{0});
  std::vector<std::string> decimals;
  for (const int64_t amount : units) {
    std::string& text =
        decimals.emplace_back(fmt::format("{}.{:015}", amount / kOne, amount % kOne));
    text.resize(std::max<size_t>(text.find_last_not_of('0') + 1, 3));
  }
  return decimals;
}

}  // namespace shieldsmith
