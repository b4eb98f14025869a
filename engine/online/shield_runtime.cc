#include "engine/online/shield_runtime.h"

#include <algorithm>
#include <cassert>

namespace shieldsmith {

void ShieldRuntime::Install(std::shared_ptr<const Masks> masks) {
  masks_ = std::move(masks);
  if (certificate_) return;
  const float spent = start_slack_ - spending_.slack;
  start_slack_ = masks_->budget ? masks_->budget->start_slack : 0;
  spending_.slack = kernels::SlackAfter(start_slack_, std::max(spent, 0.0F));
  costs_.clear();
}

void ShieldRuntime::Enforce(std::shared_ptr<const BudgetRunner> certificate, uint32_t state) {
  certificate_ = std::move(certificate);
  if (!certificate_) return;
  spending_ = certificate_->Begin(state, std::nullopt);
  spending_.steps_left -= std::min(steps_, spending_.steps_left);
  spending_.slack = 0;
}

void ShieldRuntime::Begin(uint32_t certified_state, const std::string& label) {
  steps_ = 0;
  spending_.slack = start_slack_;
  if (certificate_) spending_ = certificate_->Begin(certified_state, label);
  offered_.clear();
}

void ShieldRuntime::Spend(uint32_t action, uint32_t certified_state, const std::string& label) {
  assert(action < actions_);
  if (certificate_) {
    spending_ = certificate_->Step(spending_, action, certified_state, label);
  } else if (!costs_.empty()) {
    spending_.slack = kernels::SlackAfter(spending_.slack, costs_[action]);
  }
  ++steps_;
  offered_.clear();
}

void ShieldRuntime::MoveTo(PosedStateId row) {
  row_ = row;
  if (certificate_) {
    costs_ = certificate_->Costs(spending_);
  } else if (masks_->budget) {
    assert(row < masks_->budget->table.row_of_state.size());
    const uint32_t steps_left = settings_->max_steps - std::min(steps_, settings_->max_steps);
    const float* costs = masks_->budget->table.CostsOf(row, steps_left);
    costs_.assign(costs, costs + actions_);
  }
}

bool ShieldRuntime::WriteMask(std::span<uint8_t> mask, bool explores) const {
  assert(mask.size() >= actions_);
  const auto is_available = [&](uint32_t action) { return IsAvailable(action); };
  const auto write = [&](auto allows) {
    bool blocks = false;
    for (uint32_t action = 0; action < actions_; ++action) {
      mask[action] = is_available(action) && allows(action) ? 1 : 0;
      blocks |= is_available(action) && mask[action] == 0;
    }
    return blocks;
  };
  if (!costs_.empty()) {
    const auto share =
        static_cast<float>(explores ? settings_->exploring_share : settings_->greedy_share);
    const float limit = kernels::SpendingLimit(
        costs_.data(), actions_, std::max(share, certificate_ ? 0 : masks_->budget->least_share),
        !certificate_ || IsKnownToCertificate() ? spending_.slack : 0, is_available);
    return write([&](uint32_t action) { return costs_[action] <= limit; });
  }
  assert((size_t{row_} + 1) * actions_ <= masks_->allowed.size());
  const uint8_t* allowed = &masks_->allowed[size_t{row_} * actions_];
  if (masks_->relative_threshold && !offered_.empty()) {
    const double bar = *masks_->relative_threshold * SafetyOf(SafestAmong(is_available));
    return write([&](uint32_t action) { return allowed[action] != 0 || SafetyOf(action) >= bar; });
  }
  const bool blocks = write([&](uint32_t action) { return allowed[action] != 0; });
  if (!blocks || std::ranges::count(mask.first(actions_), 1) > 0) return blocks;
  return write([](uint32_t /*action*/) { return true; });  // the rule allows no available action
}

uint32_t ShieldRuntime::Correct(uint32_t action) const {
  std::vector<uint8_t> mask(actions_);
  WriteMask(mask, false);
  if (mask[action] != 0) return action;
  const uint32_t safest = SafestAmong([&](uint32_t other) { return mask[other] != 0; });
  return mask[safest] != 0 ? safest : action;
}

std::vector<double> ShieldRuntime::Risks() const {
  std::vector<double> risks(actions_);
  for (uint32_t action = 0; action < actions_; ++action) {
    risks[action] =
        costs_.empty() ? std::max(1 - SafetyOf(action), 0.0) : std::min(costs_[action], 1.0F);
  }
  return risks;
}

// Masks without values count a blocked action as sure to violate.
double ShieldRuntime::SafetyOf(uint32_t action) const {
  const size_t cell = size_t{row_} * actions_ + action;
  return masks_->values.empty() ? static_cast<double>(masks_->allowed[cell] != 0)
                                : masks_->values[cell];
}

template <typename Includes>
uint32_t ShieldRuntime::SafestAmong(Includes includes) const {
  const auto rank = [&](uint32_t action) {
    return std::pair(includes(action), costs_.empty() ? SafetyOf(action) : -double{costs_[action]});
  };
  uint32_t safest = 0;
  for (uint32_t action = 1; action < actions_; ++action) {
    if (rank(action) > rank(safest)) safest = action;
  }
  return safest;
}

}  // namespace shieldsmith
