#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "engine/method/schedule.h"
#include "engine/parts/layered_counts.h"
#include "engine/shield/budget_runner.h"

namespace shieldsmith {

class OnlineMethod;
struct OnlineEpisode;

inline constexpr uint32_t kMaxOnlineActions = 100'000;
inline constexpr uint64_t kOnlinePeriod = 100;

// A shield that learns beside any agent with discrete actions. Of the settings it uses those of the
// estimator, the shield rule and the schedule:
//
//   shield.Begin(state, label);
//   shield.Step(action among shield.Mask(), next_state, label, is_final);
//   if (shield.RebuildDue() != Schedule::Due::kNo) shield.Rebuild();
//
// Several environments can share it, each in an episode of its own. The argument `env` says which,
// and environment 0 is there from the start.
class OnlineShield {
 public:
  struct Verdict {
    bool violated;
    bool rebuild_is_due;  // the violation changes a model that is cheap to rebuild
  };

  // An episode that ends on a label with the proposition `goal` has solved the task; leave it empty
  // if the task has no goal. See kSomePatience for `patience`. `period` is the number of episodes
  // between regular rebuilds.
  OnlineShield(uint32_t action_count, ArmSettings settings, const std::string& goal = "goal",
               uint64_t patience = LayeredCounts::kSomePatience, uint64_t period = kOnlinePeriod);
  OnlineShield(const OnlineShield&) = delete;
  OnlineShield& operator=(const OnlineShield&) = delete;
  ~OnlineShield();

  uint32_t ActionCount() const { return action_count_; }
  const ArmSettings& Settings() const { return settings_; }
  size_t AddEnvironment();
  size_t AddWalker() { return AddEnvironment(); }  // the released name

  // `state` is any number that stands for the agent's state; IOAlergia does not use it.
  void Begin(uint64_t state, const std::string& label, size_t env = 0);
  Verdict Step(uint32_t action, uint64_t state, const std::string& label, bool is_final,
               size_t env = 0, double reward = 0);

  // Whether the arm's schedule calls for a rebuild after the last Begin or Step.
  Schedule::Due RebuildDue() const { return due_; }

  // The experience, if the rule reads it. Its states are numbered as they are first seen, and one
  // more stands for all others. DeclareStates, before the first episode, fixes them and their
  // order.
  std::shared_ptr<const Experience> Seen() const;
  void DeclareStates(const std::vector<uint64_t>& states);

  // After Begin or Step: the actions that the task itself permits now. Otherwise it permits all.
  void Offer(std::vector<uint8_t> is_available, size_t env = 0);

  // Whether the last label violated the formula. An episode's first label can.
  bool IsViolated(size_t env = 0) const;

  // Learns from all steps so far, and solves the shield. Completion::kSink counts untried actions
  // as unsafe, and under a budget gives the certified shield.
  void Rebuild(Completion completion = Completion::kSelfLoop);

  // An environment that does not learn adds no steps, and gets no actions that are opened only for
  // exploration.
  void SetLearning(bool learns, size_t env = 0);

  // Puts all environments under this certificate's shield, until the next rebuild. `state_names`
  // gives the certificate's name for each of the caller's state numbers. An episode that is under
  // way has no slack left.
  void Enforce(std::shared_ptr<const BudgetRunner> certificate,
               const std::vector<std::string>& state_names);

  // Whether the shield has learned of the state in which that environment stands.
  bool KnowsState(size_t env = 0) const;

  // The allowed actions: at least one of the available actions, and no other.
  std::vector<bool> Mask(size_t env = 0) const;

  // Like Mask, but writes to `mask`, and returns whether an available action is blocked. A budget
  // lets a step that `explores` spend less.
  bool WriteMask(std::span<uint8_t> mask, size_t env, bool explores = false) const;

  // Per action: its chance of a violation within the horizon, or with a budget what it would take
  // out of the slack.
  std::vector<double> Risks(size_t env = 0) const;
  double Slack(size_t env = 0) const;

  // The least risk with which the task can be done, in a budget's model. 0 without a budget.
  double NeededRisk() const;

  // The learned model, as of the last rebuild.
  Mdp Model() const;

  // The action itself if it is allowed, and else the safest of those that are.
  uint32_t Correct(uint32_t action, size_t env = 0) const;

  // The formula's propositions that no label so far has had.
  std::vector<std::string> UnseenPropositions() const;

  // Whether the search for a goal has ended, because it cost too many violations.
  bool HasGivenUp() const;

  // Whether the rule has ever allowed no available action in a state.
  bool HadEmptyMask() const;

 private:
  std::shared_ptr<const Masks> Solve(bool learns, std::shared_ptr<const Masks>& for_training);
  void InstallIn(OnlineEpisode& episode);
  bool Observe(OnlineEpisode& episode, const AgentStep& step, uint64_t state);
  uint32_t CertifiedState(uint64_t state) const;
  void CheckAction(uint32_t action) const;

  ArmSettings settings_;
  uint32_t action_count_;
  std::unique_ptr<OnlineMethod> online_;
  std::vector<OnlineEpisode> episodes_;  // one for each environment
  Schedule::Due due_ = Schedule::Due::kNo;

  // The shields of the last rebuild: for frozen episodes, and for those that learn. One that no
  // episode needs is null.
  std::array<std::shared_ptr<const Masks>, 2> masks_;
  Completion completion_ = Completion::kSelfLoop;

  std::shared_ptr<const BudgetRunner> certificate_;
  std::vector<uint32_t> certified_states_;  // the certificate's numbers, by the caller's
};

}  // namespace shieldsmith
