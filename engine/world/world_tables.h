// A world compiled for the kernels, with its violations marked.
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

// A state of the tables is a state of the world, followed by more hidden bits: what the monitor of
// the world's spec remembers. An outcome's signal is a symbol of the vocabulary.
class WorldTables {
 public:
  // Appends to `atlas`.
  WorldTables(World world, const Formula& spec,
              std::shared_ptr<kernels::TransitionTables> transitions);

  kernels::WorldView View() const;
  const World& Source() const { return world_; }
  const Monitor& SpecMonitor() const { return monitor_; }  // it reads the labels of the source
  const Perception& GetPerception() const { return perception_; }
  const Vocabulary& GetVocabulary() const { return perception_.vocabulary; }

  uint32_t StateCount() const { return world_.StateCount(); }
  uint32_t TileCount() const { return world_.VisibleStateCount(); }  // as `world_tiles` has it
  float UsualReward() const { return view_.usual_reward; }
  size_t QTableSize() const { return size_t{world_.VisibleStateCount()} * view_.width; }
  void FillQTable(std::span<float> q_table, float value) const;

  // This world's rows of the atlas.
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

  // The step that an outcome is for the agent. It lacks what depends on the episode: the verdict,
  // whether it is the last, and whether its bonus is spent.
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
  kernels::WorldView view_;  // without its pointers, as the atlas may still grow

  uint32_t first_outcome_;  // the starts come first, in the order of their states
  uint32_t end_outcome_ = 0;
  std::vector<uint32_t> start_states_;
  std::vector<uint32_t> first_step_of_start_;  // the first outcome of that state's moves
};

}  // namespace shieldsmith
