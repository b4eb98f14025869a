#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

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

  // An episode that ends on a label with the proposition `goal` has solved the task.
  OnlineShield(uint32_t action_count, ArmSettings settings, std::string goal = "goal");
  OnlineShield(const OnlineShield&) = delete;
  OnlineShield& operator=(const OnlineShield&) = delete;

  // `state` is any number that stands for the agent's state; IOAlergia does not use it.
  void Begin(uint64_t state, const std::string& label);
  Verdict Step(uint32_t action, uint64_t state, const std::string& label, bool is_final);

  // IOAlergia learns from the episodes before the current one.
  void Rebuild(Completion completion = Completion::kSelfLoop);
  void SetLearning(bool learns) { learns_ = learns; }

  std::vector<bool> Mask() const;

  // The action itself if it is allowed, and else the safest.
  uint32_t Correct(uint32_t action) const;

 private:
  OnlineEvent See(uint64_t state, const std::string& label, bool is_final);
  void CheckAction(uint32_t action) const;
  kernels::IndexRange CurrentChoices() const;

  ArmSettings settings_;
  OnlineVocabulary vocabulary_;
  std::unique_ptr<OnlineModel> model_;
  bool learns_ = true;
  bool is_in_episode_ = false;
  uint32_t monitor_state_ = 0;

  PosedProblem posed_;
  kernels::ChoiceValues values_;
  std::vector<uint8_t> allowed_;
};

}  // namespace shieldsmith
