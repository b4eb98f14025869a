#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>

#include "engine/base/text.h"
#include "engine/spec/property.h"

namespace shieldsmith {
namespace {

// By a constant's name, or a label's with its quotes.
using Definitions = std::map<std::string, std::string, std::less<>>;

struct PropertyLine {
  std::string text;
  size_t line;
};

Definitions DefinitionsOf(std::string_view constants) {
  Definitions definitions;
  for (const std::string_view entry : Split(constants, ",")) {
    if (const auto sides = Split(entry, "="); sides.size() == 2) {
      definitions.emplace(sides[0], sides[1]);
    }
  }
  return definitions;
}

std::string FillIn(std::string_view text, const Definitions& definitions) {
  std::string filled;
  while (!text.empty()) {
    const size_t word = std::ranges::find_if_not(text, IsWordByte) - text.begin();
    const std::string_view token =
        text.substr(0, std::max<size_t>(text.front() == '"' ? text.find('"', 1) + 1 : word, 1));
    const auto found = definitions.find(token);
    filled += found == definitions.end() ? token : found->second;
    text.remove_prefix(token.size());
    if (filled.size() > kMaxFormulaLength) {
      throw InputError("with its definitions filled in, the property is too long");
    }
  }
  return filled;
}

// A semicolon ends one, and so does a line that ends with the last bracket.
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
        is_open =
            !text.ends_with(']') || std::ranges::count(text, '[') > std::ranges::count(text, ']');
      }
      is_open &= &part == &parts.back();
    }
  });
  return statements;
}

// Returns whether the statement is a definition.
bool Define(const std::string& statement, Definitions& definitions) {
  if (!statement.starts_with("const ") && !statement.starts_with("label ") &&
      !statement.starts_with("formula ")) {
    return false;
  }
  const size_t equals = statement.find('=');
  if (equals == std::string::npos) return true;
  const std::string_view left = Trim(std::string_view(statement).substr(0, equals));
  const std::string value =
      FillIn(Trim(std::string_view(statement).substr(equals + 1)), definitions);
  definitions.emplace(left.substr(left.rfind(' ') + 1),
                      ParseNumber(value) ? value : '(' + value + ')');
  return true;
}

}  // namespace

std::string WithConstants(std::string_view property, std::string_view constants) {
  return constants.empty() ? std::string(property) : FillIn(property, DefinitionsOf(constants));
}

std::string ChooseProperty(const TextFile& file, std::string_view choice,
                           std::string_view constants) {
  Definitions definitions = DefinitionsOf(constants);
  std::vector<std::string> usable;
  std::vector<std::string> listing;
  std::exception_ptr first_error;
  size_t number = 0;
  for (const PropertyLine& statement : StatementsOf(file)) {
    if (Define(statement.text, definitions)) continue;
    const size_t name_end =
        statement.text.starts_with('"') ? statement.text.find("\":") : std::string::npos;
    const std::string name =
        name_end == std::string::npos ? "" : statement.text.substr(1, name_end - 1);
    if (std::to_string(++number) != choice && name != choice && !choice.empty()) continue;
    try {
      const std::string property =
          FillIn(Trim(std::string_view(statement.text).substr(name.empty() ? 0 : name_end + 2)),
                 definitions);
      WithOrigin(file.At(statement.line), [&] { ParseFormula(property); });
      usable.push_back(property);
      listing.push_back(name.empty() ? std::to_string(number) : name);
    } catch (const InputError&) {
      if (!first_error) first_error = std::current_exception();
    }
  }
  if (usable.size() == 1) return usable.front();
  if (usable.empty() && first_error) std::rethrow_exception(first_error);
  throw InputError({file.name},
                   usable.empty()
                       ? "the file has no property" + (choice.empty() ? "" : ' ' + Quoted(choice))
                       : fmt::format("choose one of its safety properties with --property: {}",
                                     fmt::join(listing, ", ")));
}

}  // namespace shieldsmith
