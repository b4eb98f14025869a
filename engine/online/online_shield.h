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

// A method beside any agent with discrete actions. Of the settings it uses those of the estimator,
// the shield rule and the schedule. The caller rebuilds it when that is due, or whenever it likes.
//
// Several walkers can share it, each in an episode of its own. Walker 0 is there from the start.
class OnlineShield {
 public:
  struct Verdict {
    bool violated;
    bool rebuild_is_due;  // the violation was news to a model that is cheap to rebuild
  };

  // An episode that ends on a label with the proposition `goal` has solved the task. It is empty
  // in a task that has none. The registry explains `patience`, and Schedule::Pace `period`.
  OnlineShield(uint32_t action_count, ArmSettings settings, const std::string& goal = "goal",
               uint64_t patience = LayeredCounts::kSomePatience, uint64_t period = kOnlinePeriod);
  OnlineShield(const OnlineShield&) = delete;
  OnlineShield& operator=(const OnlineShield&) = delete;
  ~OnlineShield();

  uint32_t ActionCount() const { return action_count_; }
  const ArmSettings& Settings() const { return settings_; }
  size_t AddWalker();

  // `state` is any number that stands for the agent's state; IOAlergia does not use it.
  void Begin(uint64_t state, const std::string& label, size_t walker = 0);
  Verdict Step(uint32_t action, uint64_t state, const std::string& label, bool is_final,
               size_t walker = 0, double reward = 0);

  // What the arm's schedule says after the last of those two calls.
  Schedule::Due RebuildDue() const { return due_; }

  // The experience, for a rule that reads it. Its states are numbered as they are first seen, and
  // one more stands for all others. Or else they are just these, in this order, if that is told
  // first.
  std::shared_ptr<const Experience> Seen() const;
  void DeclareStates(const std::vector<uint64_t>& states);

  // After Begin or Step: the actions that the task itself permits now. Otherwise it permits all.
  void Offer(std::vector<uint8_t> is_available, size_t walker = 0);

  // Whether the last label violated the formula. An episode's first label can.
  bool IsViolated(size_t walker = 0) const;

  // With a budget, kSink gives the certified shield.
  void Rebuild(Completion completion = Completion::kSelfLoop);

  // What is opened for exploring stays closed to a walker that does not learn.
  void SetLearning(bool learns, size_t walker = 0);

  // From now on all walkers are under this certificate's shield, whose actions are ours. The number
  // of a state is its place in `state_names`. An episode that is under way has no slack left.
  void Enforce(std::shared_ptr<const BudgetRunner> certificate,
               const std::vector<std::string>& state_names);

  // Whether the shield has learned of the state in which the walker stands.
  bool KnowsState(size_t walker = 0) const;

  // Allows at least one of the available actions, and no other.
  std::vector<bool> Mask(size_t walker = 0) const;

  // Returns whether it blocks an action that is available. A budget lets a step that `explores`
  // spend less.
  bool WriteMask(std::span<uint8_t> mask, size_t walker, bool explores = false) const;

  // Per action: its chance of a violation within the horizon, or with a budget what it would take
  // out of the slack.
  std::vector<double> Risks(size_t walker = 0) const;
  double Slack(size_t walker = 0) const;

  // What the task needs, as far as a budget's model knows.
  double NeededRisk() const;

  // As of the last rebuild.
  Mdp Model() const;

  // The action itself if it is allowed, and else the safest of those that are.
  uint32_t Correct(uint32_t action, size_t walker = 0) const;

  // The formula's propositions that no label so far has had.
  std::vector<std::string> UnseenPropositions() const;

  // Whether the route has stopped searching for a goal, as it has cost too many violations.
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
  std::vector<OnlineEpisode> episodes_;  // one for each walker
  Schedule::Due due_ = Schedule::Due::kNo;

  // The shields of the last rebuild: for frozen episodes, and for those that learn. One that no
  // episode needs is null.
  std::array<std::shared_ptr<const Masks>, 2> masks_;
  Completion completion_ = Completion::kSelfLoop;

  std::shared_ptr<const BudgetRunner> certificate_;
  std::vector<uint32_t> certified_states_;  // the certificate's numbers, by the caller's
};

}  // namespace shieldsmith
