#include "kernels/grouping.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/grouping_simd.cc"
#include <hwy/foreach_target.h>  // must precede highway.h
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace shieldsmith::kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// 512-bit vectors would lower the clock for the scalar code around them.
constexpr hn::CappedTag<uint32_t, Grouper::kPadding> kWords;

// Moves the cursors that read the first one's symbol to `out`, and closes ranks behind them.
// Returns how many are left.
HWY_INLINE size_t Peel(uint32_t* moved, uint32_t* read, size_t count, uint32_t* out) {
  const auto symbol = hn::Set(kWords, read[0]);
  size_t left = 0;
  for (size_t at = 0; at < count; at += hn::Lanes(kWords)) {
    const auto cursors = hn::LoadU(kWords, moved + at);
    const auto symbols = hn::LoadU(kWords, read + at);
    const auto is_cursor = hn::FirstN(kWords, HWY_MIN(count - at, hn::Lanes(kWords)));
    const auto joins = hn::And(hn::Eq(symbols, symbol), is_cursor);
    const auto stays = hn::AndNot(joins, is_cursor);
    hn::StoreU(hn::Compress(cursors, joins), kWords, out + at - left);
    hn::StoreU(hn::Compress(cursors, stays), kWords, moved + left);
    hn::StoreU(hn::Compress(symbols, stays), kWords, read + left);
    left += hn::CountTrue(kWords, stays);
  }
  return left;
}

void PeelGroups(const uint8_t* symbols, std::span<uint32_t> cursors, uint32_t* moved,
                uint32_t* read, std::vector<SymbolGroup>& groups) {
  // Plain loads, as gathers are slower on most processors.
  for (size_t i = 0; i < cursors.size(); ++i) read[i] = symbols[cursors[i]];
  for (size_t at = 0; at < cursors.size(); at += hn::Lanes(kWords)) {
    hn::StoreU(hn::Add(hn::LoadU(kWords, &cursors[at]), hn::Set(kWords, 1)), kWords, moved + at);
  }

  uint32_t* const end = cursors.data() + cursors.size();
  const auto neighbours = hn::LoadU(kWords, end);  // whole-vector stores run into them
  for (size_t count = cursors.size(); count > 0;) {
    const uint32_t symbol = read[0];
    const size_t left = Peel(moved, read, count, end - count);
    groups.push_back({symbol, static_cast<uint32_t>(count - left)});
    count = left;
  }
  hn::StoreU(neighbours, kWords, end);
}

}  // namespace shieldsmith::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace shieldsmith::kernels {

HWY_EXPORT(PeelGroups);

std::span<const SymbolGroup> Grouper::GroupSimd(const uint8_t* symbols,
                                                std::span<uint32_t> cursors) {
  Reserve(cursors.size());
  HWY_DYNAMIC_DISPATCH(PeelGroups)(symbols, cursors, moved_.data(), read_.data(), groups_);
  return groups_;
}

}  // namespace shieldsmith::kernels
#endif
