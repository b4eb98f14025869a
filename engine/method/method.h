// One learner's parts (experience, estimator, shield rule, agent), and the order in which they are
// called. A run of a sweep and OnlineShield both drive a Method in this way:
//
//   method.Observe(step, episode);               // for each start and each step
//   ...
//   method.Learn();                              // when the schedule says that a rebuild is due
//   Masks masks = *method.Solve(Use::kTraining); // the rule solves the estimator's problem
//   method.Compile(masks, tabulator);            // in a sweep: a table for the kernels
//   method.Locate(episode);                      // beside an outside agent: a row of the masks
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "engine/mdp/trace_recorder.h"
#include "engine/method/arm_parts.h"
#include "engine/method/schedule.h"

namespace shieldsmith {

// Gives `step` the verdict of a monitor that was in the state `before`. A start resets the monitor.
inline void AddVerdict(AgentStep& step, const Monitor& monitor, MonitorStateId before) {
  const uint32_t from = step.kind == AgentStep::kStart ? 0 : uint32_t{before};
  step.monitor_state = MonitorStateId(monitor.Next(from, step.observation));
  step.violates = step.monitor_state == monitor.Violated();
}

class Method {
 public:
  // `period` is as in Schedule::Pace. Throws an InputError for parts that do not fit together.
  Method(PartContext context, uint64_t period);

  const ArmParts& Parts() const { return parts_; }
  const Vocabulary& GetVocabulary() const { return vocabulary_; }
  const Monitor& SpecMonitor() const { return monitor_; }
  Schedule& GetSchedule() { return schedule_; }
  const Schedule& GetSchedule() const { return schedule_; }
  Schedule::Due DueBetweenEpisodes();

  // The one way in for steps. It moves `episode` on, and if `learns` it tells the estimator and the
  // experience. Returns whether the step is news, which after a violation calls for a rebuild at
  // once.
  bool Observe(const AgentStep& step, EpisodeProgress& episode, bool learns = true);

  // Makes the parts and the experience anew, for a driver that renumbers the states and then
  // replays all steps. The schedule goes on.
  void Restart();

  // Tells which actions the task permits where `episode` stands, if the observation hides that.
  void Offer(const EpisodeProgress& episode, std::span<const uint8_t> is_available);

  // Optional shortcut for steps that repeat. After Observe, AllowRepeats says whether that step may
  // be counted from now on. ObserveRepeats then takes one count for each such step, in that order,
  // and returns whether they are news.
  bool TakesRepeats() const;
  bool AllowRepeats(const AgentStep& before, const AgentStep& step);
  bool ObserveRepeats(std::span<const uint32_t> counts);

  // Optional shortcut for a method that reads nothing but whole traces. Null for any other.
  TraceTaker* ForTraces() const;

  // A rebuild begins here: the model is brought up to date.
  EstimateSize Learn(std::span<const EpisodeProgress* const> running = {});

  // Optional: the problem that the rule will solve for `use`. The caller can solve it together with
  // other runs' problems, and pass the values to Solve. Null if the rule solves its own.
  const kernels::SafetyProblem* Pose(Use use);

  // The shield for `use`. Nothing if the last one for training serves, or if there is no rule.
  // For training, an agent that reviews the experience does so now.
  std::optional<Masks> Solve(Use use, std::optional<kernels::ChoiceValues> values = std::nullopt);

  // The policy for `use`. Nothing if the last one for training serves, or if there is no policy.
  std::optional<PolicyTable> Plan(Use use);

  ShieldTable Compile(Masks masks, const Tabulator& tabulator) const;

  // The row of `masks` that holds for the next action in `episode`.
  PosedStateId Locate(EpisodeProgress& episode, const Masks& masks) const;

  // For a run that has copied its first shield from another, and so need not solve it.
  void TakeAsSolved() { has_solved_ = true; }

  // Whether the rule has ever allowed no available action in a state. All were allowed there.
  bool HadEmptyMask() const { return had_empty_mask_; }

  // The least risk with which the task can be done, in the model from which `budget` was solved.
  double NeededRisk(const Budget& budget) const;

  // The model's transitions as of the last Learn. Without a model, those of the experience.
  uint64_t ModelEdges() const;

  // The work of Solve and Plan so far: state-action pairs plus transitions, times the steps backed
  // up.
  uint64_t ValueUpdates() const { return value_updates_; }

  // The counts that a certificate can rest on, or null if the model keeps none.
  const StepCounts* Counts() const { return estimator_ ? estimator_->Counts() : nullptr; }

  // For setting up and for export. The experience has no states unless a part reads it.
  Experience& GetExperience() const { return *experience_; }
  const Estimator* GetEstimator() const { return estimator_.get(); }
  ShieldRule* GetRule() const { return rule_.get(); }

  // Null for the Q-learner and for a policy, which the kernels play.
  Agent* GetAgent() const { return agent_.get(); }

 private:
  void MakeParts();
  bool Count(AgentStateId from, const AgentStep& step);
  Transition TransitionOf(AgentStateId from, const AgentStep& step) const;
  bool NeedsSolving() const;
  void Check(Masks& masks);

  PartContext context_;
  ArmParts parts_;
  const Vocabulary& vocabulary_;
  const Monitor& monitor_;
  uint32_t actions_;
  std::shared_ptr<Experience> experience_;
  TraceRecorder trace_recorder_{vocabulary_};
  std::unique_ptr<Estimator> estimator_;
  std::unique_ptr<ShieldRule> rule_;
  std::unique_ptr<Agent> agent_;
  std::unique_ptr<Policy> policy_;
  Schedule schedule_;
  uint32_t passes_;        // over the model in one rebuild, for the schedule's count of work
  bool has_fixed_states_;  // as in a table; elsewhere a policy may lack the newest states
  uint64_t model_edges_ = 0;
  uint64_t value_updates_ = 0;
  bool has_solved_ = false;
  bool had_empty_mask_ = false;

  // The steps that AllowRepeats has accepted, as the estimator and the experience count them.
  std::vector<StepCounts::Repeat> model_repeats_;
  std::vector<Transition> experience_repeats_;
};

}  // namespace shieldsmith
