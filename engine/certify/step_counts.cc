#include "engine/certify/step_counts.h"

#include <algorithm>
#include <bit>
#include <cassert>
#include <utility>

namespace shieldsmith {

uint32_t StepCounts::AddState() {
  pairs_.resize(pairs_.size() + action_count_);
  return state_count_++;
}

void StepCounts::Offer(uint32_t state, std::span<const uint8_t> is_available) {
  assert(state < state_count_ && is_available.size() >= action_count_);
  for (uint32_t action = 0; action < action_count_; ++action) {
    OfferPair(PairOf(state, action), is_available[action] != 0);
  }
}

void StepCounts::Offer(uint32_t state, kernels::ActionSet available) {
  for (uint32_t action = 0; action < action_count_; ++action) {
    OfferPair(PairOf(state, action), kernels::Has(available, action));
  }
}

void StepCounts::Record(std::span<const Repeat> repeats) {
  for (const auto& [pair, to, times] : repeats) {
    if (pair == Repeat::kStart) {
      starts_[to] += times;
    } else {
      Record(pair, to, times);
    }
  }
}

void StepCounts::AddSuccessor(Pair& pair, Successor successor) {
  if (pair.size == 0 || std::has_single_bit(pair.size)) {
    const uint32_t full = std::exchange(pair.first, static_cast<uint32_t>(successors_.size()));
    successors_.resize(successors_.size() + std::bit_ceil(pair.size + 1));
    std::copy_n(&successors_[full], pair.size, &successors_[pair.first]);
  }
  successors_[pair.first + pair.size++] = successor;
}

void StepCounts::OfferPair(size_t pair, bool is_available) {
  availability_.resize(pairs_.size());
  if (availability_[pair] == Availability::kOffered) return;
  availability_[pair] = is_available ? Availability::kOffered : Availability::kMissing;
}

}  // namespace shieldsmith
