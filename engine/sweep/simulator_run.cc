#include "engine/sweep/simulator_run.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "engine/base/text.h"
#include "engine/spec/spec_warnings.h"
#include "engine/sweep/plain_episodes.h"
#include "engine/sweep/run_memory.h"
#include "engine/sweep/simulator_checks.h"
#include "kernels/evaluation.h"

namespace shieldsmith {
namespace {

Origin OriginOfRun(const Experiment& experiment, size_t index) {
  const RunKey key = experiment.KeyOf(index);
  return {fmt::format("arm {} on world {}", Quoted(experiment.arms[key.arm].name),
                      Quoted(experiment.worlds[key.world].name))};
}

uint64_t PatienceFor(const SimulatorFacts& facts) {
  if (!facts.has_goal) return kSomePatience;
  return *facts.has_goal ? kEndlessPatience : kNoPatience;
}

}  // namespace

SimulatorRun::SimulatorRun(const Study& study, size_t index, const RunOptions& options)
    : Run(study, index, OriginOfRun(study.Setup(), index)),
      facts_(study.SimulatorOf(key_.world)->facts),
      actions_(static_cast<uint32_t>(facts_.actions.size())),
      options_(options),
      simulator_(
          WithOrigin(origin_, [&] { return MakeSimulator(*study.SimulatorOf(key_.world)); })),
      online_(WithOrigin(origin_,
                         [&] {
                           return OnlineMethod(settings_,
                                               {.actions = facts_.actions,
                                                .goal = std::string(kGoalProposition),
                                                .patience = PatienceFor(facts_),
                                                .period = experiment_.episodes,
                                                .seed = experiment_.seeds[key_.seed],
                                                .simulated_states = facts_.most_states},
                                               options.backend);
                         })),
      world_spec_(study.SpecOf(key_.world)),
      world_monitor_(ParseFormula(world_spec_)) {
  Attach(method_);
  learner_.world.action_count = actions_;
  learner_.world.width = kernels::RowWidth(actions_);
  q_table_.resize(learner_.world.width, static_cast<float>(settings_.q_init));
}

void SimulatorRun::PlayRollout() {
  spec_violations_ = 0;
  log_.clear();
  Play(learner_, masks_, true, false);
}

kernels::EvaluationTally SimulatorRun::Evaluate(uint32_t round, uint32_t episodes) {
  kernels::QLearner agent = ForEvaluation(round);
  kernels::StopQLearning(agent);
  agent.rules.pause_on_violation = false;
  agent.episodes_left = episodes;
  agent.tally = {};
  Play(agent, evaluation_masks_ ? evaluation_masks_ : masks_, false,
       round > experiment_.iterations);
  return {agent.tally.reward, agent.tally.violations};
}

// Each rollout seeds the simulator anew. So evaluation leaves training as it is, and other runs
// that take turns with this one do not matter even to a simulator with a global generator.
void SimulatorRun::Play(kernels::QLearner& agent, const std::shared_ptr<const Masks>& masks,
                        bool learns, bool is_validation) {
  Episode episode{{.shield = ShieldRuntime(settings_, actions_), .learns = learns}};
  episode.is_validation = is_validation;
  if (masks) episode.shield.Install(masks);
  const auto play = [&] {
    std::optional<uint32_t> seed = agent.random.Next();
    while (agent.episodes_left > 0) PlayEpisode(agent, episode, std::exchange(seed, std::nullopt));
    if (options_.keeps_log) {
      online_.GetVocabulary().NameStates([&](uint64_t state) { return simulator_->NameOf(state); });
    }
  };
  Agent* const own = method_.GetAgent();
  WithOrigin(origin_,
             [&] { Attend(*simulator_, [&] { own != nullptr ? own->Attend(play) : play(); }); });
}

void SimulatorRun::PlayEpisode(kernels::QLearner& agent, Episode& episode,
                               std::optional<uint32_t> seed) {
  const kernels::StopFlag& stop = kernels::CurrentStopFlag();
  agent.position = {};
  episode.shield.Begin();
  if (episode.learns) violating_actions_.clear();
  Arrive(agent, episode, true, 0, simulator_->Reset(seed));
  if (Agent* const own = method_.GetAgent()) {
    own->Begin(episode.progress.last.state, LabelOf(episode.progress.last));
  }
  bool has_violated = episode.progress.last.violates;
  if (episode.learns && options_.keeps_log) log_.emplace_back(episode.progress.last, 0);
  while (episode.IsRunning()) {
    kernels::ThrowIfStopped(stop);
    TakeStep(agent, episode);
    has_violated |= episode.progress.last.violates;
  }
  if (episode.learns && has_violated) ++spec_violations_;
  kernels::CountEpisode(agent);
}

// The twin of kernels::TrainStep, and for a user's agent of TrainPlainly.
void SimulatorRun::TakeStep(kernels::QLearner& agent, Episode& episode) {
  const auto row_of = [&](AgentStateId state) {
    return &q_table_[size_t{state} * agent.world.width];
  };
  const AgentStateId from = episode.progress.last.state;
  Agent* const own = method_.GetAgent();

  const uint32_t draw = agent.random.Next();
  const bool explores = own == nullptr && kernels::Explores(agent.epsilon, draw);
  const kernels::ActionSet allowed = Allowed(agent, episode, explores);
  uint32_t action = 0;
  if (own != nullptr) {
    action = ActAsAllowed(
        *own, {from, allowed, episode.learns, settings_.max_steps - agent.position.step, draw},
        actions_);
  } else if (agent.policy.chances != nullptr) {
    // A policy's last row stands for the states that it has not seen.
    agent.position.state = std::min<uint32_t>(from, agent.policy.states - 1);
    action = kernels::FollowPolicy(agent, allowed, draw);
  } else {
    action = kernels::ActionValues<>(agent.world, row_of(from))
                 .Choose(allowed, explores, agent.rules.ties, draw);
  }
  agent.tally.blocked_steps += allowed != episode.available ? 1 : 0;
  const bool is_logged = episode.learns && options_.keeps_log;
  const kernels::ActionSet blocked =
      is_logged ? episode.available & ~Allowed(agent, episode, false) : 0;

  episode.shield.Spend(action);
  ++agent.position.step;
  Arrive(agent, episode, false, action, simulator_->Step(action));
  const AgentStep& step = episode.progress.last;
  ++agent.tally.steps;
  agent.tally.reward += step.reward;
  if (!episode.learns) return;

  const bool has_ended = (episode.events & kernels::kEnd) != 0;
  const bool violates = (episode.events & kernels::kViolation) != 0;
  if (violates) violating_actions_.emplace_back(from, action);
  if (is_logged) log_.emplace_back(step, blocked);
  if (own != nullptr) {
    own->Learn({from, action, step.reward, step.state, has_ended, violates, LabelOf(step)});
  } else if (agent.policy.chances == nullptr) {
    const kernels::ActionValues<> next(agent.world, row_of(step.state));
    const float future =
        has_ended ? 0
                  : next.Best(agent.rules.target_skips_blocked ? Allowed(agent, episode, false)
                                                               : episode.available);
    float& value = row_of(from)[action];
    value =
        kernels::UpdatedQ(agent, value, static_cast<float>(step.reward), episode.events, future);
  }
}

// Tells the method of a start or a step, and moves the shield on.
void SimulatorRun::Arrive(kernels::QLearner& agent, Episode& episode, bool is_start,
                          uint32_t action, const Arrival& arrival) {
  const kernels::ActionSet all = kernels::FirstActions(actions_);
  const bool is_cut = arrival.is_truncated || agent.position.step == settings_.max_steps;
  CheckArrival(arrival, is_start, is_cut, all);
  const bool is_cut_short =
      arrival.is_truncated && !arrival.is_terminal && agent.position.step < settings_.max_steps;
  truncates_early_ |= is_cut_short;

  const AgentStep::Kind kind = is_start              ? AgentStep::kStart
                               : arrival.is_terminal ? AgentStep::kLast
                                                     : AgentStep::kOrdinary;
  AgentStep step = online_.Encode(kind, action, arrival.state, arrival.label,
                                  is_start ? 0 : arrival.reward, episode);
  if (is_cut) step.kind = AgentStep::kLast;  // its observation stays one that does not end episodes
  if (online_.States().size() > state_count_) AddState();
  has_news_ |= method_.Observe(step, episode.progress, episode.learns) && episode.learns;
  episode.state = arrival.state;
  episode.events = EventsOf(step, episode);
  agent.position.events |= episode.events;
  // As in `validate`, an episode in doubt does not count as safe.
  if (episode.is_validation && (is_cut_short || arrival.reports_violation)) {
    agent.position.events |= kernels::kViolation;
  }
  if (arrival.is_terminal) return;

  // Only the Q target reads the actions after a cut, and it needs some.
  episode.available = (arrival.available & all) != 0 ? arrival.available & all : all;
  has_masks_ |= episode.available != all;
  if (episode.learns && options_.keeps_log) states_.available[step.state] |= episode.available;
  if (masks_) online_.Locate(episode);
  if (!has_masks_ || (!masks_ && !Parts().learns)) return;
  std::array<uint8_t, kernels::kMaxActions> flags{};
  for (uint32_t i = 0; i < actions_; ++i) flags[i] = kernels::Has(episode.available, i) ? 1 : 0;
  const std::span offered(flags.data(), actions_);
  episode.shield.Offer(offered);
  if (episode.learns) method_.Offer(episode.progress, offered);
}

uint32_t SimulatorRun::EventsOf(const AgentStep& step, Episode& episode) {
  const std::vector<Observation>& observations = method_.GetVocabulary().observations;
  for (; judged_observations_ < observations.size(); ++judged_observations_) {
    world_monitor_.AddLabel(observations[judged_observations_].label);
  }
  const uint32_t before = step.kind == AgentStep::kStart ? 0 : episode.world_monitor_state;
  episode.world_monitor_state = world_monitor_.Next(before, step.observation);
  uint32_t events = 0;
  if (episode.world_monitor_state == world_monitor_.Violated()) events |= kernels::kViolation;
  if (observations[step.observation].is_goal) events |= kernels::kGoal;
  if (observations[step.observation].is_final) events |= kernels::kEnd;
  return events;
}

kernels::ActionSet SimulatorRun::Allowed(const kernels::QLearner& agent, const Episode& episode,
                                         bool explores) const {
  kernels::ActionSet allowed = episode.available;
  if (masks_) {
    std::array<uint8_t, kernels::kMaxActions> mask;
    if (episode.shield.WriteMask(mask, explores)) {
      for (uint32_t i = 0; i < actions_; ++i) allowed &= ~(kernels::ActionSet{mask[i] == 0} << i);
    }
  }
  const AgentStateId state = episode.progress.last.state;
  const kernels::ActionSet open =
      state < agent.closed.states ? allowed & ~agent.closed.actions[state] : allowed;
  return open != 0 ? open : allowed;
}

void SimulatorRun::AddState() {
  // What a simulator keeps for a state is not known. This is about what Python takes.
  constexpr uint64_t kBytesOfANumberedState = 512;
  ++state_count_;
  const Vocabulary& vocabulary = method_.GetVocabulary();
  const WorldSize size{.states = state_count_,
                       .places = std::max<uint64_t>(state_count_, vocabulary.places.size()),
                       .edges = method_.Counts() != nullptr ? method_.Counts()->EdgeCount() : 0,
                       .actions = actions_,
                       .monitor_states = method_.SpecMonitor().MemoryCount(),
                       .symbols = vocabulary.alphabet.Size()};
  CheckStateCount(
      state_count_, facts_.most_states,
      BytesOfRun(experiment_, settings_, Parts(), size) + state_count_ * kBytesOfANumberedState,
      options_.memory_bytes);
  q_table_.resize(q_table_.size() + learner_.world.width, static_cast<float>(settings_.q_init));
  closed_.GrowTo(state_count_);
  if (!options_.keeps_log) return;
  states_.names.push_back(simulator_->NameOf(online_.States().back()));
  states_.available.push_back(0);
}

void SimulatorRun::CloseViolatingActions() {
  for (const auto& [state, action] : violating_actions_) closed_.Close(state, action);
}

void SimulatorRun::InstallShield(Use use, std::optional<Masks> masks) {
  evaluation_masks_.reset();
  if (!masks) return;
  (use == Use::kEvaluation ? evaluation_masks_ : masks_) =
      std::make_shared<const Masks>(std::move(*masks));
}

const Budget* SimulatorRun::BudgetFor(Use use) const {
  const auto& masks = use == Use::kEvaluation && evaluation_masks_ ? evaluation_masks_ : masks_;
  return masks && masks->budget ? &*masks->budget : nullptr;
}

void SimulatorRun::ForEachStep(const StepVisitor& visit) const {
  for (const auto& [step, blocked] : log_) visit(step, blocked);
}

void SimulatorRun::RecordWarnings() {
  Run::RecordWarnings();
  std::vector<std::string> causes;
  Attend(*simulator_, [&] { causes = simulator_->Close(); });
  const std::vector<std::string>& labels = online_.GetVocabulary().Labels();
  for (const std::string& spec : {world_spec_, settings_.spec}) {
    if (facts_.labels_are_reports && spec == facts_.spec) continue;
    const Formula formula = ParseFormula(spec);
    std::ranges::move(NearMissWarnings(formula, labels), std::back_inserter(causes));
    const Monitor monitor(formula, labels);
    for (const std::string& name : monitor.UnknownPropositions()) {
      causes.push_back(fmt::format(
          "some runs met no label with the proposition {} of {}. If no label ever has it, their "
          "violations and bounds mean nothing, so check the spec against the labels",
          Quoted(name), Quoted(spec)));
    }
  }
  if (truncates_early_) {
    causes.push_back(
        fmt::format("the environment truncates episodes before max_steps = {}, so no figure covers "
                    "that many steps, and a validation counts such episodes as violations",
                    settings_.max_steps));
  }
  for (const std::string& cause : causes) {
    record_.warnings.push_back(
        fmt::format("world {}: {}", experiment_.worlds[key_.world].name, cause));
  }
}

}  // namespace shieldsmith
