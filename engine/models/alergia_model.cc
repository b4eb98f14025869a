// The paper's model: an MDP that IOAlergia learns from observations, stepped beside the world.
#include "engine/models/shield_model.h"
#include "engine/models/trace_recorder.h"

namespace shieldsmith {
namespace {

class AlergiaModel final : public ShieldModel {
 public:
  AlergiaModel(const Vocabulary& vocabulary, const AlergiaOptions& options)
      : monitor_(vocabulary.monitor),
        recorder_(vocabulary),
        learner_(MakeLearner(recorder_.Recorded(), options)) {}

  bool Observe(const Experience& experience) override {
    recorder_.Record(experience);
    return true;
  }

  ModelSummary Learn() override {
    LearnedModel learned = learner_->Learn();
    model_ = std::move(learned.model);
    return {model_.StateCount(), learned.counts};
  }

  PosedProblem Pose(Completion completion) const override {
    return PoseMdp(model_, monitor_, completion);
  }

  ShieldTable Tabulate(std::span<const uint8_t> masks, const Tabulator& /*unused*/) const override {
    SignalAutomaton automaton;
    automaton.signal_count = static_cast<uint32_t>(model_.labels.size()) * kernels::kActions;
    automaton.start = Enter(model_.initial_state, 0, model_.state_label[model_.initial_state]);
    for (const uint32_t state : model_.graph.States()) {
      if (monitor_.IsInvariant()) {
        AddLearnedEdges(automaton, state, 0);
        automaton.first_edge.push_back(static_cast<uint32_t>(automaton.edges.size()));
      } else {
        for (uint32_t m = 0; m <= monitor_.Violated(); ++m) AddAllEdges(automaton, state, m);
      }
    }
    return PackShield(automaton, masks);
  }

  Mdp Describe() const override { return model_; }

 private:
  uint32_t Enter(uint32_t state, uint32_t monitor_state, uint32_t observation) const {
    return FullProductState(monitor_, state, monitor_.Next(monitor_state, observation));
  }

  void AddLearnedEdges(SignalAutomaton& automaton, uint32_t state, uint32_t monitor_state) const {
    for (const uint32_t choice : model_.graph.Choices(state)) {
      for (const uint32_t edge : model_.graph.Edges(choice)) {
        const uint32_t target = model_.graph.target[edge];
        const uint32_t observation = model_.state_label[target];
        automaton.edges.push_back({kernels::SignalOf(model_.choice_action[choice], observation),
                                   Enter(target, monitor_state, observation)});
      }
    }
  }

  // Where the model has no edge it stays, but the monitor moves on. Later edges override earlier.
  void AddAllEdges(SignalAutomaton& automaton, uint32_t state, uint32_t monitor_state) const {
    for (uint32_t signal = 0; signal < automaton.signal_count; ++signal) {
      const uint32_t observation = signal / kernels::kActions;
      if (monitor_.Next(monitor_state, observation) == monitor_state) continue;
      automaton.edges.push_back({signal, Enter(state, monitor_state, observation)});
    }
    AddLearnedEdges(automaton, state, monitor_state);
    automaton.first_edge.push_back(static_cast<uint32_t>(automaton.edges.size()));
  }

  const Monitor& monitor_;
  TraceRecorder recorder_;
  std::unique_ptr<Learner> learner_;
  Mdp model_;
};

}  // namespace

std::unique_ptr<ShieldModel> MakeAlergiaModel(const Vocabulary& vocabulary,
                                              const AlergiaOptions& options) {
  return std::make_unique<AlergiaModel>(vocabulary, options);
}

}  // namespace shieldsmith
