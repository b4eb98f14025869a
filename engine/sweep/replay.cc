#include "engine/sweep/replay.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <utility>

#include "engine/sweep/batch.h"
#include "engine/sweep/simulator_checks.h"
#include "kernels/evaluation.h"
#include "kernels/step.h"

namespace shieldsmith {
namespace {

std::vector<uint32_t> MostFrequentRoute(const kernels::QLearner& agent) {
  constexpr int kEpisodes = 1000;
  kernels::Random random = kernels::Random::Stream(0, 0);
  std::map<std::vector<uint32_t>, int> counts;
  for (int episode = 0; episode < kEpisodes; ++episode) {
    kernels::Position position = StartEpisode(agent.world, agent.shield, random);
    std::vector<uint32_t> route{agent.world.AgentState(position.state)};
    PlayGreedily(agent, position, random, [&](float) {
      const uint32_t state = agent.world.AgentState(position.state);
      if (state != route.back()) route.push_back(state);
    });
    ++counts[route];
  }
  return std::ranges::max_element(counts, {}, [](const auto& entry) { return entry.second; })
      ->first;
}

void CountVisit(AgentStateId state, kernels::ActionSet blocked, Replay& replay) {
  const size_t actions = replay.action_names.size();
  if (state >= replay.state_visits.size()) {
    replay.state_visits.resize(state + 1);
    replay.state_blocked.resize((state + 1) * actions);
  }
  ++replay.state_visits[state];
  for (size_t action = 0; action < actions; ++action) {
    replay.state_blocked[state * actions + action] += blocked >> action & 1;
  }
}

// States are matched by name, as a played table numbers them as they are met.
void PutOnMap(const World& world, Replay& replay) {
  const WorldMap& map = *world.map;
  const size_t action_count = replay.action_names.size();
  replay.visits.resize(map.cell_count);
  replay.blocked.resize(map.cell_count);
  Names tiles;
  for (const std::string& name : world.state_names) tiles.Intern(name);
  for (size_t state = 0; state < replay.state_names.size(); ++state) {
    const uint32_t tile = tiles.Find(replay.state_names[state]);
    if (tile == IdTable::kNone) continue;
    const uint32_t cell = map.cell_of_state[tile];
    replay.visits[cell] = replay.state_visits[state];
    std::copy_n(&replay.state_blocked[state * action_count],
                std::min<size_t>(action_count, replay.blocked[cell].size()),
                replay.blocked[cell].begin());
  }
  for (const uint32_t state : replay.greedy_states) {
    replay.greedy_route.push_back(map.cell_of_state[state]);
  }
}

Shield ShieldOf(const Run& run, const Mdp& model, Completion completion) {
  const ArmSettings& settings = run.Settings();
  const Method& method = run.GetMethod();
  const Vocabulary& vocabulary = method.GetVocabulary();
  // An exported model of counts already includes the monitor's state, and has labels of its own. It
  // lacks choices only where the episode is over.
  const bool is_of_counts = method.Counts() != nullptr;
  Shield shield;
  shield.options = {settings.spec, settings.horizon, {settings.lambda}, completion};
  shield.model = is_of_counts ? Complete(model, Completion::kSelfLoop)
                              : CompleteEpisodic(model, vocabulary, completion);
  shield.has_memory = !method.SpecMonitor().IsInvariant() && !is_of_counts;
  shield.product = method.GetEstimator()->Pose(completion, true).product;

  std::optional<Masks> masks;
  if (completion == Completion::kSink) {
    masks = method.GetRule()->Tighten(method.GetExperience(), Use::kConservative);
  }
  if (!masks) masks = method.GetRule()->Build(method.GetExperience());
  for (const uint32_t state : shield.Graph().States()) {
    for (size_t i = 0; i < shield.Graph().Choices(state).size(); ++i) {
      const size_t cell = size_t{state} * vocabulary.ActionCount() + i;
      shield.allowed.push_back(masks->allowed[cell]);
      shield.values.push_back(masks->values.empty() ? masks->allowed[cell] : masks->values[cell]);
    }
  }
  return shield;
}

BudgetShield BudgetShieldOf(const Run& run) {
  using enum BudgetShield::Basis;
  const ArmSettings& settings = run.Settings();
  const Vocabulary& vocabulary = run.GetMethod().GetVocabulary();
  const Budget& budget = *run.BudgetFor(Use::kEvaluation);
  const BudgetShield::Basis basis = !run.Parts().learns_model ? kModel
                                    : budget.is_robust        ? kCounts
                                                              : kEstimate;
  BudgetShield shield{{settings.spec, settings.max_steps, settings.risk, settings.confidence},
                      run.IsMarkov() ? basis : kEstimate,
                      budget,
                      vocabulary.alphabet.actions.List()};
  std::vector<uint32_t> actions(shield.actions.size());
  std::iota(actions.begin(), actions.end(), 0);
  const PosedProblem posed = run.GetMethod().GetEstimator()->Pose(Completion::kSelfLoop, false);
  for (uint32_t state = 0; state < shield.budget.table.risks.size(); ++state) {
    if (const std::optional<StateAndMemory> meant = posed.meaning_of(state)) {
      shield.states.push_back({state, vocabulary.StateName(meant->state), meant->memory, actions});
    }
  }
  if (shield.basis == kCounts) {
    shield.assumptions = {"Episodes run in the world of the sweep, whose state is Markov."};
  }
  shield.SetMonitor(run.GetMethod().SpecMonitor(), vocabulary.Labels());
  return shield;
}

NamedPolicy NamedPolicyOf(const Run& run) {
  const ArmSettings& settings = run.Settings();
  const PolicyTable& table = *run.PolicyForEvaluation();
  AgentStates states = run.States();
  states.names.resize(std::min<size_t>(states.names.size(), table.StateCount()));
  NamedPolicy policy{{settings.spec, settings.max_steps, settings.risk},
                     table,
                     std::move(states.names),
                     run.GetMethod().GetVocabulary().alphabet.actions.List(),
                     std::move(states.available)};
  if (run.Parts().rule != nullptr) {
    policy.warnings.emplace_back(
        "this policy ran under a shield, which is not in its file. Without that shield it may "
        "violate more often");
  }
  return policy;
}

std::vector<kernels::ActionSet> AllowedOf(const Run& run) {
  const size_t actions = run.GetMethod().GetVocabulary().ActionCount();
  std::vector<kernels::ActionSet> allowed = run.States().available;
  for (size_t cell = 0; cell < std::min(run.AllowedByState().size(), allowed.size() * actions);
       ++cell) {
    if (run.AllowedByState()[cell] == 0) allowed[cell / actions] &= ~kernels::Only(cell % actions);
  }
  return allowed;
}

void AddWarning(const std::string& warning, Replay& replay) {
  replay.warnings.push_back(warning);
  if (replay.policy) replay.policy->warnings.push_back(warning);
  if (replay.budget_shield) replay.budget_shield->warnings.push_back(warning);
}

// An exported agent carries the result of its validation, and a warning if it failed. A policy
// without its shield is not what was tested.
void AddValidation(const std::string& spec, const Run& run, Replay& replay) {
  const ArmSettings& settings = run.Settings();
  const double upper = replay.record[Metric::kValidatedRisk][0];
  if (std::isnan(upper)) return;
  if (replay.policy && run.Parts().rule == nullptr) {
    replay.policy->validation = {spec, settings.confidence, upper};
  }
  if (upper <= settings.risk) return;
  AddWarning(fmt::format("this run's agent did not pass its validation: the test shows only that "
                         "its risk is at most {:.3g}, and not that it keeps {}",
                         upper, settings.risk),
             replay);
}

}  // namespace

Replay ReplayRun(const Study& study, RunKey key, Completion completion) {
  Replay replay;
  std::optional<TraceRecorder> recorder;
  const auto on_rollout = [&](const Run& run) {
    AgentStateId from;
    run.ForEachStep([&](const AgentStep& step, kernels::ActionSet blocked) {
      recorder->Add(step, replay.traces);
      if (step.kind != AgentStep::kStart) CountVisit(from, blocked, replay);
      from = step.state;
    });
  };
  Batch batch(study, {{study.Setup().IndexOf(key)}}, {.on_rollout = on_rollout});
  const Run& run = batch.RunAt(0);
  const ArmParts& parts = run.Parts();
  const Vocabulary& vocabulary = run.GetMethod().GetVocabulary();
  replay.traces = recorder.emplace(vocabulary).EmptyTraces();
  replay.action_names = vocabulary.alphabet.actions.List();
  batch.Train();
  replay.state_names = run.NamesInLog();
  replay.memory = run.NameMemory();
  replay.state_visits.resize(replay.state_names.size());
  replay.state_blocked.resize(replay.state_names.size() * replay.action_names.size());

  const bool is_table = study.SimulatorOf(key.world) == nullptr;
  if (study.PlayerOf(key) == nullptr && parts.is_q_learner)
    replay.greedy_states = MostFrequentRoute(run.ForEvaluation(0));
  if (parts.has_policy) {
    replay.policy = NamedPolicyOf(run);
    replay.policy->memory = replay.memory;
    replay.policy->sees_labels = run.Settings().sees == Sees::kLabel;
  }
  if (parts.has_budget) replay.budget_shield = BudgetShieldOf(run);
  const bool has_table = parts.rule != nullptr && parts.estimator == nullptr;
  if (has_table) {
    replay.allowed = AllowedOf(run);
    replay.names_in_allowed = run.States().names;
  }
  replay.record = batch.Conclude().front();
  if (has_table && completion == Completion::kSink) replay.allowed = AllowedOf(run);
  if (is_table && study.World(key.world).Source().map)
    PutOnMap(study.World(key.world).Source(), replay);

  if (parts.has_budget && completion == Completion::kSink)
    replay.budget_shield = BudgetShieldOf(run);
  AddValidation(study.SpecOf(key.world), run, replay);
  for (const std::string& warning : replay.record.warnings) AddWarning(warning, replay);
  if (!is_table) {
    for (const std::string& cause : ProbeSimulator(*study.SimulatorOf(key.world))) {
      AddWarning("the simulator: " + cause, replay);
    }
  }
  const Estimator* estimator = run.GetMethod().GetEstimator();
  if (estimator == nullptr) return replay;
  replay.model = estimator->Describe();
  if (!parts.has_budget) replay.shield = ShieldOf(run, *replay.model, completion);
  if (vocabulary.before_episode && estimator->Counts() == nullptr)
    replay.model = WithoutRoot(*replay.model);
  return replay;
}

}  // namespace shieldsmith
