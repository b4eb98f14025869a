// A solved shield as one episode meets it: which actions it allows now, and how risky each is.
//
//   runtime.Install(masks);            // after each rebuild
//   runtime.Begin(); runtime.MoveTo(row);
//   runtime.WriteMask(mask); runtime.Spend(action); runtime.MoveTo(row); ...
//
// A threshold shield only looks up a row. A budget also keeps the episode's slack.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "engine/mdp/indices.h"
#include "engine/method/settings.h"
#include "engine/method/shield_rule.h"
#include "engine/shield/budget_runner.h"

namespace shieldsmith {

class ShieldRuntime {
 public:
  // `settings` must outlive it.
  ShieldRuntime(const ArmSettings& settings, uint32_t actions)
      : settings_(&settings), actions_(actions) {}

  // What the episode has spent of a budget stays spent. MoveTo must follow.
  void Install(std::shared_ptr<const Masks> masks);
  const Masks& Installed() const { return *masks_; }

  // Runs a certificate's shield in place of the installed one, from its state `state` on, and with
  // no slack for an episode that is under way. Null ends that. MoveTo must follow.
  void Enforce(std::shared_ptr<const BudgetRunner> certificate, uint32_t state);

  // A certificate follows the episode by its own states and by the labels, so only it reads those.
  void Begin(uint32_t certified_state = BudgetRunner::kUnknown, const std::string& label = "");
  void Spend(uint32_t action, uint32_t certified_state = BudgetRunner::kUnknown,
             const std::string& label = "");

  void MoveTo(PosedStateId row);
  PosedStateId Row() const { return row_; }

  // The actions that the task itself permits until the next step. Otherwise it permits all.
  void Offer(std::span<const uint8_t> is_available) {
    offered_.assign(is_available.begin(), is_available.end());
  }

  // OnlineShield's methods of the same names explain these four.
  bool WriteMask(std::span<uint8_t> mask, bool explores) const;
  uint32_t Correct(uint32_t action) const;
  std::vector<double> Risks() const;
  double Slack() const { return spending_.slack; }

  bool IsKnownToCertificate() const { return certificate_->Knows(spending_); }

 private:
  bool IsAvailable(uint32_t action) const { return offered_.empty() || offered_[action] != 0; }
  double SafetyOf(uint32_t action) const;
  template <typename Includes>
  uint32_t SafestAmong(Includes includes) const;

  const ArmSettings* settings_;
  uint32_t actions_;
  std::shared_ptr<const Masks> masks_;
  std::shared_ptr<const BudgetRunner> certificate_;

  PosedStateId row_;
  std::vector<uint8_t> offered_;
  uint32_t steps_ = 0;
  BudgetRunner::Episode spending_;  // only its slack is used, unless there is a certificate
  float start_slack_ = 0;
  std::vector<float> costs_;  // by action, under a budget or a certificate
};

}  // namespace shieldsmith
