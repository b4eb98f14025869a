#include "kernels/compatibility.h"

namespace shieldsmith::kernels {
namespace {

uint64_t TotalCount(std::span<const TreeEdge> edges) {
  uint64_t total = 0;
  for (const TreeEdge& edge : edges) total += edge.count;
  return total;
}

}  // namespace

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
    const std::optional<uint64_t> landmark = LandmarkOf(pending_[pair]);
    if (landmark && incompatible_.contains(*landmark)) return false;
  }
  Edges reds = pending_[pair].red;
  Edges blues = pending_[pair].blue;
  while (!reds.empty() && !blues.empty()) {
    const uint32_t red_action = tree_.action_of_symbol[reds.front().symbol];
    const uint32_t blue_action = tree_.action_of_symbol[blues.front().symbol];
    if (red_action != blue_action) {
      TakeAction(red_action < blue_action ? reds : blues);
    } else if (!CompareAction(TakeAction(reds), TakeAction(blues), pair)) {
      return false;
    }
  }
  return true;
}

// A key for one pair in sixteen. A node with edges is known by the place of the first.
std::optional<uint64_t> CompatibilityTest::LandmarkOf(const Pair& pair) const {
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
    if (const auto landmark = LandmarkOf(pending_[pair])) incompatible_.insert(*landmark);
  }
}

// Splits off the leading edges that share an action.
CompatibilityTest::Edges CompatibilityTest::TakeAction(Edges& edges) const {
  const uint32_t action = tree_.action_of_symbol[edges.front().symbol];
  size_t length = 1;
  while (length < edges.size() && tree_.action_of_symbol[edges[length].symbol] == action) ++length;
  const Edges taken = edges.first(length);
  edges = edges.subspan(length);
  return taken;
}

bool CompatibilityTest::CompareAction(Edges red, Edges blue, size_t pair) {
  const uint64_t red_total = TotalCount(red);
  const uint64_t blue_total = TotalCount(blue);
  const double bound = bound_(red_total, blue_total);
  if (bound >= 1) return true;

  auto r = red.begin();
  auto b = blue.begin();
  while (r != red.end() || b != blue.end()) {
    const bool in_red = b == blue.end() || (r != red.end() && r->symbol <= b->symbol);
    const bool in_blue = r == red.end() || (b != blue.end() && b->symbol <= r->symbol);
    const double red_share = in_red ? r->count / static_cast<double>(red_total) : 0;
    const double blue_share = in_blue ? b->count / static_cast<double>(blue_total) : 0;
    if (std::abs(red_share - blue_share) > bound) return false;
    if (in_red && in_blue && bound_(r->count, b->count) < 1) {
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
