#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "engine/base/id_table.h"

namespace shieldsmith {

// Interns strings: each distinct string gets the next id, starting from 0.
class Names {
 public:
  uint32_t Intern(std::string_view name) {
    if (const uint32_t id = Find(name); id != IdTable::kNone) return id;
    ids_.Insert(Hash(name), Size());
    list_.emplace_back(name);
    return Size() - 1;
  }

  // The id of `name`, or IdTable::kNone if it was never interned.
  uint32_t Find(std::string_view name) const {
    return ids_.Find(Hash(name), [&](uint32_t id) { return AreEqual(list_[id], name); });
  }

  // Adds `name` under a new id, with underscores appended until it differs from all others.
  uint32_t AddDistinct(std::string name) {
    while (Contains(name)) name += '_';
    return Intern(name);
  }

  bool Contains(std::string_view name) const { return Find(name) != IdTable::kNone; }
  uint32_t Size() const { return static_cast<uint32_t>(list_.size()); }
  const std::string& operator[](uint32_t id) const { return list_[id]; }
  const std::vector<std::string>& List() const { return list_; }

 private:
  static uint64_t Hash(std::string_view name) {  // FNV-1a, which suits short strings
    uint64_t hash = 0xcbf29ce484222325U;
    for (const char c : name) hash = (hash ^ static_cast<uint8_t>(c)) * 0x100000001b3U;
    return hash;
  }

  // Names are short, so a loop beats a call of memcmp.
  static bool AreEqual(std::string_view a, std::string_view b) {
    return std::ranges::equal(a, b, [](char x, char y) { return x == y; });
  }

  IdTable ids_;
  std::vector<std::string> list_;
};

}  // namespace shieldsmith
