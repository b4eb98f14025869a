#include "engine/formats/memory_file.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <functional>
#include <map>
#include <numeric>

#include "engine/base/error.h"
#include "engine/base/json_text.h"
#include "engine/base/text.h"

namespace shieldsmith {
namespace {

std::string DotText(std::string_view text) {
  std::string escaped;
  for (const char c : text) {
    if (c == '"' || c == '\\' || c == '\n') escaped += '\\';
    escaped += c == '\n' ? 'n' : c;
  }
  return '"' + escaped + '"';
}

// The most frequent few of the steps that make one change, a line each.
std::string CommonestSteps(const std::map<std::string, uint64_t>& steps) {
  constexpr size_t kMostShown = 3;
  std::vector<std::pair<std::string, uint64_t>> ranked(steps.begin(), steps.end());
  std::ranges::stable_sort(ranked, std::greater(), [](const auto& step) { return step.second; });
  std::string text;
  for (size_t i = 0; i < std::min(ranked.size(), kMostShown); ++i) {
    text += (i > 0 ? "\n" : "") + ranked[i].first;
  }
  if (ranked.size() > kMostShown) text += fmt::format("\nand {} more", ranked.size() - kMostShown);
  return text;
}

}  // namespace

std::string MemoryAsJson(const NamedMemory& memory) {
  std::vector<std::string> states;
  for (const NamedMemory::State& state : memory.states) {
    if (state.visits == 0) continue;
    states.push_back(fmt::format(R"({}: {{"observation": {}, "plain": {}, "content": {}}})",
                                 JsonString(state.name), JsonString(state.observation),
                                 state.is_plain, JsonString(memory.contents[state.content])));
  }
  std::vector<std::string> transitions;
  for (const NamedMemory::Transition& step : memory.transitions) {
    transitions.push_back(fmt::format(
        "[{}, {}, {}, {}, {}]", step.from ? JsonString(memory.states[*step.from].name) : "null",
        step.from ? JsonString(step.action) : "null", JsonString(step.label),
        step.reward ? fmt::to_string(*step.reward) : "null",
        JsonString(memory.states[step.to].name)));
  }
  return fmt::format(
      "{{\n  \"kind\": {},\n  \"states\": {{\n    {}\n  }},\n  \"transitions\": [\n    {}\n  ]\n}}",
      JsonString(memory.kind), fmt::join(states, ",\n    "), fmt::join(transitions, ",\n    "));
}

std::string MemoryAsDot(const NamedMemory& memory) {
  constexpr size_t kMostNodes = 24;
  std::vector<uint64_t> visits(memory.contents.size());
  for (const NamedMemory::State& state : memory.states) visits[state.content] += state.visits;
  const auto total =
      static_cast<double>(std::accumulate(visits.begin(), visits.end(), uint64_t{0}));
  std::vector<uint32_t> shown(visits.size());
  std::iota(shown.begin(), shown.end(), 0);
  std::erase_if(shown, [&](uint32_t content) { return visits[content] == 0; });
  std::ranges::stable_sort(shown, std::greater(),
                           [&](uint32_t content) { return visits[content]; });
  std::string title = fmt::format("memory: {}. Other steps leave it as it is", memory.kind);
  if (shown.size() > kMostNodes) {
    title = fmt::format("memory: {}. The {} most visited of {} contents", memory.kind, kMostNodes,
                        shown.size());
    shown.resize(kMostNodes);
  }

  std::string text = fmt::format(
      "digraph memory {{\n  label={};\n  node [shape=box, style=rounded];\n  start "
      "[shape=plain];\n",
      DotText(title));
  for (const uint32_t content : shown) {
    const std::string& words = memory.contents[content];
    text += fmt::format(
        "  m{} [label={}];\n", content,
        DotText(fmt::format("{}\n{:.1f}% of the steps", words.empty() ? "nothing" : words,
                            100 * static_cast<double>(visits[content]) / total)));
  }
  std::map<std::pair<std::string, uint32_t>, std::map<std::string, uint64_t>> changes;
  for (const NamedMemory::Transition& step : memory.transitions) {
    const uint32_t to = memory.states[step.to].content;
    const uint32_t from = step.from ? memory.states[*step.from].content : to;
    if ((step.from && from == to) || std::ranges::count(shown, from) == 0 ||
        std::ranges::count(shown, to) == 0) {
      continue;
    }
    changes[{step.from ? fmt::format("m{}", from) : "start", to}]
           [step.from ? step.action + ": " + step.outcome : step.outcome] += step.count;
  }
  for (const auto& [ends, steps] : changes) {
    text += fmt::format("  {} -> m{} [label={}];\n", ends.first, ends.second,
                        DotText(CommonestSteps(steps)));
  }
  return text + "}\n";
}

std::string FormatMemory(const NamedMemory& memory, const std::filesystem::path& path) {
  return Lowercase(path.extension().string()) == ".dot" ? MemoryAsDot(memory)
                                                        : MemoryAsJson(memory) + '\n';
}

void CheckMemoryPath(const std::filesystem::path& path) {
  const std::string extension = Lowercase(path.extension().string());
  if (extension == ".dot" || extension == ".json") return;
  throw InputError({path.string()}, "a memory's file must end in .dot or .json");
}

}  // namespace shieldsmith
