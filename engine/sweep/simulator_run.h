// A run on a simulator, which may be a played table. It takes each step itself, with the kernels'
// rules for the Q-learner, and tells the method at once. States are numbered as training meets
// them.
#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "engine/method/agent_memory.h"
#include "engine/online/online_method.h"
#include "engine/sweep/run.h"

namespace shieldsmith {

class SimulatorRun final : public Run {
 public:
  SimulatorRun(const Study& study, size_t index, const RunOptions& options);

  bool RunsInKernel() const override { return false; }
  kernels::EvaluationTally Evaluate(uint32_t round, uint32_t episodes) override;
  void Learn(uint32_t iteration) override;
  void RecordWarnings() override;

  void ForEachStep(const StepVisitor& visit) const override;
  AgentStates States() const override { return states_; }
  bool IsMarkov() const override {
    return facts_.is_markov && !memory_ && settings_.sees == Sees::kState;
  }
  const MemoryAutomaton* GetMemory() const override {
    return memory_ ? &memory_->Automaton() : nullptr;
  }
  std::shared_ptr<const NamedMemory> NameMemory() const override;
  std::vector<std::string> NamesInLog() const override;
  const Budget* BudgetFor(Use use) const override;
  const float* QValuesOf(uint32_t state) const override {
    return &q_table_[size_t{state} * learner_.world.width];
  }
  bool RunsOnTable() const override { return false; }
  double ShareWithUnknownStates() const override {
    return unknown_episodes_ > 0 ? unknown_episodes_ / tested_episodes_ : 0;
  }
  bool HasMetMasks() const override { return has_masks_; }
  Perception GetPerception() const override { return Perception(method_.GetVocabulary()); }

 private:
  // One episode of training or of evaluation.
  struct Episode : OnlineEpisode {
    kernels::ActionSet available = 0;
    uint32_t world_monitor_state = 0;
    uint32_t events = 0;  // the kernels::Event bits of the last step alone
    bool is_validation = false;
  };

  // What a transition of the memory always means, so that it need be worked out only once.
  struct KnownStep {
    AgentStep step;
    uint32_t events;
  };

  void PlayRollout() override;
  bool FeedRollout() override { return std::exchange(has_news_, false); }
  uint32_t CountSpecViolations() const override { return spec_violations_; }
  void CloseViolatingActions() override;
  void InstallShield(Use use, std::optional<Masks> masks) override;

  void Play(kernels::QLearner& agent, const std::shared_ptr<const Masks>& masks, bool learns,
            bool is_validation);
  void PlayEpisode(kernels::QLearner& agent, Episode& episode, std::optional<uint32_t> seed);
  void TakeStep(kernels::QLearner& agent, Episode& episode);
  void Arrive(kernels::QLearner& agent, Episode& episode, bool is_start, uint32_t action,
              const Arrival& arrival);
  KnownStep Encode(Episode& episode, uint32_t transition, const Perceived& seen);
  void Attending(const std::function<void()>& work) const;
  void Tell(Agent& own, AgentStateId from, const KnownStep& known) const;
  void Offer(Episode& episode, kernels::ActionSet available);
  void Replay(const MemoryAutomaton& old);
  AgentStateId InLog(AgentStateId state) const;
  AgentStep Logged(AgentStep step) const;
  std::string NameOfObservation(uint64_t observation) const;
  std::string NameOfState(uint64_t state) const;
  uint32_t EventsOf(const AgentStep& step, Episode& episode);
  kernels::ActionSet Allowed(const kernels::QLearner& agent, const Episode& episode,
                             bool explores) const;
  void AddState();
  void AddPlacesOfPlainStates();
  bool IsUnknown(const AgentStep& step) const;

  const SimulatorFacts& facts_;
  const bool is_table_;  // the study has checked a table's labels
  const uint32_t actions_;
  const uint32_t most_states_;
  std::unique_ptr<Simulator> simulator_;
  Names seen_labels_;  // the observations, under sees = label
  OnlineMethod online_;
  Method& method_ = online_.GetMethod();
  std::shared_ptr<const Masks> masks_;
  std::shared_ptr<const Masks> evaluation_masks_;

  // A memory's states have the same numbers in `online_`, as both number them as they are met.
  std::optional<AgentMemory> memory_;
  std::vector<KnownStep> known_steps_;  // by transition, while no spec has a memory of its own

  // Judges the world's spec. It learns of each observation when that is first met.
  std::string world_spec_;
  Monitor world_monitor_;
  uint32_t judged_observations_ = 0;

  std::vector<float> q_table_;  // a row for each numbered state, and one for all others
  uint32_t state_count_ = 0;
  bool has_masks_ = false;        // the simulator has withheld some action
  bool truncates_early_ = false;  // it has cut an episode before max_steps

  // These describe the last rollout.
  bool has_news_ = false;
  uint32_t spec_violations_ = 0;
  std::vector<std::pair<AgentStateId, uint32_t>> violating_actions_;  // of its last episode

  // These are kept only under RunOptions::keeps_log.
  std::vector<std::pair<AgentStep, kernels::ActionSet>> log_;
  AgentStates states_;
  double tested_episodes_ = 0;  // played since the last training
  double unknown_episodes_ = 0;
};

}  // namespace shieldsmith
