#include <algorithm>
#include <map>
#include <span>

#include "engine/formats/model_builder.h"
#include "engine/formats/model_file.h"
#include "engine/formats/storm_text.h"

namespace shieldsmith {
namespace {

// Calls `visit(words, line_number)` for each line of the file that is not blank.
template <typename Visit>
void ForEachLineOfWords(const TextFile& file, Visit visit) {
  file.ForEachLine([&](std::string_view line, size_t number) {
    std::string text(line);
    std::ranges::replace(text, '\t', ' ');
    std::vector<std::string_view> words = Split(text, " ");
    std::erase(words, "");
    if (!words.empty()) WithOrigin(file.At(number), [&] { visit(words, number); });
  });
}

// Parses an index below `end`. Callers pass the file's size as `end` when the number of states is
// unknown, so that a bad index cannot cause a huge allocation.
uint32_t ParseIndex(std::string_view word, size_t end) {
  const std::optional<uint64_t> index = ParseCount(word);
  if (!index || *index >= end) {
    throw InputError("expected the number of a state or choice, but found " + Quoted(word));
  }
  return static_cast<uint32_t>(*index);
}

struct FirstLine {
  bool is_chain;
  std::optional<uint64_t> rows;
};

// The first line of a .tra file has the model's sizes if PRISM wrote it, and its type if Storm did.
FirstLine ParseFirstLine(const std::vector<std::string_view>& words) {
  const std::string first = Lowercase(words[0]);
  if (first == "mdp" || first == "dtmc") return {first == "dtmc", std::nullopt};
  const std::optional<uint64_t> rows = ParseCount(words.back());
  if (words.size() < 2 || words.size() > 3 || !rows) {
    throw InputError("expected the sizes of an MDP or a chain, or its type");
  }
  return {words.size() == 2, rows};
}

ModelType ReadTransitions(const TextFile& file, ModelBuilder& builder) {
  std::optional<bool> is_chain;
  std::map<std::pair<uint32_t, uint32_t>, uint32_t> choices;
  std::optional<uint64_t> rows_left;
  const auto state = [&](std::string_view word) {
    const uint32_t index = ParseIndex(word, file.text.size());
    while (builder.states.Size() <= index) {
      builder.states.Intern(std::to_string(builder.states.Size()));
    }
    return index;
  };
  ForEachLineOfWords(file, [&](const std::vector<std::string_view>& words, size_t line) {
    if (words[0].starts_with('#')) return;
    if (!is_chain) {
      const FirstLine first = ParseFirstLine(words);
      is_chain = first.is_chain;
      rows_left = first.rows;
      return;
    }
    const size_t target = *is_chain ? 1 : 2;
    if (words.size() < target + 2) {
      throw InputError("expected a state, its choice in an MDP, a target and a probability");
    }
    const std::pair key(state(words[0]), *is_chain ? 0 : ParseIndex(words[1], file.text.size()));
    const auto [choice, is_new] = choices.try_emplace(key);
    const std::string_view action = *is_chain ? "" : words[words.size() > 4 ? 4 : 1];
    if (is_new) choice->second = builder.AddChoice(key.first, action, line);
    builder.AddEdge(choice->second, state(words[target]), ParseProbability(words[target + 1]));
    if (rows_left) --*rows_left;
  });
  if (choices.empty() || rows_left.value_or(0) != 0) {
    throw InputError(file.At(1),
                     "the file does not have the transitions that its first line announces");
  }
  return is_chain == true ? ModelType::kMarkovChain : ModelType::kMdp;
}

// Reads each state's propositions from a .lab file. PRISM declares numbers for them in the first
// line, and Storm uses their names throughout.
std::vector<std::vector<std::string>> ReadLabels(const TextFile& file, uint32_t states,
                                                 std::vector<uint32_t>& starts,
                                                 std::vector<std::string>& declared) {
  std::vector<std::vector<std::string>> propositions(states);
  std::map<std::string, std::string, std::less<>> names;
  bool is_declaring = false;
  ForEachLineOfWords(file, [&](const std::vector<std::string_view>& words, size_t) {
    if (words[0].starts_with('#')) is_declaring = words[0] == "#DECLARATION";
    if (words[0].starts_with('#')) return;
    const bool declares = is_declaring || words[0].find("=\"") != std::string_view::npos;
    for (const std::string_view word : std::span(words).subspan(declares ? 0 : 1)) {
      if (declares) {
        const std::vector<std::string_view> sides = Split(word, "\"");
        names.emplace(word.substr(0, word.find('=')), sides[sides.size() > 1 ? 1 : 0]);
        continue;
      }
      const uint32_t state = ParseIndex(words[0].substr(0, words[0].find(':')), states);
      const auto name = names.find(word);
      if (name == names.end()) throw InputError("the label " + Quoted(word) + " is not declared");
      name->second == "init" ? starts.push_back(state)
                             : propositions[state].push_back(name->second);
    }
  });
  if (starts.empty()) throw InputError(file.At(1), "no state has the label init");
  for (const auto& [key, name] : names) {
    if (name != "init") declared.push_back(FromIdentifier(name));
  }
  return propositions;
}

}  // namespace

Mdp ParseExplicit(const TextFile& transitions, const TextFile& labels) {
  ModelBuilder builder(transitions);
  const ModelType type = ReadTransitions(transitions, builder);
  std::vector<uint32_t> starts;
  std::vector<std::string> declared;
  const auto propositions = ReadLabels(labels, builder.states.Size(), starts, declared);
  Mdp model = std::move(builder).Build(type, starts);
  LabelStates(model, labels, propositions);
  model.decided = std::move(declared);
  model.is_exact = true;
  return model;
}

}  // namespace shieldsmith
