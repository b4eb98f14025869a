#include "engine/method/registry.h"

#include <fmt/format.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <fstream>

#include "engine/base/error.h"
#include "engine/base/text.h"

namespace shieldsmith {

#define SHIELDSMITH_PART(add) void add(Registry& registry);
#include "engine/parts/parts.inc"
#undef SHIELDSMITH_PART

namespace {

template <typename Entry>
void AddEntry(Registry::Entries<Entry>& entries, Entry entry) {
  const std::string_view name = WithoutVersion(entry.name);
  if (name.empty() ||
      !std::ranges::all_of(name, [](char c) { return IsWordByte(c) || c == '-'; })) {
    throw InputError(Quoted(name) + " cannot name a part; use letters, digits, '_' and '-'");
  }
  const auto has_name = [&](const auto& other) { return WithoutVersion(other->name) == name; };
  if (name == kNoEstimator || name == kQLearning || std::ranges::any_of(entries, has_name)) {
    throw InputError("there is a part called " + Quoted(name) + " already");
  }
  if constexpr (requires { entry.settings; }) {
    for (const SettingUse& use : entry.settings.value_or(SettingUses())) {
      const bool is_own = std::ranges::count(entry.own_settings, use.key) > 0;
      if (is_own ? IsIdentifier(use.key) : ArmSettings::HasKey(use.key)) continue;
      throw InputError(fmt::format("the part {} declares {}, which is no setting", Quoted(name),
                                   Quoted(use.key)));
    }
  }
  entries.push_back(std::make_shared<const Entry>(std::move(entry)));
}

Registry BuiltInParts() {
  Registry registry;
#define SHIELDSMITH_PART(add) add(registry);
#include "engine/parts/parts.inc"
#undef SHIELDSMITH_PART
  return registry;
}

}  // namespace

Registry& Registry::Global() {
  static Registry registry = BuiltInParts();
  return registry;
}

void Registry::Add(EstimatorEntry entry) { AddEntry(estimators, std::move(entry)); }
void Registry::Add(RuleEntry entry) { AddEntry(rules, std::move(entry)); }
void Registry::Add(AgentEntry entry) { AddEntry(agents, std::move(entry)); }
void Registry::Add(MemoryEntry entry) { AddEntry(memories, std::move(entry)); }
void Registry::Add(SimulatorEntry entry) { AddEntry(simulators, std::move(entry)); }

std::string ProgramDigest() {
  static const std::string kDigest = [] {
    std::ifstream program("/proc/self/exe", std::ios::binary);
    if (!program) throw InputError("this program cannot read itself, so give the part a version");
    std::array<char, 1 << 16> block{};
    uLong checksum = 0;
    while (program.read(block.data(), block.size()).gcount() > 0) {
      checksum = crc32_z(checksum, reinterpret_cast<const Bytef*>(block.data()), program.gcount());
    }
    return fmt::format("{:08x}", checksum);
  }();
  return kDigest;
}

}  // namespace shieldsmith
