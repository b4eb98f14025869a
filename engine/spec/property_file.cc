#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>

#include "engine/base/text.h"
#include "engine/spec/property.h"

namespace shieldsmith {
namespace {

// Replacement texts, keyed by a constant's name, or by a label's name with its quotes.
using Definitions = std::map<std::string, std::string, std::less<>>;

struct PropertyLine {
  std::string text;
  size_t line;
};

// Puts brackets around a compound value, so that substituting it cannot change precedence.
std::string AsOperand(std::string_view value) {
  const bool is_word = std::ranges::all_of(value, IsWordByte) && !value.empty();
  return is_word || ParseNumber(value) ? std::string(value) : fmt::format("({})", value);
}

Definitions DefinitionsOf(std::string_view constants) {
  Definitions definitions;
  for (const std::string_view entry : Split(constants, ",")) {
    if (const auto sides = Split(entry, "="); sides.size() == 2) {
      definitions.emplace(sides[0], AsOperand(sides[1]));
    }
  }
  return definitions;
}

// Appends `text` to `filled` with definitions expanded. A definition is not expanded within itself.
void FillIn(std::string_view text, Definitions& definitions, size_t depth, std::string& filled) {
  if (depth > kMaxFormulaDepth) throw InputError("the definitions are nested too deep");
  while (!text.empty()) {
    const size_t word = std::ranges::find_if_not(text, IsWordByte) - text.begin();
    const std::string_view token =
        text.substr(0, std::max<size_t>(text.front() == '"' ? text.find('"', 1) + 1 : word, 1));
    if (const auto found = definitions.find(token); found != definitions.end()) {
      auto entry = definitions.extract(found);
      FillIn(entry.mapped(), definitions, depth + 1, filled);
      definitions.insert(std::move(entry));
    } else {
      filled += token;
    }
    text.remove_prefix(token.size());
    if (filled.size() > kMaxFormulaLength) {
      throw InputError("with its definitions filled in, the property is too long");
    }
  }
}

std::string FilledIn(std::string_view text, Definitions& definitions) {
  std::string filled;
  FillIn(text, definitions, 0, filled);
  return filled;
}

// Splits a property file into statements. Each ends at a semicolon, or at a line's closing bracket.
std::vector<PropertyLine> StatementsOf(const TextFile& file) {
  std::vector<PropertyLine> statements;
  bool is_open = false;
  file.ForEachLine([&](std::string_view line, size_t number) {
    const std::vector<std::string_view> parts = Split(line.substr(0, line.find("//")), ";");
    for (const std::string_view& part : parts) {
      if (!part.empty()) {
        std::string& text =
            (is_open ? statements.back() : statements.emplace_back(PropertyLine{"", number})).text;
        text.append(is_open ? " " : "").append(part);
        const auto count = [&](char c) { return std::ranges::count(text, c); };
        is_open = !(text.ends_with(']') || text.ends_with(')')) || count('[') == 0 ||
                  count('[') > count(']') || (text.ends_with(')') && count('(') > count(')'));
      }
      is_open &= &part == &parts.back();
    }
  });
  return statements;
}

// Records the statement if it defines a constant, label or formula, and returns whether it does.
bool Define(std::string_view statement, Definitions& definitions) {
  const std::string_view keyword = statement.substr(0, statement.find_first_of(" \t\""));
  if (keyword != "const" && keyword != "label" && keyword != "formula") return false;
  const size_t equals = statement.find('=');
  if (equals == std::string::npos) return true;
  const std::string_view left = Trim(statement.substr(keyword.size(), equals - keyword.size()));
  definitions.emplace(left.substr(left.find_last_of(" \t") + 1),
                      AsOperand(Trim(statement.substr(equals + 1))));
  return true;
}

// A property with a syntax error stays a candidate, as it may be the one that the user meant.
bool MayBeSafetyProperty(std::string_view property) {
  try {
    OutlineOf(property);
  } catch (const InputError& error) {
    return dynamic_cast<const NoSafetyProperty*>(&error) == nullptr;
  }
  return true;
}

}  // namespace

std::string WithConstants(std::string_view property, std::string_view constants) {
  Definitions definitions = DefinitionsOf(constants);
  return constants.empty() ? std::string(property) : FilledIn(property, definitions);
}

std::string ChooseProperty(const TextFile& file, std::string_view choice,
                           std::string_view constants) {
  Definitions definitions = DefinitionsOf(constants);
  std::vector<PropertyLine> statements = StatementsOf(file);
  std::erase_if(statements, [&](const PropertyLine& one) { return Define(one.text, definitions); });
  std::optional<PropertyLine> chosen;
  std::vector<std::string> candidates;
  size_t number = 0;
  for (const auto& [text, line] : statements) {
    const size_t close = text.starts_with('"') ? text.find('"', 1) : std::string::npos;
    const std::string_view after = Trim(std::string_view(text).substr(close + 1));
    const bool is_named = close != std::string::npos && after.starts_with(':');
    const std::string place = std::to_string(++number);
    const std::string name = is_named ? text.substr(1, close - 1) : place;
    if (!choice.empty() && place != choice && name != choice) continue;
    const std::string_view unnamed = is_named ? Trim(after.substr(1)) : text;
    const std::string property =
        WithOrigin(file.At(line), [&] { return FilledIn(unnamed, definitions); });
    const bool is_candidate = MayBeSafetyProperty(property);
    if (is_candidate) candidates.push_back(name);
    if (is_candidate || !chosen) chosen = {property, line};
  }
  if (!chosen) {
    throw InputError({file.name},
                     "the file has no property" + (choice.empty() ? "" : ' ' + Quoted(choice)));
  }
  if (candidates.size() > 1) {
    throw InputError({file.name},
                     fmt::format("choose one of its safety properties with --property: {}",
                                 fmt::join(candidates, ", ")));
  }
  WithOrigin(file.At(chosen->line), [&] { OutlineOf(chosen->text); });
  return chosen->text;
}

}  // namespace shieldsmith
