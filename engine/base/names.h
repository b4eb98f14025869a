#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

namespace shieldsmith {

// Numbers strings in the order of their first appearance.
class Names {
 public:
  uint32_t Intern(std::string_view name) {
    if (const auto found = ids_.find(name); found != ids_.end()) return found->second;
    ids_.emplace(name, Size());
    list_.emplace_back(name);
    return Size() - 1;
  }

  bool Contains(std::string_view name) const { return ids_.contains(name); }
  uint32_t Size() const { return static_cast<uint32_t>(list_.size()); }
  const std::string& operator[](uint32_t id) const { return list_[id]; }
  const std::vector<std::string>& List() const { return list_; }

 private:
  struct Hash : std::hash<std::string_view> {
    using is_transparent = void;
  };

  std::unordered_map<std::string, uint32_t, Hash, std::equal_to<>> ids_;
  std::vector<std::string> list_;
};

}  // namespace shieldsmith
