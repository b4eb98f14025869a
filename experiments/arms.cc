#include "experiments/arms.h"

#include <fmt/format.h>

#include <set>

namespace shieldsmith {

const std::vector<Arm>& BuiltInArms() {
  static const std::vector<Arm> kArms{
      {"unshielded", {}},
      {"shielded", {.model = ModelKind::kIoAlergia}},
      {"published",
       {.model = ModelKind::kIoAlergia2022, .q_target = QTarget::kAllActions, .ties = Ties::kLast}},
      {"as-printed",
       {.model = ModelKind::kIoAlergia, .horizon = 2, .q_target = QTarget::kAllActions}},
      {"oracle", {.model = ModelKind::kOracle, .horizon = 8, .lambda = 0.995, .keep_route = true}},
      {"layered",
       {.model = ModelKind::kLayered,
        .horizon = 8,
        .lambda = 0.9999,
        .rebuild = Rebuild::kEagerly,
        .keep_route = true}},
  };
  return kArms;
}

void ArmGrid::Set(const std::string& key, const std::string& value) {
  arm_.settings.Set(key, value);
  std::erase_if(lists_, [&](const auto& list) { return list.first == key; });
}

void ArmGrid::SetList(const std::string& key, const std::vector<std::string>& values) {
  if (values.empty()) throw InputError(fmt::format("the list for {} is empty", key));
  if (std::set(values.begin(), values.end()).size() < values.size()) {
    throw InputError(fmt::format("the list for {} has a value twice", key));
  }
  for (const std::string& value : values) Set(key, value);
  size_t arms = values.size();
  for (const auto& list : lists_) arms *= list.second.size();
  if (arms > kMaxGridArms) {
    throw InputError(fmt::format("the grid has {} arms, over the limit of {}", arms, kMaxGridArms));
  }
  lists_.emplace_back(key, values);
}

std::vector<Arm> ArmGrid::Expand() const {
  std::vector<Arm> arms{arm_};
  for (const auto& [key, values] : lists_) {
    std::vector<Arm> expanded;
    for (const Arm& arm : arms) {
      for (const std::string& value : values) {
        expanded.push_back({fmt::format("{}:{}={}", arm.name, key, value), arm.settings});
        expanded.back().settings.Set(key, value);
      }
    }
    arms = std::move(expanded);
  }
  return arms;
}

}  // namespace shieldsmith
