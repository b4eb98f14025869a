#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "engine/models/layered_counts.h"
#include "engine/online/online_model.h"
#include "engine/sweep/settings.h"

namespace shieldsmith {

inline constexpr uint32_t kMaxOnlineActions = 100'000;

// A shield that learns beside any agent with discrete actions. Of the settings it uses model (which
// is IOAlergia or layered), spec, horizon, lambda, alergia_eps and keep_route.
class OnlineShield {
 public:
  struct Verdict {
    bool violated;
    bool rebuild_is_due;  // the violation was news to a model that is cheap to rebuild
  };

  // An episode that ends on a label with the proposition `goal` has solved the task. It is empty
  // in a task that has none. LayeredCounts explains `patience`.
  OnlineShield(uint32_t action_count, ArmSettings settings, std::string goal = "goal",
               uint64_t patience = LayeredCounts::kSomePatience);
  OnlineShield(const OnlineShield&) = delete;
  OnlineShield& operator=(const OnlineShield&) = delete;

  // `state` is any number that stands for the agent's state; IOAlergia does not use it.
  void Begin(uint64_t state, const std::string& label);
  Verdict Step(uint32_t action, uint64_t state, const std::string& label, bool is_final);

  // After Begin or Step: the actions that the task itself permits now. Otherwise it permits all.
  void Offer(std::vector<uint8_t> is_available);

  // Whether the last label violated the formula. An episode's first label can.
  bool IsViolated() const { return monitor_state_ == vocabulary_.monitor.Violated(); }

  void Rebuild(Completion completion = Completion::kSelfLoop);
  void SetLearning(bool learns) { learns_ = learns; }

  // Allows at least one of the available actions, and no other.
  std::vector<bool> Mask() const;

  // The action itself if it is allowed, and else the safest.
  uint32_t Correct(uint32_t action) const;

  // The formula's propositions that no label so far has had.
  std::vector<std::string> UnseenPropositions() const;

  // Whether the route has stopped searching for a goal, as it has cost too many violations.
  bool HasGivenUp() const { return settings_.keep_route && model_->HasGivenUp(); }

 private:
  OnlineEvent See(uint64_t state, const std::string& label, bool is_final);
  void CheckAction(uint32_t action) const;
  kernels::IndexRange CurrentChoices() const;
  bool IsAvailable(uint32_t action) const { return offered_.empty() || offered_[action] != 0; }
  uint32_t SafestAvailable(kernels::IndexRange choices) const;

  ArmSettings settings_;
  OnlineVocabulary vocabulary_;
  std::unique_ptr<OnlineModel> model_;
  bool learns_ = true;
  bool is_in_episode_ = false;
  uint32_t monitor_state_ = 0;
  std::vector<uint8_t> offered_;
  std::vector<std::string> labels_;  // as the formula reads them

  PosedProblem posed_;
  kernels::ChoiceValues values_;
  std::vector<uint8_t> allowed_;
};

}  // namespace shieldsmith
