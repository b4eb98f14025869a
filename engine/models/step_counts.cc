#include "engine/models/step_counts.h"

namespace shieldsmith {

uint32_t StepCounts::AddState() {
  successors_.resize(successors_.size() + action_count_);
  return state_count_++;
}

void StepCounts::Offer(uint32_t state, std::span<const uint8_t> is_available) {
  for (uint32_t action = 0; action < action_count_; ++action) {
    OfferPair(PairOf(state, action), is_available[action] != 0);
  }
}

void StepCounts::Offer(uint32_t state, kernels::ActionSet available) {
  for (uint32_t action = 0; action < action_count_; ++action) {
    OfferPair(PairOf(state, action), kernels::Has(available, action));
  }
}

void StepCounts::OfferPair(size_t pair, bool is_available) {
  availability_.resize(successors_.size());
  if (availability_[pair] == Availability::kOffered) return;
  availability_[pair] = is_available ? Availability::kOffered : Availability::kMissing;
}

}  // namespace shieldsmith
