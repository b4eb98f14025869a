// The true world as the model: the baseline for learned shields. Each TruePlace is a state.
#include <stdexcept>

#include "engine/method/registry.h"
#include "engine/route/route_search.h"
#include "engine/world/world_tables.h"

namespace shieldsmith {
namespace {

class OracleEstimator final : public Estimator {
 public:
  explicit OracleEstimator(const PartContext& context)
      : world_(context.world->Source()),
        seen_(context.world->GetPerception()),
        monitor_(context.monitor) {}

  bool Observe(std::span<const AgentStep> /*steps*/, EpisodeProgress& /*episode*/,
               bool /*learns*/) override {
    return false;
  }
  EstimateSize Learn(std::span<const EpisodeProgress* const> /*running*/) override {
    return {static_cast<uint32_t>(seen_.true_places.size())};
  }

  PosedProblem Pose(Completion completion, bool /*explores*/) const override {
    PosedProblem posed = PoseMdp(Describe(), seen_.vocabulary, monitor_, completion);
    posed.meaning_of = [this](uint32_t state) { return MeaningOf(state); };
    return posed;
  }

  double RiskOfTheTask() const override {
    const PosedProblem posed = Pose(Completion::kSelfLoop, false);
    if (posed.route.targets.empty()) return 0;
    const std::vector<double> risks = RisksOfSafestWays(posed.product.problem, posed.route.targets);
    double risk = 0;
    for (const auto& [state, probability] : posed.starts) risk += probability * risks[state];
    return risk;
  }

  uint32_t Locate(EpisodeProgress& /*episode*/) const override {
    throw std::logic_error("the oracle needs the hidden bits, which no agent reports");
  }

  ShieldTable Tabulate(std::span<const kernels::ShieldOutput> permits,
                       const Tabulator& tabulator) const override {
    std::vector<kernels::ShieldOutput> by_true_place;
    for (uint32_t true_place = 0; true_place < seen_.true_places.size(); ++true_place) {
      for (uint32_t memory = 0; memory < monitor_.MemoryCount(); ++memory) {
        by_true_place.push_back(permits[FullProductState(monitor_, true_place, memory)]);
      }
    }
    return tabulator.ByTruePlace(by_true_place);
  }

  Mdp Describe() const override {
    const Vocabulary& vocabulary = seen_.vocabulary;
    Mdp model;
    model.actions = world_.actions;
    model.labels = vocabulary.alphabet.observations.List();
    model.initial_state = seen_.true_place_of_start.front();
    for (const auto& [state, observation] : seen_.true_places) {
      model.state_label.push_back(observation);
      if (!vocabulary.observations[observation].is_final) AddChoices(model, state);
      model.graph.EndState();
    }
    if (world_.state_labels.empty()) NameStates(model);
    if (vocabulary.before_episode) {
      model.initial_state = model.StateCount();
      model.state_label.push_back(*vocabulary.before_episode);
      for (size_t i = 0; i < world_.starts.size(); ++i) {
        model.graph.AddEdge(seen_.true_place_of_start[i], world_.starts[i].probability);
      }
      model.EndChoice(0);
      model.graph.EndState();
    }
    return model;
  }

 private:
  std::optional<StateAndMemory> MeaningOf(uint32_t state) const {
    const uint32_t copies = FullProductState(monitor_, 1, 0);
    if (state / copies >= seen_.true_places.size()) return std::nullopt;
    const TruePlace true_place = seen_.true_places[state / copies];
    if (seen_.vocabulary.observations[true_place.observation].is_final) return std::nullopt;
    return StateAndMemory{world_.AgentState(true_place.state), monitor_.MemoryOf(state % copies)};
  }

  // Copies a world state's choices. Outcomes that differ only in their reward become one edge.
  void AddChoices(Mdp& model, uint32_t state) const {
    kernels::SparseMdp& graph = model.graph;
    for (const uint32_t choice : world_.graph.Choices(state)) {
      for (const uint32_t edge : world_.graph.Edges(choice)) {
        const uint32_t target = seen_.true_place_of_edge[edge];
        if (graph.EdgeCount() > graph.first_edge.back() && graph.target.back() == target) {
          graph.probability.back() += world_.graph.probability[edge];
        } else {
          graph.AddEdge(target, world_.graph.probability[edge]);
        }
      }
      model.EndChoice(world_.choice_action[choice]);
    }
  }

  // Names each state as in the world, with the observation appended where a name would repeat.
  void NameStates(Mdp& model) const {
    Names names;
    for (const auto& [state, observation] : seen_.true_places) {
      const std::string& name = world_.state_names[world_.AgentState(state)];
      names.AddDistinct(names.Contains(name) ? name + "_" + model.labels[observation] : name);
    }
    if (seen_.vocabulary.before_episode) names.AddDistinct("before_episode");
    model.state_names = names.List();
  }

  const World& world_;
  const Perception& seen_;
  const Monitor& monitor_;
};

}  // namespace

void AddOracleEstimator(Registry& registry) {
  EstimatorEntry entry{{"oracle", MakePart<OracleEstimator>}};
  entry.learns = false;
  entry.carries_budgets = true;
  entry.cost = 1.5;
  entry.settings = SettingUses();
  registry.Add(entry);
}

}  // namespace shieldsmith
