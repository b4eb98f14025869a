#pragma once

#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "engine/base/error.h"
#include "engine/sweep/experiment.h"
#include "experiments/changes.h"

namespace shieldsmith {

inline constexpr size_t kMaxGridArms = 10'000;

// The arms that come with the program. docs/experiments.md describes them.
const std::vector<Arm>& BuiltInArms();

// The built-in arms, and one for each registered part that is an arm by itself.
std::vector<Arm> KnownArms();

// The name of an arm in a grid, as in "deep:horizon=4:lambda=0.9".
struct GridName {
  static GridName Parse(std::string_view name);
  std::string ToString() const;

  std::string stem;
  std::vector<std::pair<std::string, std::string>> coordinates;  // keys and values
};

// An arm in which some settings may have a list of values.
class ArmGrid {
 public:
  explicit ArmGrid(Arm arm) : arm_(std::move(arm)) {}

  const std::string& Name() const { return arm_.name; }
  void Rename(std::string name) { arm_.name = std::move(name); }

  ArmSettings& Settings() { return arm_.settings; }
  void Set(const std::string& key, const std::string& value);
  void SetList(const std::string& key, const std::vector<std::string>& values);
  void Apply(const ArmChange& change) {
    change.is_list ? SetList(change.key, change.values) : Set(change.key, change.values[0]);
  }

  // One arm for each combination of the listed values, named as GridName spells it.
  std::vector<Arm> Expand() const;

 private:
  Arm arm_;
  std::vector<std::pair<std::string, std::vector<std::string>>> lists_;
};

}  // namespace shieldsmith
