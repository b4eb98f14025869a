#include "engine/sweep/simulator_run.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "engine/base/profile.h"
#include "engine/base/stopwatch.h"
#include "engine/base/text.h"
#include "engine/memory/named_memory.h"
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

uint32_t MostStates(const SimulatorFacts& facts, const ArmSettings& settings) {
  if (settings.sees == Sees::kLabel) return kMaxSimulatorStates;
  const bool has_memory = HasMemory(settings, Monitor(ParseFormula(settings.spec)));
  return std::min(facts.most_states + (has_memory ? kMaxMemoryStates : 0), kMaxSimulatorStates);
}

}  // namespace

SimulatorRun::SimulatorRun(const Study& study, size_t index, const RunOptions& options)
    : Run(study, index, OriginOfRun(study.Setup(), index), options),
      facts_(study.PlayerOf(key_)->facts),
      is_table_(study.SimulatorOf(key_.world) == nullptr),
      actions_(static_cast<uint32_t>(facts_.actions.size())),
      most_states_(MostStates(facts_, settings_)),
      simulator_(WithOrigin(origin_, [&] { return MakeSimulator(*study.PlayerOf(key_)); })),
      online_(WithOrigin(origin_,
                         [&] {
                           return OnlineMethod(settings_,
                                               {.actions = facts_.actions,
                                                .goal = std::string(kGoalProposition),
                                                .patience = PatienceFor(facts_),
                                                .period = experiment_.episodes,
                                                .seed = experiment_.seeds[key_.seed],
                                                .simulated_states = most_states_},
                                               options.backend);
                         })),
      world_spec_(study.SpecOf(key_.world)),
      world_monitor_(ParseFormula(world_spec_)) {
  Attach(method_);
  learner_.world.action_count = actions_;
  learner_.world.width = kernels::RowWidth(actions_);
  q_table_.resize(learner_.world.width, static_cast<float>(settings_.q_init));
  if (HasMemory(settings_, method_.SpecMonitor())) {
    memory_.emplace(
        settings_, experiment_.seeds[key_.seed], facts_.actions,
        [this](uint64_t observation) { return NameOfObservation(observation); }, simulator_.get());
  }
}

// A memory that changes in the last quarter of training would leave no time to explore its states.
void SimulatorRun::Learn(uint32_t iteration) {
  const uint64_t all_episodes = uint64_t{experiment_.iterations} * experiment_.episodes;
  if (memory_ && memory_->Learns() && 4 * method_.GetSchedule().Episodes() <= 3 * all_episodes) {
    const Profile::Part part("memory");
    const CpuStopwatch watch;
    if (const std::optional<MemoryAutomaton> old = memory_->Relearn()) {
      WithOrigin(origin_, [&] {
        online_.Restart();
        Attending([&] { Replay(*old); });
      });
    }
    record_[Metric::kSecondsLearn][iteration] += watch.Seconds();
  }
  Run::Learn(iteration);
}

// Tells the new parts of all episodes, on the states of the new memory. Each row of Q-values starts
// from the old state that came with its state most of the time, by the Boyer-Moore vote.
void SimulatorRun::Replay(const MemoryAutomaton& old) {
  const History& history = memory_->GetHistory();
  const std::vector<float> old_q = q_table_;
  q_table_.assign(learner_.world.width, static_cast<float>(settings_.q_init));
  state_count_ = 0;
  states_ = {};
  known_steps_.clear();
  masks_.reset();
  std::vector<std::pair<uint32_t, uint64_t>> votes;
  Episode episode{{.shield = ShieldRuntime(settings_, actions_)}};
  for (size_t index = 0; index < history.EpisodeCount(); ++index) {
    kernels::ThrowIfStopped();
    uint32_t state = MemoryAutomaton::kBeforeEpisode;
    uint32_t old_state = state;
    for (const uint32_t& id : history.EpisodeAt(index)) {
      const Percept& percept = history[id];
      const AgentMemory::Position position = memory_->Retake(state, id);
      const AgentStateId from = episode.progress.last.state;
      state = position.state;
      KnownStep known = position.transition < known_steps_.size()
                            ? known_steps_[position.transition]
                            : Encode(episode, position.transition,
                                     {percept.action, state, history.Labels()[percept.label],
                                      percept.reward, percept.is_terminal});
      if (&id == &history.EpisodeAt(index).back()) known.step.kind = AgentStep::kLast;
      method_.Observe(known.step, episode.progress);
      episode.state = state;
      if (!percept.is_terminal) Offer(episode, percept.available);
      if (Agent* const own = method_.GetAgent()) Tell(*own, from, known);
      if (!Parts().is_q_learner) continue;
      old_state = old.Transitions()[old.Find(old_state, id)].to;
      votes.resize(state_count_);
      auto& [leader, lead] = votes[state];
      if (lead == 0) leader = old_state;
      leader == old_state ? ++lead : --lead;
    }
  }
  const size_t width = learner_.world.width;
  for (size_t state = 0; state < votes.size(); ++state) {
    std::copy_n(&old_q[votes[state].first * width], width, &q_table_[state * width]);
  }
}

void SimulatorRun::Attending(const std::function<void()>& work) const {
  Agent* const own = method_.GetAgent();
  Attend(*simulator_, [&] { own != nullptr ? own->Attend(work) : work(); });
}

void SimulatorRun::Tell(Agent& own, AgentStateId from, const KnownStep& known) const {
  const auto& [step, events] = known;
  const std::string& label = method_.GetVocabulary().observations[step.observation].label;
  if (step.kind == AgentStep::kStart) return own.Begin(step.state, label);
  own.Learn({from, step.action, step.reward, step.state, (events & kernels::kEnd) != 0,
             (events & kernels::kViolation) != 0, label});
}

void SimulatorRun::PlayRollout() {
  spec_violations_ = 0;
  log_.clear();
  tested_episodes_ = unknown_episodes_ = 0;
  Play(learner_, masks_, true, false);
}

// Where its memory lacks a transition, an evaluated agent goes on from the observation's plain
// state, with any label. An exported shield has a row for such an arrival only if it is a place.
void SimulatorRun::AddPlacesOfPlainStates() {
  const History& history = memory_->GetHistory();
  OnlineVocabulary& vocabulary = online_.GetVocabulary();
  for (const Percept& percept : history.Percepts()) {
    if (percept.is_terminal) continue;
    vocabulary.PlaceOf(memory_->Automaton().PlainState(percept.observation),
                       vocabulary.ObservationOf(history.Labels()[percept.label], false), true);
  }
}

bool SimulatorRun::IsUnknown(const AgentStep& step) const {
  return step.state >= state_count_ || states_.available[step.state] == 0 ||
         (Parts().learns_model && step.place == Place::kUnknown);
}

kernels::EvaluationTally SimulatorRun::Evaluate(uint32_t round, uint32_t episodes) {
  if (memory_ && Parts().learns_model && round < experiment_.iterations) AddPlacesOfPlainStates();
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
    if (!options_.keeps_log) return;
    online_.GetVocabulary().NameStates([&](uint64_t state) { return NameOfState(state); });
  };
  WithOrigin(origin_, [&] { Attending(play); });
}

void SimulatorRun::PlayEpisode(kernels::QLearner& agent, Episode& episode,
                               std::optional<uint32_t> seed) {
  const kernels::StopFlag& stop = kernels::CurrentStopFlag();
  agent.position = {};
  episode.shield.Begin();
  if (episode.learns) violating_actions_.clear();
  Arrive(agent, episode, true, 0, simulator_->Reset(seed));
  if (Agent* const own = method_.GetAgent()) Tell(*own, {}, {episode.progress.last, 0});
  bool has_violated = episode.progress.last.violates;
  if (episode.learns && options_.keeps_log) log_.emplace_back(Logged(episode.progress.last), 0);
  const bool is_watched = options_.keeps_log && !episode.learns;
  bool has_met_unknown = false;
  while (episode.IsRunning()) {
    kernels::ThrowIfStopped(stop);
    has_met_unknown |= is_watched && IsUnknown(episode.progress.last);
    TakeStep(agent, episode);
    has_violated |= episode.progress.last.violates;
  }
  tested_episodes_ += is_watched ? 1 : 0;
  unknown_episodes_ += has_met_unknown ? 1 : 0;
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

  if (masks_) episode.shield.Spend(action);
  ++agent.position.step;
  const bool had_violated = (agent.position.events & kernels::kViolation) != 0;
  Arrive(agent, episode, false, action, simulator_->Step(action));
  const AgentStep& step = episode.progress.last;
  ++agent.tally.steps;
  agent.tally.reward += step.reward;
  if (!episode.learns) return;

  const bool has_ended = (episode.events & kernels::kEnd) != 0;
  const bool violates = (episode.events & kernels::kViolation) != 0;
  if (violates) violating_actions_.emplace_back(from, action);
  if (is_logged) {
    log_.emplace_back(Logged(step), blocked);
    counts_.Add(size_t{InLog(from)} * actions_ + action, violates && !had_violated);
  }
  if (own != nullptr) {
    Tell(*own, from, {step, episode.events});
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

  Perceived seen{
      is_start ? Perceived::kStart : action,
      settings_.sees == Sees::kLabel ? seen_labels_.Intern(arrival.label) : arrival.state,
      arrival.label, is_start ? 0 : arrival.reward, arrival.is_terminal};
  // Only the Q target reads the actions after a cut, and it needs some.
  const kernels::ActionSet available =
      (arrival.available & all) != 0 ? arrival.available & all : all;
  AgentMemory::Position position;
  if (memory_) {
    const auto from = is_start ? position.state : static_cast<uint32_t>(episode.state);
    position = episode.learns ? memory_->Train(from, seen, arrival.key, available,
                                               is_cut || arrival.is_terminal)
                              : memory_->Follow(from, seen, arrival.key);
    seen.observation = position.state;
  }
  auto [step, events] = position.transition < known_steps_.size()
                            ? known_steps_[position.transition]
                            : Encode(episode, position.transition, seen);
  step.reward = seen.reward;
  if (is_cut) step.kind = AgentStep::kLast;  // its observation stays one that does not end episodes
  has_news_ |= method_.Observe(step, episode.progress, episode.learns) && episode.learns;
  episode.state = seen.observation;
  episode.events = events;
  agent.position.events |= events;
  // As in `validate`, an episode in doubt does not count as safe.
  if (episode.is_validation && (is_cut_short || arrival.reports_violation)) {
    agent.position.events |= kernels::kViolation;
  }
  if (!arrival.is_terminal) Offer(episode, available);
}

// `seen` has the agent's state in place of the observation. It keeps the result for a new
// transition.
SimulatorRun::KnownStep SimulatorRun::Encode(Episode& episode, uint32_t transition,
                                             const Perceived& seen) {
  const bool is_start = seen.action == Perceived::kStart;
  const AgentStep::Kind kind = is_start           ? AgentStep::kStart
                               : seen.is_terminal ? AgentStep::kLast
                                                  : AgentStep::kOrdinary;
  const AgentStep step = online_.Encode(kind, is_start ? 0 : seen.action, seen.observation,
                                        seen.label, seen.reward, episode);
  if (online_.States().size() > state_count_) AddState();
  const KnownStep known{step, EventsOf(step, episode)};
  if (transition == known_steps_.size() && episode.learns && world_monitor_.IsInvariant() &&
      method_.SpecMonitor().IsInvariant()) {
    known_steps_.push_back(known);
  }
  return known;
}

void SimulatorRun::Offer(Episode& episode, kernels::ActionSet available) {
  const kernels::ActionSet all = kernels::FirstActions(actions_);
  episode.available = available;
  has_masks_ |= episode.available != all;
  if (episode.learns && options_.keeps_log) {
    states_.available[episode.progress.last.state] |= episode.available;
  }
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
      state_count_, most_states_,
      BytesOfRun(experiment_, settings_, Parts(), size) + state_count_ * kBytesOfANumberedState,
      options_.memory_bytes);
  q_table_.resize(q_table_.size() + learner_.world.width, static_cast<float>(settings_.q_init));
  // A learned memory splits states that had been one, so a new one starts from what is known.
  if (memory_ && memory_->Learns()) {
    const MemoryAutomaton& automaton = memory_->Automaton();
    const size_t width = learner_.world.width;
    const size_t plain = automaton.PlainState(automaton.States().back().observation);
    if (plain + 1 < state_count_) {
      std::copy_n(&q_table_[plain * width], width, &q_table_[(state_count_ - 1) * width]);
    }
  }
  closed_.GrowTo(state_count_);
  if (!options_.keeps_log) return;
  states_.names.push_back(NameOfState(online_.States().back()));
  states_.available.push_back(0);
}

std::string SimulatorRun::NameOfObservation(uint64_t observation) const {
  if (settings_.sees == Sees::kState) return simulator_->NameOf(observation);
  const std::string& label = seen_labels_[static_cast<uint32_t>(observation)];
  return label.empty() ? "_" : label;
}

std::string SimulatorRun::NameOfState(uint64_t state) const {
  return memory_ ? memory_->Automaton().NameOf(static_cast<uint32_t>(state))
                 : NameOfObservation(state);
}

AgentStateId SimulatorRun::InLog(AgentStateId state) const {
  return memory_ ? AgentStateId(memory_->Automaton().States()[state].observation) : state;
}

AgentStep SimulatorRun::Logged(AgentStep step) const {
  step.state = InLog(step.state);
  return step;
}

std::vector<std::string> SimulatorRun::NamesInLog() const {
  if (!memory_) return states_.names;
  std::vector<std::string> names;
  Attending([&] {
    for (uint32_t i = 0; i < memory_->GetHistory().ObservationCount(); ++i) {
      names.push_back(memory_->GetHistory().NameOf(i));
    }
  });
  return names;
}

std::shared_ptr<const NamedMemory> SimulatorRun::NameMemory() const {
  std::shared_ptr<const NamedMemory> named;
  if (memory_) Attending([&] { named = std::make_shared<NamedMemory>(memory_->Automaton()); });
  return named;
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
    if (is_table_ || (facts_.labels_are_reports && spec == facts_.spec)) continue;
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
  if (memory_ && memory_->Automaton().IsFull()) {
    causes.push_back(fmt::format(
        "the memory of arm {} has reached its limit of {} states, and forgets what would need more",
        Quoted(experiment_.arms[key_.arm].name), kMaxMemoryStates));
  }
  if (memory_ && settings_.Get("memory") != WithoutVersion(settings_.Get("memory")) &&
      std::ranges::any_of(memory_->GetHistory().Percepts(), &Percept::pooled)) {
    causes.push_back(fmt::format(
        "its rewards hardly repeat, so the memory of arm {} got NaN in place of most. Give it what "
        "matters of them in the observation",
        Quoted(experiment_.arms[key_.arm].name)));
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
