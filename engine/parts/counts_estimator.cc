// The model behind a learned budget: transition counts per state and action, without pooling by
// label. States include the monitor's memory, so that any formula's violations are Markov.
#include <fmt/format.h>

#include <numeric>

#include "engine/method/registry.h"
#include "engine/parts/risk_estimate.h"

namespace shieldsmith {
namespace {

class CountsEstimator final : public Estimator, public RepeatTaker {
 public:
  explicit CountsEstimator(const PartContext& context)
      : vocabulary_(context.vocabulary),
        monitor_(context.monitor),
        counts_(vocabulary_.ActionCount()),
        estimate_(counts_, {context.settings.risk, context.settings.max_steps,
                            context.patience != kNoPatience && context.settings.keep_route,
                            context.settings.leave_out}) {}

  bool Observe(std::span<const AgentStep> steps, EpisodeProgress& episode, bool learns) override {
    bool has_violated = false;
    for (const AgentStep& step : steps) {
      if (learns) Count(episode.last, step);
      has_violated |= learns && step.violates;
      episode.MoveTo(step);
    }
    return has_violated && IsWorthARebuild();
  }

  RepeatTaker* ForRepeats() override { return this; }

  // Starts, ends and goals cannot be counted in bulk, as RiskEstimate depends on their order.
  std::optional<StepCounts::Repeat> RepeatOf(uint32_t place, const AgentStep& step) override {
    const Observation& seen = vocabulary_.observations[step.observation];
    if (step.kind == AgentStep::kStart || seen.is_final || seen.is_goal) return std::nullopt;
    return {{counts_.PairOf(Find(place, 0), step.action), Find(step.place, 0)}};
  }

  void ObserveRepeats(std::span<const StepCounts::Repeat> repeats) override {
    counts_.Record(repeats);
  }

  void Offer(const EpisodeProgress& episode, std::span<const uint8_t> is_available) override {
    counts_.Offer(Visit(episode.last), is_available);
  }

  EstimateSize Learn(std::span<const EpisodeProgress* const> /*running*/) override {
    estimate_.Review();
    learned_states_ = counts_.StateCount();
    learned_violations_ = violations_;
    has_news_ = false;
    return {learned_states_};
  }

  PosedProblem Pose(Completion completion, bool explores) const override {
    std::vector<uint32_t> states(counts_.StateCount());
    std::iota(states.begin(), states.end(), 0);
    const bool is_optimistic = explores && completion != Completion::kSink;
    PosedProblem posed{{estimate_.Pose(is_optimistic ? kOptimistic : kPessimistic), states,
                        std::vector<uint32_t>(states.size()), InitialState()},
                       {estimate_.Targets()}};
    for (const auto& [state, count] : counts_.Starts()) {
      posed.starts.push_back({state, static_cast<double>(count) / static_cast<double>(episodes_)});
    }
    posed.risk_of_task = estimate_.RecentRiskOfTheTask();
    posed.meaning_of = [this](uint32_t state) { return MeaningOf(state); };
    return posed;
  }

  uint32_t Locate(EpisodeProgress& episode) const override {
    const uint32_t state = Find(episode.familiar_place, monitor_.MemoryOf(episode.monitor_state));
    return state < learned_states_ ? state : StepCounts::kUnexplored;
  }

  ShieldTable Tabulate(std::span<const kernels::ShieldOutput> permits,
                       const Tabulator& tabulator) const override {
    return tabulator.ByPlace([&](uint32_t place, uint32_t /*observation*/, uint32_t memory) {
      return permits[Find(place, memory)];
    });
  }

  Mdp Describe() const override {
    Mdp model = DescribeCounts(estimate_.Pose(kEmpirical).graph, vocabulary_, monitor_);
    model.initial_state = InitialState();
    Names names;
    for (const std::string& name : model.state_names) names.Intern(name);
    const uint32_t harmless = static_cast<uint32_t>(model.labels.size());
    model.labels.emplace_back("visited");
    for (const size_t key : keys_) {
      const uint32_t memories = monitor_.MemoryCount();
      names.AddDistinct(vocabulary_.StateName(static_cast<uint32_t>(key / memories)) +
                        (memories == 1 ? "" : fmt::format("_m{}", key % memories)));
      model.state_label.push_back(harmless);
    }
    model.state_names = names.List();
    return model;
  }

  const StepCounts* Counts() const override { return &counts_; }
  double RiskOfTheTask() const override { return estimate_.RiskOfTheTask(); }

 private:
  using enum RiskEstimate::Outlook;

  std::optional<StateAndMemory> MeaningOf(uint32_t state) const {
    if (state < StepCounts::kFixedStates || state >= counts_.StateCount()) return std::nullopt;
    const size_t key = keys_[state - StepCounts::kFixedStates];
    return StateAndMemory{static_cast<uint32_t>(key / monitor_.MemoryCount()),
                          static_cast<uint32_t>(key % monitor_.MemoryCount())};
  }

  uint32_t InitialState() const {
    return counts_.Starts().empty() ? StepCounts::kUnexplored : counts_.Starts().rbegin()->first;
  }

  void Count(const AgentStep& before, const AgentStep& step) {
    const uint32_t from = step.kind == AgentStep::kStart ? StepCounts::kUnexplored : Visit(before);
    const Observation& seen = vocabulary_.observations[step.observation];
    const uint32_t ending = seen.is_goal ? StepCounts::kGoal : StepCounts::kDeadEnd;
    const uint32_t to = seen.is_final ? ending : Visit(step);
    Record(from, step, step.violates ? StepCounts::kViolation : to);
    if (seen.is_goal && !step.violates) estimate_.NoteGoal(to);
  }

  void Record(uint32_t from, const AgentStep& step, uint32_t to) {
    if (step.kind == AgentStep::kStart) {
      ++episodes_;
      estimate_.NoteEpisode();
      return counts_.RecordStart(to);
    }
    const size_t pair = counts_.PairOf(from, step.action);
    const uint64_t times = counts_.Record(pair, to);
    if (to != StepCounts::kViolation) return;
    ++violations_;
    has_news_ |= estimate_.NoteViolation(pair) || times <= kFamiliarViolations;
  }

  // A rebuild is due after a surprising violation, or once familiar ones have grown by 2%.
  bool IsWorthARebuild() const {
    return has_news_ || violations_ > learned_violations_ + learned_violations_ / 50;
  }

  size_t KeyOf(uint32_t place, uint32_t memory) const {
    return size_t{vocabulary_.places[place].state} * monitor_.MemoryCount() + memory;
  }

  uint32_t Find(uint32_t place, uint32_t memory) const {
    if (place == Place::kUnknown) return StepCounts::kUnexplored;
    const size_t key = KeyOf(place, memory);
    return key < state_of_key_.size() ? state_of_key_[key] : StepCounts::kUnexplored;
  }

  uint32_t Visit(const AgentStep& step) {
    const uint32_t memory = monitor_.MemoryOf(step.monitor_state);
    const uint32_t state = Find(step.place, memory);
    return state != StepCounts::kUnexplored ? state
                                            : Add(KeyOf(step.place, memory), step.observation);
  }

  uint32_t Add(size_t key, uint32_t observation) {
    if (key >= state_of_key_.size()) state_of_key_.resize(key + 1, StepCounts::kUnexplored);
    const uint32_t state = state_of_key_[key] = counts_.AddState();
    keys_.push_back(key);
    estimate_.NoteNewState();
    if (vocabulary_.lacks_actions) {
      counts_.Offer(state, vocabulary_.observations[observation].available);
    }
    return state;
  }

  const Vocabulary& vocabulary_;
  const Monitor& monitor_;
  StepCounts counts_;
  RiskEstimate estimate_;
  std::vector<uint32_t> state_of_key_;
  std::vector<size_t> keys_;  // per counted state after the fixed ones: its state and memory

  uint64_t episodes_ = 0;
  uint64_t violations_ = 0;
  uint64_t learned_violations_ = 0;
  uint32_t learned_states_ = 0;
  bool has_news_ = false;
};

}  // namespace

void AddCountsEstimator(Registry& registry) {
  EstimatorEntry entry{{"counts", MakePart<CountsEstimator>}};
  entry.carries_budgets = true;
  const auto has_that_remedy = [](const ArmSettings& settings) {
    return settings.keep_route || settings.leave_out == Remedy::kNone ||
           settings.leave_out == Remedy::kPardons;
  };
  entry.settings = {
      {"keep_route"},
      {"confidence"},  // the counts of this model can be certified
      {"leave_out", has_that_remedy, "for pardons, unless keep_route adds doubts and leads"}};
  registry.Add(entry);
}

}  // namespace shieldsmith
