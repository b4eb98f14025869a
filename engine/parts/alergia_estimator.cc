// The paper's model: an MDP that IOAlergia learns from observations, stepped beside the world.
#include <algorithm>
#include <optional>

#include "engine/automata/trace_counter.h"
#include "engine/base/profile.h"
#include "engine/method/registry.h"

namespace shieldsmith {
namespace {

class AlergiaEstimator final : public Estimator, public TraceTaker {
 public:
  AlergiaEstimator(const Vocabulary& vocabulary, const Monitor& monitor,
                   const AlergiaOptions& options, Relearn relearn)
      : vocabulary_(vocabulary), monitor_(monitor), options_(options), relearn_(relearn) {
    traces_.initial_observation = vocabulary.before_episode.value_or(0);
  }

  bool Observe(std::span<const AgentStep> steps, EpisodeProgress& episode, bool learns) override {
    for (const AgentStep& step : steps) {
      if (step.kind == AgentStep::kStart) {
        KeepTrace(episode);  // keeps the last episode, if it was abandoned
        episode.symbols.clear();
        episode.followed = {};
        episode.has_gap = false;
        if (!vocabulary_.before_episode) traces_.initial_observation = step.observation;
      }
      if (step.symbol != kEndOfTrace) episode.symbols.push_back(step.symbol);
      episode.has_gap |= !learns;
      if (!episode.has_gap) episode.symbols_to_learn = episode.symbols.size();
      if (step.kind == AgentStep::kLast) KeepTrace(episode);
      episode.MoveTo(step);
    }
    return true;
  }

  TraceTaker* ForTraces() override { return this; }

  void ObserveTrace(uint32_t start, std::span<const Symbol> symbols) override {
    if (!vocabulary_.before_episode) traces_.initial_observation = start;
    CatchUpWithVocabulary();
    traces_.Add(symbols);
  }

  EstimateSize Learn(std::span<const EpisodeProgress* const> running) override {
    CatchUpWithVocabulary();
    Unfinished unfinished;
    size_t episodes = traces_.Size();  // a continuing task counts one per kLongEpisode steps
    for (const EpisodeProgress* episode : running) {
      if (episode->symbols_to_learn <= 1) continue;
      unfinished.push_back(std::span(episode->symbols).first(episode->symbols_to_learn));
      episodes += episode->symbols_to_learn / kLongEpisode;
    }
    if (counter_ && episodes < 2 * merged_episodes_) {
      Count(unfinished);
    } else {
      Merge(unfinished);
      merged_episodes_ = episodes;
    }
    ++edition_;
    return {model_.StateCount(), work_, model_.graph.EdgeCount()};
  }

  PosedProblem Pose(Completion completion, bool /*explores*/) const override {
    return PoseMdp(model_, vocabulary_, monitor_, completion);
  }

  uint32_t Locate(EpisodeProgress& episode) const override {
    auto& followed = episode.followed;
    if (followed.edition != edition_) followed = {edition_, 0, model_.initial_state};
    for (; followed.symbols < episode.symbols.size(); ++followed.symbols) {
      const Symbol symbol = episode.symbols[followed.symbols];
      followed.state = Follow(followed.state, symbol);
      if (followed.symbols > kLongEpisode) followed.state = Resembling(followed.state, symbol);
    }
    return FullProductState(monitor_, followed.state, episode.monitor_state);
  }

  ShieldTable Tabulate(std::span<const kernels::ShieldOutput> permits,
                       const Tabulator& /*unused*/) const override {
    SignalAutomaton automaton;
    automaton.signal_count = vocabulary_.alphabet.Size();
    const uint32_t root = model_.initial_state;
    automaton.start = vocabulary_.before_episode ? FullProductState(monitor_, root, 0)
                                                 : Enter(root, 0, model_.state_label[root]);
    for (const uint32_t state : model_.graph.States()) {
      if (monitor_.IsInvariant()) {
        AddLearnedEdges(automaton, state, 0);
        automaton.first_edge.push_back(static_cast<uint32_t>(automaton.edges.size()));
      } else {
        for (uint32_t m = 0; m <= monitor_.Violated(); ++m) AddAllEdges(automaton, state, m);
      }
    }
    return PackShield(automaton, permits);
  }

  Mdp Describe() const override { return model_; }

 private:
  using Unfinished = std::vector<std::span<const Symbol>>;

  void Merge(const Unfinished& unfinished) {
    LearnedModel learned;
    if (unfinished.empty()) {
      if (!learner_) learner_ = MakeLearner(traces_, options_);
      learned = learner_->Learn();
    } else {
      Traces traces = traces_;
      for (const auto& trace : unfinished) traces.Add(trace);
      learned = MakeLearner(traces, options_)->Learn();
      // Unfinished episodes are added again when they end, so `counter_` recounts from zero.
      for (CountedEdge& edge : learned.counted.edges) edge.count = 0;
    }
    model_ = std::move(learned.model);
    work_ = learned.counts;
    work_.steps = traces_.StepCount();
    if (relearn_ == Relearn::kAlways) return;
    counter_.emplace(traces_, std::move(learned.counted), unfinished.empty() ? traces_.Size() : 0);
  }

  void Count(const Unfinished& unfinished) {
    const Profile::Part part("counting");
    counter_->CatchUp();
    TraceCounter all = *counter_;
    for (const auto& trace : unfinished) all.Add(trace);
    model_ = all.Model();
    work_ = {.tree_nodes = work_.tree_nodes};
  }

  void KeepTrace(EpisodeProgress& episode) {
    if (episode.symbols_to_learn == 0) return;
    CatchUpWithVocabulary();
    traces_.Add(std::span(episode.symbols).first(episode.symbols_to_learn));
    episode.symbols_to_learn = 0;
    episode.has_gap = true;
  }

  // Copies new symbols into the traces' alphabet. A Learner cannot survive that, so it is dropped.
  void CatchUpWithVocabulary() {
    const Alphabet& alphabet = vocabulary_.alphabet;
    if (traces_.alphabet.Size() == alphabet.Size() &&
        traces_.alphabet.observations.Size() == alphabet.observations.Size()) {
      return;
    }
    learner_.reset();
    traces_.alphabet.CatchUpWith(alphabet);
  }

  // The model's next state after a symbol. On a symbol without an edge, the state stays the same.
  uint32_t Follow(uint32_t state, Symbol symbol) const {
    for (const uint32_t choice : model_.graph.Choices(state)) {
      if (model_.choice_action[choice] != vocabulary_.alphabet.ActionOf(symbol)) continue;
      for (const uint32_t edge : model_.graph.Edges(choice)) {
        const uint32_t target = model_.graph.target[edge];
        if (model_.state_label[target] == vocabulary_.alphabet.ObservationOf(symbol)) return target;
      }
    }
    return state;
  }

  uint32_t Resembling(uint32_t state, Symbol symbol) const {
    const uint32_t observation = vocabulary_.alphabet.ObservationOf(symbol);
    if (model_.state_label[state] == observation) return state;
    const size_t alike =
        std::ranges::find(model_.state_label, observation) - model_.state_label.begin();
    return alike < model_.StateCount() ? static_cast<uint32_t>(alike) : state;
  }

  uint32_t Enter(uint32_t state, uint32_t monitor_state, uint32_t observation) const {
    return FullProductState(monitor_, state, monitor_.Next(monitor_state, observation));
  }

  void AddLearnedEdges(SignalAutomaton& automaton, uint32_t state, uint32_t monitor_state) const {
    for (const uint32_t choice : model_.graph.Choices(state)) {
      for (const uint32_t edge : model_.graph.Edges(choice)) {
        const uint32_t target = model_.graph.target[edge];
        const uint32_t observation = model_.state_label[target];
        automaton.edges.push_back(
            {vocabulary_.alphabet.Find(model_.choice_action[choice], observation),
             Enter(target, monitor_state, observation)});
      }
    }
  }

  // Adds a state's edges for all symbols: on one that the model lacks, only the monitor moves. The
  // learned edges are added last, and so override those.
  void AddAllEdges(SignalAutomaton& automaton, uint32_t state, uint32_t monitor_state) const {
    for (Symbol symbol = kEndOfTrace + 1; symbol < automaton.signal_count; ++symbol) {
      const uint32_t observation = vocabulary_.alphabet.ObservationOf(symbol);
      if (monitor_.Next(monitor_state, observation) == monitor_state) continue;
      automaton.edges.push_back({symbol, Enter(state, monitor_state, observation)});
    }
    AddLearnedEdges(automaton, state, monitor_state);
    automaton.first_edge.push_back(static_cast<uint32_t>(automaton.edges.size()));
  }

  const Vocabulary& vocabulary_;
  const Monitor& monitor_;
  AlergiaOptions options_;
  Relearn relearn_;
  Traces traces_;
  std::unique_ptr<Learner> learner_;
  std::optional<TraceCounter> counter_;  // counts new traces between relearnings, under `doubling`
  size_t merged_episodes_ = 0;
  AlergiaCounts work_;
  Mdp model_;
  uint64_t edition_ = 0;
};

EstimatorEntry AlergiaEntry(std::string name, AlergiaVariant variant) {
  EstimatorEntry entry{
      {std::move(name), [variant](const PartContext& context) {
         // The runs of a sweep already keep all threads busy, so the learner's tests stay serial.
         const AlergiaOptions options{
             .eps = context.settings.alergia_eps, .variant = variant, .parallel_tests = false};
         return std::make_unique<AlergiaEstimator>(context.vocabulary, context.monitor, options,
                                                   context.settings.relearn);
       }}};
  entry.keeps_traces = true;
  entry.settings = {{"alergia_eps"}, {"relearn"}};
  return entry;
}

}  // namespace

// `bytes_per_step` was measured on the largest built-in worlds, and rounded up.
void AddAlergiaEstimators(Registry& registry) {
  EstimatorEntry lazy = AlergiaEntry("ioalergia", AlergiaVariant::kFast);
  lazy.cost = 12;
  lazy.bytes_per_step = 4;
  registry.Add(lazy);

  EstimatorEntry eager = AlergiaEntry("ioalergia-2022", AlergiaVariant::k2022);
  eager.cost = 100;
  eager.bytes_per_step = 32;
  eager.most_runs_in_a_batch = 4;  // batches gain little here, and each tree is large
  registry.Add(eager);
}

}  // namespace shieldsmith
