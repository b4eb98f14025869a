// Loads one 16-byte row per lane and turns the rows into four column vectors. This beats four
// gathers, which touch every row four times. Compiled once per Highway target.
#if defined(SHIELDSMITH_SIMD_ROWS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SHIELDSMITH_SIMD_ROWS_INL_H_
#undef SHIELDSMITH_SIMD_ROWS_INL_H_
#else
#define SHIELDSMITH_SIMD_ROWS_INL_H_
#endif

#include <hwy/highway.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>

HWY_BEFORE_NAMESPACE();
namespace shieldsmith::kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

template <class D>
using Columns = std::array<hn::Vec<D>, 4>;

#if HWY_TARGET == HWY_SCALAR

template <class D, class RowOf>
HWY_INLINE Columns<D> LoadRows(D d, RowOf row_of) {
  std::array<float, 4> row{};
  std::memcpy(row.data(), row_of(0), sizeof(row));
  return {hn::Set(d, row[0]), hn::Set(d, row[1]), hn::Set(d, row[2]), hn::Set(d, row[3])};
}

#else

// Loads the rows of lanes `lane`, `lane` + 4, ... into successive 128-bit blocks of one vector.
template <class D, class RowOf>
HWY_INLINE hn::Vec<D> LoadBlocks(D d, RowOf row_of, size_t lane) {
  if constexpr (hn::MaxLanes(D()) == 4) {
    return hn::LoadU(d, static_cast<const float*>(static_cast<const void*>(row_of(lane))));
  } else {
    const hn::Half<D> half;
    return hn::Combine(d, LoadBlocks(half, row_of, lane + hn::MaxLanes(half)),
                       LoadBlocks(half, row_of, lane));
  }
}

// Loads each lane's row from the address `row_of(lane)`, and transposes the rows into columns.
template <class D, class RowOf>
HWY_INLINE Columns<D> LoadRows(D d, RowOf row_of) {
  const auto row0 = LoadBlocks(d, row_of, 0);
  const auto row1 = LoadBlocks(d, row_of, 1);
  const auto row2 = LoadBlocks(d, row_of, 2);
  const auto row3 = LoadBlocks(d, row_of, 3);
  const auto low02 = hn::InterleaveLower(d, row0, row2);
  const auto low13 = hn::InterleaveLower(d, row1, row3);
  const auto high02 = hn::InterleaveUpper(d, row0, row2);
  const auto high13 = hn::InterleaveUpper(d, row1, row3);
  return {hn::InterleaveLower(d, low02, low13), hn::InterleaveUpper(d, low02, low13),
          hn::InterleaveLower(d, high02, high13), hn::InterleaveUpper(d, high02, high13)};
}

#endif

}  // namespace shieldsmith::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
