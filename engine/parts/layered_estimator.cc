// Feeds an agent's steps to LayeredCounts, with the observation as a place's kind. Places and kinds
// both include the monitor's memory, so that any formula's violations are Markov.
#include <fmt/format.h>

#include <numeric>

#include "engine/method/registry.h"
#include "engine/parts/layered_counts.h"

namespace shieldsmith {
namespace {

class LayeredEstimator final : public Estimator, public RepeatTaker {
 public:
  explicit LayeredEstimator(const PartContext& context)
      : vocabulary_(context.vocabulary),
        monitor_(context.monitor),
        counts_(vocabulary_.ActionCount(), context.patience) {}

  bool Observe(std::span<const AgentStep> steps, EpisodeProgress& episode, bool learns) override {
    bool has_news = false;
    for (const AgentStep& step : steps) {
      has_news |= learns && Count(episode.last, step);
      episode.MoveTo(step);
    }
    return has_news;
  }

  RepeatTaker* ForRepeats() override { return this; }

  std::optional<StepCounts::Repeat> RepeatOf(uint32_t place, const AgentStep& step) override {
    if (step.kind == AgentStep::kStart) return {{StepCounts::Repeat::kStart, start_}};
    const uint32_t from =
        counts_.Visit(PlaceAndKindFor(place, vocabulary_.places[place].observation, 0));
    return {{counts_.PairOf(from, step.action), Arrive(step)}};
  }

  void ObserveRepeats(std::span<const StepCounts::Repeat> repeats) override {
    counts_.Record(repeats);
  }

  void Offer(const EpisodeProgress& episode, std::span<const uint8_t> is_available) override {
    counts_.Offer(Visit(episode.last), is_available);
  }

  EstimateSize Learn(std::span<const EpisodeProgress* const> /*running*/) override {
    learned_states_ = counts_.StateCount();
    return {learned_states_};
  }

  PosedProblem Pose(Completion completion, bool explores) const override {
    std::vector<uint32_t> states(counts_.StateCount());
    std::iota(states.begin(), states.end(), 0);
    return {{counts_.Pose(completion), states, std::vector<uint32_t>(states.size()), start_},
            counts_.Route(explores)};
  }

  uint32_t Locate(EpisodeProgress& episode) const override {
    const auto locate = [&](uint32_t place) {
      return counts_.Locate(PlaceAndKindFor(place, episode.last.observation, episode.monitor_state),
                            learned_states_);
    };
    const uint32_t state = locate(episode.last.place);
    return state != LayeredCounts::kUnexplored ? state : locate(episode.familiar_place);
  }

  ShieldTable Tabulate(std::span<const kernels::ShieldOutput> permits,
                       const Tabulator& tabulator) const override {
    return tabulator.ByPlace([&](uint32_t place, uint32_t observation, uint32_t memory) {
      return permits[counts_.Locate(PlaceAndKindFor(place, observation, memory), permits.size())];
    });
  }

  Mdp Describe() const override {
    Mdp model = DescribeCounts(counts_.Pose(Completion::kSelfLoop).graph, vocabulary_, monitor_);
    model.initial_state = start_;
    Names labels;
    Names names;
    for (const std::string& label : model.labels) labels.Intern(label);
    for (const std::string& name : model.state_names) names.Intern(name);
    for (uint32_t state = LayeredCounts::kFixedStates; state < counts_.StateCount(); ++state) {
      const uint32_t observation = counts_.PlaceAndKindOf(state).kind / monitor_.MemoryCount();
      model.state_label.push_back(labels.Intern(vocabulary_.alphabet.observations[observation]));
      const std::string name = NameOf(counts_.PlaceAndKindOf(state));
      names.AddDistinct(names.Contains(name) ? name + "_" + labels[model.state_label.back()]
                                             : name);
    }
    model.labels = labels.List();
    model.state_names = names.List();
    return model;
  }

  const StepCounts* Counts() const override { return &counts_; }
  bool HasGivenUp() const override { return counts_.HasGivenUp(); }

 private:
  // Counts one step, and returns whether it calls for a rebuild of the shield at once.
  bool Count(const AgentStep& before, const AgentStep& step) {
    if (step.kind == AgentStep::kStart) {
      Visit(step);
      start_ = counts_.Start(PlaceAndKindFor(step.place, step.observation, step.monitor_state),
                             step.violates);
      return false;
    }
    const uint32_t from = Visit(before);
    const uint32_t to = Arrive(step);
    if (!step.violates) {
      counts_.RecordStep(from, step.action, to);
      return false;
    }
    // A violation that leaves the agent in its state, with a new label, is counted as a self-loop.
    const bool stays = to >= LayeredCounts::kFixedStates &&
                       monitor_.MemoryOf(before.monitor_state) == 0 &&
                       StateAt(step.place) == StateAt(before.place);
    return counts_.RecordViolation(from, step.action, stays ? from : to);
  }

  PlaceAndKind PlaceAndKindFor(uint32_t place, uint32_t observation, uint32_t monitor_state) const {
    const uint32_t memories = monitor_.MemoryCount();
    const uint32_t memory = monitor_.MemoryOf(monitor_state);
    return {place == Place::kUnknown ? LayeredCounts::kNoPlace : place * memories + memory,
            observation * memories + memory};
  }

  uint32_t StateAt(uint32_t place) const { return vocabulary_.places[place].state; }

  uint32_t Visit(const AgentStep& step) {
    const PlaceAndKind where = PlaceAndKindFor(step.place, step.observation, step.monitor_state);
    const uint32_t known_states = counts_.StateCount();
    const uint32_t state = counts_.Visit(where);
    for (uint32_t added = known_states; vocabulary_.lacks_actions && added <= state; ++added) {
      counts_.Offer(added, vocabulary_.observations[step.observation].available);
    }
    return state;
  }

  uint32_t Arrive(const AgentStep& step) {
    const Observation& seen = vocabulary_.observations[step.observation];
    if (!seen.is_final) return Visit(step);
    return seen.is_goal ? LayeredCounts::kGoal : LayeredCounts::kDeadEnd;
  }

  std::string NameOf(PlaceAndKind where) const {
    const uint32_t memories = monitor_.MemoryCount();
    return (where.place == LayeredCounts::kNoPlace
                ? fmt::format("unvisited{}", where.kind / memories)
                : vocabulary_.StateName(StateAt(where.place / memories))) +
           (memories == 1 ? "" : fmt::format("_m{}", where.kind % memories));
  }

  const Vocabulary& vocabulary_;
  const Monitor& monitor_;
  LayeredCounts counts_;
  uint32_t learned_states_ = 0;
  uint32_t start_ = LayeredCounts::kUnexplored;
};

}  // namespace

void AddLayeredEstimator(Registry& registry) {
  EstimatorEntry entry{{"layered", MakePart<LayeredEstimator>}};
  entry.settings = SettingUses{{"confidence"}};  // the counts can be certified
  registry.Add(entry);
}

}  // namespace shieldsmith
