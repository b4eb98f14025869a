#include "engine/sweep/replay.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <utility>

#include "engine/sweep/batch.h"
#include "kernels/evaluation.h"
#include "kernels/step.h"

namespace shieldsmith {
namespace {

// Steps the run's shield along one step of training, and counts the actions that it had blocked.
void CountBlocks(const kernels::QLearner& agent, const AgentStep& step,
                 const kernels::Outcome& outcome, kernels::Position& position, Replay& replay) {
  if (step.kind == AgentStep::kStart) {
    position = StartAt(agent.shield, outcome);
    return;
  }
  const kernels::WorldView& view = agent.world;
  const size_t state = view.AgentState(position.state);
  const kernels::ActionValues<> values(view, agent.QRow(position.state));
  const kernels::ActionSet blocked =
      values.Available() &
      ~values.Narrow(AllowedByShield(agent, position, agent.rules.greedy_share));
  ++replay.state_visits[state];
  for (uint32_t action = 0; action < view.action_count; ++action) {
    replay.state_blocked[state * view.action_count + action] += blocked >> action & 1;
  }
  Spend(agent, step.action, position);
  Advance(view, agent.shield, outcome, position);
}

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

void PutOnMap(const WorldMap& map, uint32_t action_count, Replay& replay) {
  replay.visits.resize(map.cell_count);
  replay.blocked.resize(map.cell_count);
  for (size_t state = 0; state < map.cell_of_state.size(); ++state) {
    const uint32_t cell = map.cell_of_state[state];
    replay.visits[cell] = replay.state_visits[state];
    std::copy_n(&replay.state_blocked[state * action_count],
                std::min<size_t>(action_count, replay.blocked[cell].size()),
                replay.blocked[cell].begin());
  }
  for (const uint32_t state : replay.greedy_states) {
    replay.greedy_route.push_back(map.cell_of_state[state]);
  }
}

Shield ShieldOf(const Run& run, const Mdp& model, const Vocabulary& vocabulary,
                const Monitor& monitor, Completion completion) {
  const ArmSettings& settings = run.Settings();
  const Method& method = run.GetMethod();
  // An exported model of counts already includes the monitor's state, and has labels of its own. It
  // lacks choices only where the episode is over.
  const bool is_of_counts = method.Counts() != nullptr;
  Shield shield;
  shield.options = {settings.spec, settings.horizon, {settings.lambda}, completion};
  shield.model = is_of_counts ? Complete(model, Completion::kSelfLoop)
                              : CompleteEpisodic(model, vocabulary, completion);
  shield.has_memory = !monitor.IsInvariant() && !is_of_counts;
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

BudgetShield BudgetShieldOf(const Run& run, const WorldTables& world, const Monitor& monitor) {
  using enum BudgetShield::Basis;
  const ArmSettings& settings = run.Settings();
  const BudgetShield::Basis basis = !run.Parts().learns_model                           ? kModel
                                    : run.ShieldForEvaluation()->TheBudget()->is_robust ? kCounts
                                                                                        : kEstimate;
  BudgetShield shield{{settings.spec, settings.max_steps, settings.risk, settings.confidence},
                      world.Source().IsMarkov() ? basis : kEstimate,
                      *run.ShieldForEvaluation()->TheBudget(),
                      world.Source().actions};
  std::vector<uint32_t> actions(shield.actions.size());
  std::iota(actions.begin(), actions.end(), 0);
  const PosedProblem posed = run.GetMethod().GetEstimator()->Pose(Completion::kSelfLoop, false);
  for (uint32_t state = 0; state < shield.budget.table.risks.size(); ++state) {
    if (const std::optional<StateAndMemory> meant = posed.meaning_of(state)) {
      shield.states.push_back(
          {state, world.GetVocabulary().StateName(meant->state), meant->memory, actions});
    }
  }
  if (shield.basis == kCounts) {
    shield.assumptions = {"Episodes run in the world of the sweep, whose state is Markov."};
  }
  shield.SetMonitor(monitor, world.GetVocabulary().Labels());
  return shield;
}

NamedPolicy NamedPolicyOf(const Run& run, const World& world) {
  const ArmSettings& settings = run.Settings();
  NamedPolicy policy{{settings.spec, settings.max_steps, settings.risk},
                     *run.PolicyForEvaluation(),
                     world.state_names,
                     world.actions,
                     {}};
  for (uint32_t state = 0; state < world.VisibleStateCount(); ++state) {
    policy.available.push_back(world.ActionsOfAgentState(state));
  }
  if (run.Parts().rule != nullptr) {
    policy.warnings.emplace_back(
        "this policy ran under a shield, which is not in its file. Without that shield it may "
        "violate more often");
  }
  return policy;
}

// An exported agent carries the result of its validation, and a warning if it failed.
void AddValidation(const std::string& spec, const ArmSettings& settings, Replay& replay) {
  const double upper = replay.record[Metric::kValidatedRisk][0];
  if (std::isnan(upper)) return;
  if (replay.policy) replay.policy->validation = {spec, settings.confidence, upper};
  if (upper <= settings.risk) return;
  const std::string warning = fmt::format(
      "this run's agent did not pass its validation: the test shows only that its risk is at most "
      "{:.3g}, and not that it keeps {}",
      upper, settings.risk);
  replay.warnings.push_back(warning);
  if (replay.policy) replay.policy->warnings.push_back(warning);
  if (replay.budget_shield) replay.budget_shield->warnings.push_back(warning);
}

}  // namespace

Replay ReplayRun(const Study& study, RunKey key, Completion completion) {
  const WorldTables& world = study.World(key.world);
  const World& source = world.Source();
  const Monitor& monitor = study.MonitorOf(key.world, key.arm);
  const ArmParts& parts = study.PartsOf(key.arm);
  TraceRecorder recorder(world.GetVocabulary());
  Replay replay;
  replay.traces = recorder.EmptyTraces();
  replay.state_visits.resize(source.VisibleStateCount());
  replay.state_blocked.resize(replay.state_visits.size() * source.ActionCount());
  const auto on_rollout = [&](const Run& run) {
    kernels::Position position;
    ForEachStep(world, monitor, run.Log(),
                [&](const AgentStep& step, const kernels::Outcome& outcome) {
                  recorder.Add(step, replay.traces);
                  CountBlocks(run.InKernel(), step, outcome, position, replay);
                });
  };

  Batch batch(study, {{study.Setup().IndexOf(key)}}, {.on_rollout = on_rollout});
  const Run& run = batch.RunAt(0);
  do {
    batch.Explore();
    batch.Learn();
    batch.Synthesize();
    batch.Evaluate();
  } while (!batch.IsComplete());
  if (parts.is_q_learner) replay.greedy_states = MostFrequentRoute(run.ForEvaluation(0));
  if (parts.has_policy) replay.policy = NamedPolicyOf(run, source);
  if (parts.has_budget) replay.budget_shield = BudgetShieldOf(run, world, monitor);
  replay.record = batch.Conclude().front();
  if (source.map) PutOnMap(*source.map, source.ActionCount(), replay);
  const Estimator* estimator = run.GetMethod().GetEstimator();
  if (estimator != nullptr && parts.has_budget && completion == Completion::kSink) {
    replay.budget_shield = BudgetShieldOf(run, world, monitor);
  }
  AddValidation(study.SpecOf(key.world), run.Settings(), replay);
  if (estimator == nullptr) return replay;

  replay.model = estimator->Describe();
  if (!parts.has_budget) {
    replay.shield = ShieldOf(run, *replay.model, world.GetVocabulary(), monitor, completion);
  }
  if (world.GetVocabulary().before_episode && estimator->Counts() == nullptr) {
    replay.model = WithoutRoot(*replay.model);
  }
  return replay;
}

}  // namespace shieldsmith
