// The true world as the model: the yardstick for learned shields.
#include <algorithm>

#include "engine/models/shield_model.h"
#include "engine/world/world_tables.h"

namespace shieldsmith {
namespace {

class OracleModel final : public ShieldModel {
 public:
  OracleModel(const Vocabulary& vocabulary, const WorldTables& world)
      : vocabulary_(vocabulary), world_(world) {}

  bool Observe(const Experience& /*unused*/) override { return false; }
  ModelSummary Learn() override { return {world_.StateCount()}; }

  PosedProblem Pose(Completion completion) const override {
    return PoseMdp(Describe(), vocabulary_.monitor, completion);
  }

  ShieldTable Tabulate(std::span<const uint8_t> masks, const Tabulator& tabulator) const override {
    return tabulator.ByState([&](uint32_t state, uint32_t memory) {
      return masks[FullProductState(vocabulary_.monitor, state, memory)];
    });
  }

  Mdp Describe() const override {
    Mdp model;
    model.actions.assign(vocabulary_.actions.begin(), vocabulary_.actions.end());
    model.labels = world_.observations;
    model.initial_state = world_.start;
    for (uint32_t state = 0; state < world_.StateCount(); ++state) {
      model.state_label.push_back(world_.observation_of_tile[world_.TileOf(state)]);
      const bool is_final = std::ranges::count(kFinalLabels, model.LabelOf(state)) > 0;
      for (uint32_t action = 0; action < kernels::kActions && !is_final; ++action) {
        const kernels::Move& move = world_.moves[state * kernels::kActions + action];
        for (uint32_t i = move.first_outcome; i < move.first_outcome + OutcomeCount(move); ++i) {
          model.graph.AddEdge(world_.outcomes[i].State(), world_.outcome_probability[i]);
        }
        model.EndChoice(action);
      }
      model.graph.EndState();
    }
    return model;
  }

 private:
  Vocabulary vocabulary_;
  const WorldTables& world_;
};

}  // namespace

std::unique_ptr<ShieldModel> MakeOracleModel(const Vocabulary& vocabulary,
                                             const WorldTables& world) {
  return std::make_unique<OracleModel>(vocabulary, world);
}

}  // namespace shieldsmith
