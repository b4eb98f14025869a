#include "engine/sweep/learned.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <zlib.h>

#include <new>

#include "engine/base/json_text.h"
#include "engine/formats/memory_file.h"
#include "engine/formats/model_file.h"
#include "engine/formats/policy_file.h"

namespace shieldsmith {
namespace {

std::string JsonMatrix(std::span<const uint64_t> cells, size_t columns) {
  std::vector<std::string> rows;
  for (size_t first = 0; first < cells.size(); first += columns) {
    rows.push_back(fmt::format("[{}]", fmt::join(cells.subspan(first, columns), ",")));
  }
  return fmt::format("[{}]", fmt::join(rows, ","));
}

std::string Compressed(std::string_view text) {
  uLongf size = compressBound(text.size());
  std::string bytes(size, '\0');
  if (compress2(reinterpret_cast<Bytef*>(bytes.data()), &size,
                reinterpret_cast<const Bytef*>(text.data()), text.size(), Z_BEST_SPEED) != Z_OK) {
    throw std::bad_alloc();  // with enough room for the output, nothing else can fail
  }
  return bytes.substr(0, size);
}

}  // namespace

std::string FormatShieldOf(const Replay& replay, ShieldFormat format) {
  if (replay.budget_shield) return FormatBudgetShield(*replay.budget_shield);
  if (replay.shield) return FormatShield(*replay.shield, format);
  if (replay.allowed.empty()) return "";
  return FormatAllowedActions(replay.spec, replay.names_in_allowed, replay.action_names,
                              replay.allowed);
}

std::string EncodeLearned(const Replay& replay) {
  std::string text = "{\"states\": " + JsonList(replay.state_names);
  const auto add = [&](std::string_view key, const std::string& value) {
    text += fmt::format(",\n\"{}\": {}", key, value.empty() ? "null" : std::string_view(value));
  };
  add("actions", JsonList(replay.action_names));
  add("visits", JsonMatrix(replay.action_visits, replay.action_names.size()));
  add("violations", JsonMatrix(replay.action_violations, replay.action_names.size()));
  add("policy", replay.policy ? FormatPolicy(*replay.policy) : "");
  add("why_no_policy", replay.policy ? "" : JsonString(replay.why_no_policy));
  add("shield", FormatShieldOf(replay, ShieldFormat::kJson));
  add("model", replay.model ? JsonString(FormatDot(*replay.model)) : "");
  add("memory", replay.memory ? MemoryAsJson(*replay.memory) : "");
  add("warnings", JsonList(replay.warnings));
  return Compressed(text + "}\n");
}

}  // namespace shieldsmith
