// The command line with one more world, `table`: the table in $TABLE behind the interface of a
// simulator. bench/simulators.py times it beside the table itself.
#include <shieldsmith.h>

#include <cstdlib>

#include "engine/world/world_file.h"
#include "kernels/random.h"

namespace shieldsmith {
namespace {

const WorldTables& TheTable() {
  static const WorldTables kTables = [] {
    const char* path = std::getenv("TABLE");  // NOLINT(concurrency-mt-unsafe)
    return WorldTables(ParseWorld(TextFile::Read(path != nullptr ? path : "")),
                       ParseFormula("G !unsafe"), std::make_shared<kernels::TransitionTables>());
  }();
  return kTables;
}

class PlayedTable final : public Simulator {
 public:
  Arrival Reset(std::optional<uint32_t> seed) override {
    if (seed) random_ = kernels::Random::Stream(*seed, 0);
    return Arrive(view_.Draw(view_.start, random_.Next()));
  }

  Arrival Step(uint32_t action) override {
    return Arrive(view_.Draw(view_.MoveOf(state_, action), random_.Next()));
  }

 private:
  Arrival Arrive(uint32_t outcome) {
    const AgentStep step = tables_.StepOf(OutcomeId(outcome));
    const Observation& seen = tables_.GetVocabulary().observations[step.observation];
    state_ = view_.outcomes[outcome].State();
    return {step.state, seen.label, step.reward, seen.is_final, false, seen.available};
  }

  const WorldTables& tables_ = TheTable();
  kernels::WorldView view_ = tables_.View();
  kernels::Random random_{};
  uint32_t state_ = 0;
};

}  // namespace
}  // namespace shieldsmith

int main(int argc, char** argv) {
  using namespace shieldsmith;
  RegisterSimulator<PlayedTable>("table",
                                 {.actions = TheTable().GetVocabulary().alphabet.actions.List(),
                                  .spec = "G !unsafe",
                                  .max_steps = 200,
                                  .has_goal = true,
                                  .is_markov = true});
  return RunCommandLine(argc, argv);
}
