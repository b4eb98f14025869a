#include "kernels/grouping.h"

#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/grouping_simd.cc"
#include <hwy/foreach_target.h>  // must precede highway.h
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace shieldsmith::kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<uint32_t, Grouper::kPadding> kWords;

using Words = hn::Vec<decltype(kWords)>;

// Moves the chosen lanes to the front. Without AVX-512 this needs a lookup table. We keep our own,
// as Highway 1.0 copies its table to the stack in every call, which makes learning 3 times slower.
HWY_INLINE Words Keep(Words words, hn::Mask<decltype(kWords)> chosen) {
#if HWY_TARGET == HWY_SCALAR || (HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3)
  return hn::Compress(words, chosen);
#else
  constexpr size_t kLanes = hn::MaxLanes(kWords);
  alignas(32) static constexpr auto kMembersOfSet = [] {
    std::array<std::array<int32_t, kLanes>, size_t{1} << kLanes> lists{};
    for (size_t set = 0; set < lists.size(); ++set) {
      for (size_t lane = 0, count = 0; lane < kLanes; ++lane) {
        if ((set >> lane & 1) != 0) lists[set][count++] = static_cast<int32_t>(lane);
      }
    }
    return lists;
  }();
  std::array<uint8_t, 8> set{};
  hn::StoreMaskBits(kWords, chosen, set.data());
  return hn::TableLookupLanes(words, hn::SetTableIndices(kWords, kMembersOfSet[set[0]].data()));
#endif
}

// Writes the cursors whose symbol equals `read[0]` to `out`, which may alias `cursors`, and the
// others to `rest`. Each cursor is advanced by `kStep`. Returns how many went to `rest`.
template <uint32_t kStep>
HWY_INLINE size_t Peel(std::span<const uint32_t> cursors, uint32_t* read, uint32_t* out,
                       uint32_t* rest) {
  const auto symbol = hn::Set(kWords, read[0]);
  hn::StoreU(symbol, kWords, read + cursors.size());  // keeps the padding out of `rest`
  size_t left = 0;
  for (size_t at = 0; at < cursors.size(); at += hn::Lanes(kWords)) {
    const auto moved = hn::Add(hn::LoadU(kWords, &cursors[at]), hn::Set(kWords, kStep));
    const auto symbols = hn::LoadU(kWords, read + at);
    const auto stays = hn::Ne(symbols, symbol);
    hn::StoreU(Keep(moved, hn::Eq(symbols, symbol)), kWords, out + at - left);
    hn::StoreU(Keep(moved, stays), kWords, rest + left);
    hn::StoreU(Keep(symbols, stays), kWords, read + left);
    left += hn::CountTrue(kWords, stays);
  }
  return left;
}

void PeelGroups(const uint8_t* symbols, std::span<uint32_t> cursors, uint32_t* moved,
                uint32_t* read, std::vector<SymbolGroup>& groups) {
  // The symbols are read with scalar loads, as gather instructions are slower on most processors.
#pragma GCC unroll 4
  for (size_t i = 0; i < cursors.size(); ++i) read[i] = symbols[cursors[i]];

  uint32_t* const end = cursors.data() + cursors.size();
  const auto neighbours = hn::LoadU(kWords, end);  // saved, as vector stores overwrite them
  for (size_t count = cursors.size(); count > 0;) {
    const uint32_t symbol = read[0];
    const size_t left = groups.empty() ? Peel<1>(cursors, read, end - count, moved)
                                       : Peel<0>({moved, count}, read, end - count, moved);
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
