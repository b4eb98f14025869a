// The parts of one learner, whoever steps it: a run of a sweep, or an outside agent.
#pragma once

#include <memory>
#include <optional>
#include <span>

#include "engine/method/arm_parts.h"
#include "engine/method/schedule.h"

namespace shieldsmith {

class Method {
 public:
  // `period` is as in Schedule::Pace. Throws an InputError for parts that do not fit together.
  Method(PartContext context, uint64_t period);

  // Each is null if the arm has none, and the agent if it is the Q-learner or a policy.
  Estimator* TheEstimator() const { return estimator_.get(); }
  ShieldRule* TheRule() const { return rule_.get(); }
  Agent* TheAgent() const { return agent_.get(); }

  // Null unless a part reads it.
  Experience* Seen() const { return reads_experience_ ? seen_.get() : nullptr; }

  const Experience& AllSeen() const { return *seen_; }  // without states if none does

  Schedule& TheSchedule() { return schedule_; }
  const Schedule& TheSchedule() const { return schedule_; }
  Schedule::Due DueBetweenEpisodes();

  // The first half of a rebuild: brings the estimate up to date.
  EstimateSize Learn(std::span<const Trail* const> running = {});

  // The second: the shield for that use. Nothing if the one that it gave last for training serves,
  // or if there is no rule. For training, the agent reviews the experience too.
  std::optional<Masks> Build(Use use);

  // The policy for that use. Nothing if the one that it gave last for training serves, or if there
  // is none.
  std::optional<PolicyTable> Plan(Use use);

  bool MayBuildAnew() const { return rule_ && !(has_built_ && is_fixed_); }
  void TakeAsBuilt() { has_built_ = true; }

  // Whether the rule has ever allowed no available action in a state. All were allowed there.
  bool HadEmptyMask() const { return had_empty_mask_; }

 private:
  void Check(Masks& masks);

  uint32_t actions_;
  bool reads_experience_;
  bool is_fixed_ = false;
  bool has_built_ = false;
  bool had_empty_mask_ = false;
  std::shared_ptr<Experience> seen_;
  std::unique_ptr<Estimator> estimator_;
  std::unique_ptr<ShieldRule> rule_;
  std::unique_ptr<Agent> agent_;
  std::unique_ptr<Policy> policy_;
  bool agent_reviews_ = false;
  Schedule schedule_;
  uint32_t passes_;  // over the model, in a rebuild
};

}  // namespace shieldsmith
