// Get and Put move one vector's worth of a Lanes field, starting at lane `at`, between memory and
// registers. Compiled once per Highway target.
#if defined(SHIELDSMITH_SIMD_FIELDS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SHIELDSMITH_SIMD_FIELDS_INL_H_
#undef SHIELDSMITH_SIMD_FIELDS_INL_H_
#else
#define SHIELDSMITH_SIMD_FIELDS_INL_H_
#endif

#include <hwy/highway.h>

#include <array>
#include <cstddef>
#include <cstdint>

#include "kernels/lanes.h"
#include "kernels/simd_actions-inl.h"

HWY_BEFORE_NAMESPACE();
namespace shieldsmith::kernels::HWY_NAMESPACE {

template <size_t kActions>
using ActionFields = std::array<Lanes::Field<float>, kActions>;

HWY_INLINE Words Get(const Lanes::Field<uint32_t>& field, size_t at) {
  return hn::Load(kU, &field[at]);
}
HWY_INLINE Floats Get(const Lanes::Field<float>& field, size_t at) {
  return hn::Load(kF, &field[at]);
}
HWY_INLINE void Put(Lanes::Field<uint32_t>& field, size_t at, Words value) {
  hn::Store(value, kU, &field[at]);
}
HWY_INLINE void Put(Lanes::Field<float>& field, size_t at, Floats value) {
  hn::Store(value, kF, &field[at]);
}
template <size_t kActions>
HWY_INLINE PerAction<kActions> Get(const ActionFields<kActions>& fields, size_t at) {
  PerAction<kActions> values;
#pragma GCC unroll 8
  for (size_t i = 0; i < kActions; ++i) values[i] = Get(fields[i], at);
  return values;
}
template <size_t kActions>
HWY_INLINE void Put(ActionFields<kActions>& fields, size_t at, const PerAction<kActions>& values) {
#pragma GCC unroll 8
  for (size_t i = 0; i < kActions; ++i) Put(fields[i], at, values[i]);
}
HWY_INLINE void PutIf(WordMask condition, Lanes::Field<uint32_t>& field, size_t at, Words value) {
  Put(field, at, hn::IfThenElse(condition, value, Get(field, at)));
}
HWY_INLINE void PutIf(WordMask condition, Lanes::Field<float>& field, size_t at, Floats value) {
  Put(field, at, Select(condition, value, Get(field, at)));
}
HWY_INLINE void CountIf(WordMask condition, Lanes::Field<uint32_t>& counter, size_t at) {
  Put(counter, at, PlusOneIf(condition, Get(counter, at)));
}

}  // namespace shieldsmith::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
