// The changes that flags such as --seeds and --set ask for, parsed before any experiment exists.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/sweep/experiment.h"

namespace shieldsmith {

struct SizeChanges {
  // Sets seeds, first_seed, iterations, episodes or eval_episodes. Returns false for other keys.
  bool Set(const std::string& key, const std::string& value);
  void ApplyTo(Experiment& experiment) const;

  std::optional<uint64_t> seeds;
  std::optional<uint64_t> first_seed;
  std::optional<uint32_t> iterations;
  std::optional<uint32_t> episodes;
  std::optional<uint32_t> eval_episodes;
  std::vector<uint64_t> listed_seeds;  // ascending, in place of `seeds` and `first_seed`
};

struct ArmChange {
  // Reads "KEY=VALUE" or "ARM.KEY=VALUE". The value may be a list in square brackets.
  static ArmChange Parse(std::string_view assignment);

  bool Reaches(std::string_view name) const { return !arm || *arm == name; }

  std::optional<std::string> arm;  // empty for all arms
  std::string key;
  std::vector<std::string> values;
  bool is_list = false;  // a list makes a grid, even with one value
};

struct Changes {
  // Adds a "KEY=VALUE": to `sizes` if its key is one of theirs, and else to `settings`.
  void Assign(std::string_view assignment);

  // Whether the last change of `key` for `arm` is a list. With no arm, changes to all arms count.
  bool Lists(std::string_view key, std::string_view arm = {}) const;

  SizeChanges sizes;
  std::vector<ArmChange> settings;  // in the order in which they are applied
};

}  // namespace shieldsmith
