#pragma once

#include <string>
#include <vector>

#include "engine/base/error.h"
#include "engine/sweep/experiment.h"

namespace shieldsmith {

inline constexpr size_t kMaxGridArms = 10'000;

// unshielded, shielded, published, as-printed, oracle and layered.
const std::vector<Arm>& BuiltInArms();

// An arm in which some settings may have a list of values.
class ArmGrid {
 public:
  explicit ArmGrid(Arm arm) : arm_(std::move(arm)) {}

  const std::string& Name() const { return arm_.name; }
  void Rename(std::string name) { arm_.name = std::move(name); }

  void Set(const std::string& key, const std::string& value);
  void SetList(const std::string& key, const std::vector<std::string>& values);

  // One arm for each combination, named as in "deep:horizon=4:lambda=0.9".
  std::vector<Arm> Expand() const;

 private:
  Arm arm_;
  std::vector<std::pair<std::string, std::vector<std::string>>> lists_;
};

}  // namespace shieldsmith
