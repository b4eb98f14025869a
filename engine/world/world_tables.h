// A World compiled into the kernels' TransitionTables, with the violations of a spec marked.
#pragma once

#include <cassert>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "engine/spec/monitor.h"
#include "engine/world/perception.h"
#include "engine/world/world.h"
#include "kernels/tables.h"

namespace shieldsmith {

// The tables hold the product of the world and the spec's monitor, whose state is kept in extra
// hidden bits. Kernels get View(), and StepOf turns an outcome that they logged into an AgentStep.
class WorldTables {
 public:
  // Appends the world's rows to `transitions`, which several worlds may share.
  WorldTables(World world, const Formula& spec,
              std::shared_ptr<kernels::TransitionTables> transitions);

  kernels::WorldView View() const;
  const World& Source() const { return world_; }
  const Monitor& SpecMonitor() const { return monitor_; }  // reads the labels of Source()
  const Perception& GetPerception() const { return perception_; }
  const Vocabulary& GetVocabulary() const { return perception_.vocabulary; }

  uint32_t StateCount() const { return world_.StateCount(); }
  uint32_t TileCount() const { return world_.VisibleStateCount(); }  // states the agent sees
  float UsualReward() const { return view_.usual_reward; }
  size_t QTableSize() const { return size_t{world_.VisibleStateCount()} * view_.width; }
  void FillQTable(std::span<float> q_table, float value) const;

  // The indices of this world's outcomes in the shared TransitionTables.
  kernels::IndexRange Outcomes() const { return {first_outcome_, end_outcome_}; }

  const kernels::Outcome& OutcomeAt(OutcomeId outcome) const {
    assert(outcome >= first_outcome_ && outcome < end_outcome_);
    return transitions_->outcomes[outcome];
  }

  // The outcome that starts an episode in `state`, which must be a start.
  OutcomeId StartIn(TableStateId state) const;

  // The outcome that started an episode whose first step was `first`.
  OutcomeId StartBefore(OutcomeId first) const;

  uint32_t PlaceAfter(OutcomeId outcome) const {
    return perception_.place_of_true_place[OutcomeAt(outcome).true_place];
  }

  // An outcome as the step that the agent sees. The caller adds what depends on the episode: the
  // monitor's state, whether the step is the last, and whether its bonus was collected before.
  AgentStep StepOf(OutcomeId outcome) const {
    const kernels::Outcome& row = OutcomeAt(outcome);
    const bool is_start = outcome < first_outcome_ + start_states_.size();
    return {.action = GetVocabulary().alphabet.ActionOf(row.signal),
            .kind = is_start ? AgentStep::kStart : AgentStep::kOrdinary,
            .observation = perception_.true_places[row.true_place].observation,
            .place = PlaceAfter(outcome),
            .symbol = row.signal,
            .state = AgentStateId(view_.AgentState(row.State())),
            .reward = row.reward};
  }

 private:
  void AddStarts();
  void AddState(uint32_t state, uint32_t memory);
  void AddOutcome(AgentStep::Kind kind, uint32_t action, uint32_t true_place, const Effect& effect,
                  uint32_t memory);
  kernels::Move AddMove(std::span<const double> probabilities);

  World world_;
  Monitor monitor_;
  Perception perception_;
  std::shared_ptr<kernels::TransitionTables> transitions_;
  uint32_t memory_bits_;
  kernels::WorldView view_;  // without pointers, as the shared tables may still grow and move

  uint32_t first_outcome_;  // this world's outcomes begin with its starts, sorted by state
  uint32_t end_outcome_ = 0;
  std::vector<uint32_t> start_states_;
  std::vector<uint32_t> first_step_of_start_;  // per start state: the first outcome of its moves
};

}  // namespace shieldsmith
