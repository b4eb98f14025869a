#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

namespace shieldsmith {

// An open-addressing hash table of ids whose keys the caller stores. Reading a trace file is mostly
// such look-ups, and std::unordered_map would make it much slower.
class IdTable {
 public:
  static constexpr uint32_t kNone = UINT32_MAX;

  // The id with this hash for which `matches(id)` holds, or kNone.
  template <typename Matches>
  uint32_t Find(uint64_t hash, Matches matches) const {
    const uint32_t tag = TagOf(hash);
    for (size_t at = tag;; ++at) {
      const Entry& entry = entries_[at & (entries_.size() - 1)];
      if (entry.id == kNone || (entry.tag == tag && matches(entry.id))) return entry.id;
    }
  }

  void Insert(uint64_t hash, uint32_t id) {
    if (++count_ * 2 > entries_.size()) {
      for (const Entry& entry : std::exchange(entries_, std::vector<Entry>(entries_.size() * 2))) {
        if (entry.id != kNone) Place(entry);
      }
    }
    Place({TagOf(hash), id});
  }

 private:
  struct Entry {
    uint32_t tag = 0;
    uint32_t id = kNone;
  };

  static uint32_t TagOf(uint64_t hash) {
    return static_cast<uint32_t>((hash ^ hash >> 29) * 0x9e3779b97f4a7c15U >> 32);
  }

  void Place(Entry entry) {
    size_t at = entry.tag;
    while (entries_[at & (entries_.size() - 1)].id != kNone) ++at;
    entries_[at & (entries_.size() - 1)] = entry;
  }

  std::vector<Entry> entries_ = std::vector<Entry>(256);
  size_t count_ = 0;
};

}  // namespace shieldsmith
