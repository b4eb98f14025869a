#include "kernels/compatibility.h"

#include <algorithm>
#include <utility>

namespace shieldsmith::kernels {

const std::array<double, 256> HoeffdingBound::kMargins = [] {
  std::array<double, 256> margins{};
  for (size_t n = 0; n < margins.size(); ++n) margins[n] = std::sqrt(1 / static_cast<double>(n));
  return margins;
}();

bool CompatibilityTest::operator()(uint32_t red, uint32_t blue) {
  // Breadth first: differences show soonest near the top, where the counts are largest.
  pending_.assign(1, {tree_.EdgesOf(red), tree_.EdgesOf(blue), 0});
  for (size_t pair = 0; pair < pending_.size(); ++pair) {
    ++pairs_compared_;
    if (CompareNodes(pair)) continue;
    RememberPathTo(pair);
    return false;
  }
  return true;
}

inline bool CompatibilityTest::CompareNodes(size_t pair) {
  if (!incompatible_.empty()) {
    const std::optional<uint64_t> key = MemoKeyOf(pending_[pair]);
    if (key && incompatible_.contains(*key)) return false;
  }
  Edges reds = pending_[pair].red;
  for (Edges blues = pending_[pair].blue; !blues.empty();) {
    const uint32_t action = tree_.action_of_symbol[blues.front().symbol];
    const Sample blue = TakeAction(action, blues);
    if (blue.size <= rare_count_) continue;
    while (!reds.empty() && reds.front().symbol < action) reds = reds.subspan(1);
    const Sample red = TakeAction(action, reds);
    if (red.size > rare_count_ && !CompareSamples(red, blue, pair)) return false;
  }
  return true;
}

// The key of a pair in the memo `incompatible_`. Only one pair in 16 gets a key, to save memory.
std::optional<uint64_t> CompatibilityTest::MemoKeyOf(const Pair& pair) const {
  const auto red = static_cast<uint32_t>(pair.red.data() - tree_.edges);
  const auto blue = static_cast<uint32_t>(pair.blue.data() - tree_.edges);
  if (pair.red.empty() || pair.blue.empty() || blue * 0x9e3779b9U >> 28 != 0) return std::nullopt;
  return uint64_t{red} << 32 | blue;
}

void CompatibilityTest::RememberPathTo(size_t pair) {
  constexpr size_t kLongPath = 64;
  if (pair < kLongPath) return;
  size_t length = 0;
  for (size_t above = pair; above != 0; above = pending_[above].parent) ++length;
  for (; length >= kLongPath && pair != 0; pair = pending_[pair].parent) {
    if (const auto key = MemoKeyOf(pending_[pair])) incompatible_.insert(*key);
  }
}

// Removes from the front of `edges` those that belong to `action`, and returns them.
inline CompatibilityTest::Sample CompatibilityTest::TakeAction(uint32_t action,
                                                               Edges& edges) const {
  size_t length = 0;
  uint64_t size = 0;
  for (; length < edges.size() && tree_.action_of_symbol[edges[length].symbol] == action;
       ++length) {
    size += edges[length].count;
  }
  return {std::exchange(edges, edges.subspan(length)).first(length), size};
}

inline bool CompatibilityTest::CompareSamples(Sample red, Sample blue, size_t pair) {
  const double bound = bound_(red.size, blue.size);
  if (bound >= 1) return true;

  constexpr uint32_t kPastAll = UINT32_MAX;
  auto r = red.edges.begin();
  auto b = blue.edges.begin();
  while (r != red.edges.end() || b != blue.edges.end()) {
    const uint32_t red_symbol = r != red.edges.end() ? r->symbol : kPastAll;
    const uint32_t blue_symbol = b != blue.edges.end() ? b->symbol : kPastAll;
    const bool in_red = red_symbol <= blue_symbol;
    const bool in_blue = blue_symbol <= red_symbol;
    const uint32_t red_count = in_red ? r->count : 0;
    const uint32_t blue_count = in_blue ? b->count : 0;
    if (std::abs(red.ShareOf(red_count) - blue.ShareOf(blue_count)) > bound) return false;
    if (std::min(red_count, blue_count) > rare_count_ && bound_(red_count, blue_count) < 1) {
      pending_.push_back({tree_.EdgesOf(r->child), tree_.EdgesOf(b->child), pair});
      __builtin_prefetch(pending_.back().red.data());
      __builtin_prefetch(pending_.back().blue.data());
    }
    r += in_red ? 1 : 0;
    b += in_blue ? 1 : 0;
  }
  return true;
}

}  // namespace shieldsmith::kernels
