// One world, arm and seed: a method, its agent and the metrics. Batch calls it in this order:
//
//   run.BeginRollout(iteration);       // the kernels then play the rollout, or else this does
//   if (run.EndRollout(iteration)) {   // the method has now been told the rollout's steps
//     run.Learn(iteration);
//     run.Install(use, Solved(run.Pose(use)));
//   }
//
// TableRun and SimulatorRun add what depends on the kind of world.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "engine/base/error.h"
#include "engine/method/method.h"
#include "engine/sweep/closed_actions.h"
#include "engine/sweep/metrics.h"
#include "engine/sweep/study.h"
#include "kernels/backend.h"

namespace shieldsmith {

// A rollout ends before it can take more steps than this, which bounds the size of its log.
inline constexpr uint32_t kMaxRolloutSteps = 1 << 18;
static_assert(kMaxRolloutSteps >= kMaxEpisodeSteps);

// How a run is carried out. None of it changes a result.
struct RunOptions {
  const kernels::Backend& backend;
  bool keeps_log = false;              // so that ForEachStep, Counts and LastMasks work
  bool takes_shortcuts = true;         // whether LogFeeder may take its shortcuts
  uint64_t memory_bytes = UINT64_MAX;  // a simulator's run fails once its states need more
};

// The states that an agent can tell apart, by their numbers.
struct AgentStates {
  std::vector<std::string> names;
  std::vector<kernels::ActionSet> available;
};

// What training has done, by [state][action]. With a memory, the states are the observations.
struct ActionCounts {
  void Add(size_t cell, bool violates_first) {
    if (cell >= visits.size()) [[unlikely]] {
      Resize(cell + 1);
    }
    ++visits[cell];
    if (violates_first) ++violations[cell];
  }
  void Resize(size_t cells) {
    visits.resize(cells);
    violations.resize(cells);
  }

  std::vector<uint64_t> visits;
  std::vector<uint64_t>
      violations;  // the steps that were their episode's first to break the world's spec
};

class MemoryAutomaton;
struct NamedMemory;

class Run {
 public:
  virtual ~Run() = default;

  // A rollout is a stretch of episodes under one shield.
  void BeginRollout(uint32_t iteration);
  bool IsInRollout() const { return learner_.episodes_left > 0; }

  // Returns whether the shield should be rebuilt before the next rollout.
  bool EndRollout(uint32_t iteration);
  bool HasTrained(uint32_t iteration) const;

  virtual void Learn(uint32_t iteration);
  const kernels::SafetyProblem* Pose(Use use) { return method_->Pose(use); }

  // Puts the agent under the method's new shield and policy. `values` solve the problem that Pose
  // gave, if it gave one. Those for evaluation hold only for evaluation, and until the next call.
  void Install(Use use, std::optional<kernels::ChoiceValues> values);

  // Copies the first shield from `other`, if the two runs differ only in their seed and the rule
  // ignores the seed. Returns whether it did.
  virtual bool ShareShieldOf(const Run& /*other*/) { return false; }

  // Whether the kernels play this run's episodes. If not, BeginRollout and Evaluate do.
  virtual bool RunsInKernel() const = 0;
  kernels::QLearner& InKernel() { return learner_; }
  const kernels::QLearner& InKernel() const { return learner_; }

  // The agent as one round of evaluation plays it, with that round's random stream. Each iteration
  // has a round, the next is the final evaluation, and later ones are the blocks of the validation.
  virtual kernels::QLearner ForEvaluation(uint32_t round) const;
  virtual kernels::EvaluationTally Evaluate(uint32_t round, uint32_t episodes) = 0;
  void RecordEvaluation(uint32_t iteration, const kernels::EvaluationTally& tally);

  // Call the first before the conservative shield is installed, and the second after.
  void RecordNeededRisk();
  void RecordCertifiedRisk();

  // Adds to the record what the user should be warned of. Call it once, at the end.
  virtual void RecordWarnings();

  RunKey Key() const { return key_; }
  const ArmSettings& Settings() const { return settings_; }
  const ArmParts& Parts() const { return method_->Parts(); }
  const Method& GetMethod() const { return *method_; }
  RunRecord& Record() { return record_; }

  struct Work {
    uint64_t rebuilds = 0;
    uint64_t value_updates = 0;
  };
  const Work& WorkOfIteration() const { return work_; }

  // The functions from here on serve a replay. ForEachStep goes through the last rollout, and gives
  // with each step the actions that were blocked before it. It needs RunOptions::keeps_log.
  using StepVisitor = std::function<void(const AgentStep&, kernels::ActionSet blocked)>;
  virtual void ForEachStep(const StepVisitor& visit) const = 0;
  virtual AgentStates States() const = 0;
  virtual bool IsMarkov() const = 0;

  // The first two are null without a memory. With one, ForEachStep gives observations in place of
  // its states, as those change when it is relearned.
  virtual const MemoryAutomaton* GetMemory() const { return nullptr; }
  virtual std::shared_ptr<const NamedMemory> NameMemory() const { return nullptr; }
  virtual std::vector<std::string> NamesInLog() const { return States().names; }

  // Of the shield for Use::kEvaluation, or else of the one in force. Null unless that is a budget.
  virtual const Budget* BudgetFor(Use use) const = 0;

  const ActionCounts& Counts() const { return counts_; }
  virtual const float* QValuesOf(uint32_t state) const = 0;

  // The shield that was installed last, for whichever use. It is kept once training is over.
  const std::optional<Masks>& LastMasks() const { return last_masks_; }

  // What the agent can tell apart on arrival. A simulator's has what training has met.
  virtual Perception GetPerception() const = 0;
  virtual bool RunsOnTable() const = 0;

  // Of the episodes that the last agent has played, the share that met a state, or a label in a
  // state, that training had not. It needs RunOptions::keeps_log.
  virtual double ShareWithUnknownStates() const { return 0; }

  // Whether a simulator has withheld actions, so that the shield picks among those that are left.
  virtual bool HasMetMasks() const { return false; }

  const std::optional<PolicyTable>& PolicyForEvaluation() const {
    return evaluation_policy_ ? evaluation_policy_ : policy_;
  }

 protected:
  // `origin` is put in front of the errors that the parts throw.
  Run(const Study& study, size_t index, Origin origin, const RunOptions& options);

  // The subclass owns the method, and must call this from its constructor.
  void Attach(Method& method);

  // Called unless RunsInKernel. It plays until `learner_` has no episodes left.
  virtual void PlayRollout() = 0;

  // Makes sure that the method has the rollout's steps. Returns whether they are news.
  virtual bool FeedRollout() = 0;

  // The rollout's episodes that violated the arm's spec, which may differ from the world's.
  virtual uint32_t CountSpecViolations() const = 0;

  // Adds the rollout's steps to `counts_`, unless they were added as they were taken.
  virtual void CountActions() {}

  // Closes the actions that violated the world's spec in the rollout's last episode.
  virtual void CloseViolatingActions() = 0;

  // Without `masks`, the shield in force stays, and also serves for evaluation.
  virtual void InstallShield(Use use, std::optional<Masks> masks) = 0;

  const RunKey key_;
  const Experiment& experiment_;
  const ArmSettings& settings_;
  const Origin origin_;
  const RunOptions options_;
  ActionCounts counts_;
  ClosedActions closed_;
  kernels::QLearner learner_;
  RunRecord record_;

 private:
  void KeepRecorded(uint32_t iteration);

  Method* method_ = nullptr;
  Work work_;
  std::optional<Masks> last_masks_;
  std::optional<PolicyTable> policy_;
  std::optional<PolicyTable> evaluation_policy_;
};

}  // namespace shieldsmith
