#include "engine/formats/json_lines.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <memory>
#include <nlohmann/json.hpp>

#include "engine/base/names.h"
#include "engine/formats/step_cells.h"

namespace shieldsmith {
namespace {

constexpr const char* kOneObjectALine =
    R"(a log in JSON needs one step a line, as in {"episode": 0, "obs": "hall", "action": "go"})";

// Whether one pair of brackets encloses the whole line, and holds more than a name such as "[3]". A
// trace may begin with a bracket too, but goes on after that bracket closes.
bool IsJsonLine(std::string_view line) {
  if (line.find_first_of("[{") != 0) return false;
  int depth = 0;
  bool in_quotes = false;
  for (size_t at = 0; at + 1 < line.size(); ++at) {
    const char c = line[at];
    if (c == '\\') ++at;
    if (c == '"') in_quotes = !in_quotes;
    if (in_quotes) continue;
    if (c == '[' || c == '{') ++depth;
    if ((c == ']' || c == '}') && --depth == 0) return false;
  }
  return line.size() == 1 || line.find_first_of("\"',") != std::string_view::npos;
}

bool IsRemark(std::string_view line) { return line.empty() || IsCommentRow({&line, 1}); }

// Whether the file's first line of content is JSON, or its second below a title.
bool BeginsAsJson(std::string_view text) {
  for (int seen = 0; seen < 2 && !text.empty();) {
    const size_t length = std::min(text.find('\n'), text.size() - 1) + 1;
    const std::string_view line = Trim(text.substr(0, text.find('\n')));
    text.remove_prefix(length);
    if (IsRemark(line)) continue;
    if ((++seen == 1 || line.starts_with("{\"")) && IsJsonLine(line)) return true;
  }
  return false;
}

std::string CellOfJson(const nlohmann::json& value, ColumnRole role) {  // NOLINT(misc-no-recursion)
  if (value.is_null()) return "";
  if (value.is_string()) return value.get<std::string>();
  if (value.is_boolean()) return value.get<bool>() ? "True" : "False";
  if (!value.is_array()) return value.dump();
  if (role == ColumnRole::kAction && value.size() > 1) throw InputError(kOneObjectALine);
  std::vector<std::string> parts;
  for (const nlohmann::json& item : value) parts.push_back(CellOfJson(item, ColumnRole::kUnknown));
  return role == ColumnRole::kLabel && !parts.empty() ? fmt::to_string(fmt::join(parts, "__"))
                                                      : TupleName(parts);
}

// An array of floats in the action column is one continuous action. Other arrays there are refused,
// as they may list a whole episode's actions.
bool IsContinuousVector(const nlohmann::json& value) {
  return value.is_array() && !value.empty() &&
         std::all_of(value.begin(), value.end(), [](auto& item) { return item.is_number_float(); });
}

// Python's json module writes NaN and Infinity, which are not JSON. This quotes them as strings.
std::string WithNonNumbersQuoted(std::string_view line) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 3> kWords{
      {{"NaN", R"("nan")"}, {"Infinity", R"("inf")"}, {"-Infinity", R"("-inf")"}}};
  std::string text;
  for (bool in_quotes = false; !line.empty();) {
    const auto* const word =
        std::ranges::find_if(kWords, [&](auto one) { return line.starts_with(one.first); });
    const bool is_word = !in_quotes && word != kWords.end();
    const std::string_view taken = is_word ? word->first : line.substr(0, line[0] == '\\' ? 2 : 1);
    text += is_word ? word->second : taken;
    in_quotes ^= taken == "\"";
    line.remove_prefix(taken.size());
  }
  return text;
}

nlohmann::json ObjectOfLine(std::string_view line) {
  const auto limit_depth = [](int depth, nlohmann::json::parse_event_t, const nlohmann::json&) {
    constexpr int kDeepest = 32;
    if (depth > kDeepest) throw InputError("this line is nested too deeply");
    return true;
  };
  nlohmann::json object = nlohmann::json::parse(line, limit_depth, false);
  if (object.is_discarded()) {
    object = nlohmann::json::parse(WithNonNumbersQuoted(line), limit_depth, false);
  }
  if (object.is_object()) return object;
  throw InputError(std::string("this line is no JSON object; ") + kOneObjectALine);
}

// Visits nested objects too, so that {"info": {"cost": 1}} gives a column `info.cost`.
template <typename Visit>
void ForEachMember(const nlohmann::json& object,
                   const std::string& prefix,  // NOLINT(misc-no-recursion)
                   const Visit& visit) {
  for (const auto& [key, value] : object.items()) {
    visit(prefix + key, value);
    if (value.is_object()) ForEachMember(value, prefix + key + ".", visit);
  }
}

}  // namespace

std::optional<RowReader> RowsOfJsonLines(const TextFile& file, const ColumnNames& columns,
                                         LogUse use) {
  if (!BeginsAsJson(file.text)) return std::nullopt;
  Names keys;
  std::vector<ColumnRole> roles;
  const auto rows = std::make_shared<std::vector<std::pair<size_t, std::vector<std::string>>>>(1);
  file.ForEachLine([&](std::string_view line, size_t number) {
    if (IsRemark(Trim(line))) return;
    std::vector<std::string>& cells = rows->emplace_back(number, keys.Size()).second;
    const auto add = [&](const std::string& key, const nlohmann::json& value) {
      const uint32_t column = keys.Intern(key);
      if (column == roles.size()) roles.push_back(RoleOfColumn(key, columns));
      cells.resize(keys.Size());
      const bool may_be_any = use == LogUse::kValidation && IsContinuousVector(value);
      cells[column] = CellOfJson(value, may_be_any ? ColumnRole::kUnknown : roles[column]);
    };
    WithOrigin(file.At(number), [&] { ForEachMember(ObjectOfLine(line), "", add); });
  });
  rows->front().second = keys.List();
  return RowReader([rows, next = size_t{0},
                    cells = std::vector<std::string_view>()]() mutable -> std::optional<TableRow> {
    if (next == rows->size()) return std::nullopt;
    const auto& [line, texts] = (*rows)[next++];
    cells.assign(texts.begin(), texts.end());
    return TableRow{cells, line};
  });
}

}  // namespace shieldsmith
