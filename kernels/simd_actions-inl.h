// Vector versions of action_set.h and of ActionValues in step.h, for four or eight actions and one
// agent per lane. Compiled once per Highway target.
#if defined(SHIELDSMITH_SIMD_ACTIONS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SHIELDSMITH_SIMD_ACTIONS_INL_H_
#undef SHIELDSMITH_SIMD_ACTIONS_INL_H_
#else
#define SHIELDSMITH_SIMD_ACTIONS_INL_H_
#endif

#include <hwy/highway.h>

#include <array>
#include <cstddef>
#include <cstdint>

#include "kernels/simd_rows-inl.h"
#include "kernels/tables.h"
#include "kernels/vector_width.h"

HWY_BEFORE_NAMESPACE();
namespace shieldsmith::kernels::HWY_NAMESPACE {

constexpr hn::CappedTag<float, kWidestVector<float>> kF;
constexpr hn::RebindToUnsigned<decltype(kF)> kU;
constexpr hn::RebindToSigned<decltype(kF)> kI;
constexpr size_t kVectorLanes = hn::MaxLanes(kF);

using Floats = hn::Vec<decltype(kF)>;
using Words = hn::Vec<decltype(kU)>;
using WordMask = hn::Mask<decltype(kU)>;

// One vector per action, which holds that action's value in each lane.
template <size_t kActions>
using PerAction = std::array<Floats, kActions>;

HWY_INLINE Words Splat(uint32_t value) { return hn::Set(kU, value); }
HWY_INLINE Words AsWords(Floats bits) { return hn::BitCast(kU, bits); }
HWY_INLINE WordMask IsZero(Words value) { return hn::Eq(value, hn::Zero(kU)); }

HWY_INLINE Words PlusOneIf(WordMask condition, Words value) {
  return hn::IfThenElse(condition, hn::Add(value, Splat(1)), value);
}

HWY_INLINE Floats Select(WordMask condition, Floats yes, Floats no) {
  return hn::IfThenElse(hn::RebindMask(kF, condition), yes, no);
}

// Loads a row of values for each lane from `row_of(lane)`, and transposes to a vector per action.
template <size_t kActions, class RowOf>
HWY_INLINE PerAction<kActions> LoadPerAction(RowOf row_of) {
  const auto low = LoadRows(kF, row_of);
  if constexpr (kActions == 4) {
    return low;
  } else {
    const auto high = LoadRows(kF, [=](size_t lane) { return row_of(lane) + 4; });
    return {low[0], low[1], low[2], low[3], high[0], high[1], high[2], high[3]};
  }
}

// A function of a 4-bit set of actions, which LookUp applies by a byte shuffle. Entry 0 must be 0.
using SetTable = std::array<uint8_t, 16>;

HWY_INLINE Words LookUp(const SetTable& table, Words actions) {
#if HWY_TARGET == HWY_SCALAR
  return Splat(table[hn::GetLane(actions)]);
#else
  const hn::Repartition<uint8_t, decltype(kU)> bytes;
  return hn::TableLookupBytes(hn::LoadDup128(bytes, table.data()), actions);
#endif
}

HWY_INLINE Words CountOfFour(Words actions) {
  alignas(16) static constexpr SetTable kCounts{0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4};
  return LookUp(kCounts, actions);
}

constexpr SetTable ListMembers() {  // for each set, its actions in order, two bits each
  SetTable lists{};
  for (uint32_t actions = 0; actions < lists.size(); ++actions) {
    for (uint32_t action = 4; action-- > 0;) {
      if (Has(actions, action)) lists[actions] = static_cast<uint8_t>(lists[actions] << 2 | action);
    }
  }
  return lists;
}

HWY_INLINE Words NthOfFour(Words actions, Words n) {
  alignas(16) static constexpr SetTable kLists = ListMembers();
  return hn::And(hn::Shr(LookUp(kLists, actions), hn::Add(n, n)), Splat(3));
}

// count x fraction / 65,536. A 16-bit multiplication takes half the time of a 32-bit one.
HWY_INLINE Words PartOf(Words count, Words fraction) {
#if HWY_TARGET == HWY_SCALAR
  return hn::ShiftRight<16>(hn::Mul(count, fraction));
#else
  const hn::Repartition<uint16_t, decltype(kU)> halves;
  return hn::BitCast(kU, hn::MulHigh(hn::BitCast(halves, count), hn::BitCast(halves, fraction)));
#endif
}

template <size_t kActions>
HWY_INLINE Words PickActions(Words actions, Words fraction) {
  if constexpr (kActions == 4) {
    return NthOfFour(actions, PartOf(CountOfFour(actions), fraction));
  } else {
    const Words low = hn::And(actions, Splat(15));
    const Words high = hn::ShiftRight<4>(actions);
    const Words in_low = CountOfFour(low);
    const Words n = PartOf(hn::Add(in_low, CountOfFour(high)), fraction);
    const WordMask is_low = hn::RebindMask(kU, hn::Lt(hn::BitCast(kI, n), hn::BitCast(kI, in_low)));
    return hn::Add(hn::IfThenZeroElse(is_low, Splat(4)),
                   NthOfFour(hn::IfThenElse(is_low, low, high),
                             hn::Sub(n, hn::IfThenZeroElse(is_low, in_low))));
  }
}

// Sets the values outside `actions` to minus infinity, which never beats or ties a finite Q-value.
template <size_t kActions>
HWY_INLINE PerAction<kActions> HideAllBut(Words actions, PerAction<kActions> values) {
#pragma GCC unroll 8
  for (size_t i = 0; i < kActions; ++i) {
    values[i] = Select(hn::TestBit(actions, Splat(1U << i)), values[i], hn::Set(kF, kUnavailable));
  }
  return values;
}

// Sets each lane's value for `action`. A lane whose `action` is out of range is unchanged.
template <size_t kActions>
HWY_INLINE PerAction<kActions> Replace(PerAction<kActions> values, Words action, Floats value) {
#pragma GCC unroll 8
  for (uint32_t i = 0; i < kActions; ++i) {
    values[i] = Select(hn::Eq(action, Splat(i)), value, values[i]);
  }
  return values;
}

template <size_t kActions>
HWY_INLINE Words EqualTo(Floats value, const PerAction<kActions>& values) {
  Words equal = hn::Zero(kU);
#pragma GCC unroll 8
  for (size_t i = 0; i < kActions; ++i) {
    const WordMask is_equal = hn::RebindMask(kU, hn::Eq(values[i], value));
    equal = hn::IfThenElse(is_equal, hn::Or(equal, Splat(1U << i)), equal);
  }
  return equal;
}

template <size_t kActions>
HWY_INLINE Words AtMost(Floats limit, const PerAction<kActions>& values) {
  Words within = hn::Zero(kU);
#pragma GCC unroll 8
  for (size_t i = 0; i < kActions; ++i) {
    const WordMask is_within = hn::RebindMask(kU, hn::Le(values[i], limit));
    within = hn::IfThenElse(is_within, hn::Or(within, Splat(1U << i)), within);
  }
  return within;
}

template <size_t kCount>
HWY_INLINE Floats Maximum(const Floats* values) {
  if constexpr (kCount == 1) {
    return values[0];
  } else {
    return hn::Max(Maximum<kCount / 2>(values), Maximum<kCount / 2>(values + kCount / 2));
  }
}

template <size_t kCount>
HWY_INLINE Floats ValueOf(Words action, const Floats* values) {
  if constexpr (kCount == 1) {
    return values[0];
  } else {
    return Select(hn::TestBit(action, Splat(kCount / 2)),
                  ValueOf<kCount / 2>(action, values + kCount / 2),
                  ValueOf<kCount / 2>(action, values));
  }
}

}  // namespace shieldsmith::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
