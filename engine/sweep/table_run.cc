#include "engine/sweep/table_run.h"

#include <algorithm>
#include <utility>

#include "engine/base/stopwatch.h"
#include "engine/base/text.h"
#include "engine/sweep/plain_episodes.h"
#include "kernels/step.h"

namespace shieldsmith {
namespace {

uint64_t PatienceIn(const WorldTables& world) {
  const bool ends_in_goal =
      std::ranges::any_of(world.GetVocabulary().observations,
                          [](const Observation& seen) { return seen.is_final && seen.is_goal; });
  return ends_in_goal ? kEndlessPatience : kNoPatience;
}

}  // namespace

TableRun::TableRun(const Study& study, size_t index, std::span<float> q_table, size_t first_q,
                   const RunOptions& options)
    : Run(study, index, {"arm " + Quoted(study.Setup().arms[study.Setup().KeyOf(index).arm].name)},
          options),
      world_(study.World(key_.world)),
      monitor_(study.MonitorOf(key_.world, key_.arm)),
      has_own_spec_(settings_.spec != study.SpecOf(key_.world)),
      method_(WithOrigin(origin_,
                         [&] {
                           return Method({.settings = settings_,
                                          .vocabulary = world_.GetVocabulary(),
                                          .monitor = monitor_,
                                          .backend = options.backend,
                                          .seed = experiment_.seeds[key_.seed],
                                          .patience = PatienceIn(world_),
                                          .states = world_.Source().VisibleStateCount(),
                                          .world = &world_},
                                         experiment_.episodes);
                         })),
      feeder_(world_, monitor_, options.takes_shortcuts) {
  Attach(method_);
  if (options.keeps_log || has_own_spec_ || Parts().learns) {
    // NOLINTNEXTLINE(*-c-arrays)
    log_ = std::make_unique_for_overwrite<kernels::LoggedStep[]>(kMaxRolloutSteps);
  }
  if (Parts().reads_experience) PrepareExperience();
  closed_.GrowTo(world_.TileCount());
  world_.FillQTable(q_table.subspan(first_q), static_cast<float>(settings_.q_init));
  learner_.world = world_.View();
  learner_.q_table = q_table.data();
  learner_.first_q = first_q;
  learner_.log = log_.get();
  learner_.position = kernels::StartEpisode(learner_.world, learner_.shield, learner_.random);
}

// A table's states and actions are known before the first episode.
void TableRun::PrepareExperience() {
  Experience& experience = method_.GetExperience();
  experience.GrowTo(world_.Source().VisibleStateCount());
  for (uint32_t state = 0; state < experience.StateCount(); ++state) {
    const kernels::ActionSet available = world_.Source().ActionsOfAgentState(state);
    for (uint32_t action = 0; action < experience.ActionCount(); ++action) {
      experience.SetAvailable(state, action, kernels::Has(available, action));
    }
  }
}

void TableRun::PlayRollout() {
  WithOrigin(origin_, [&] { TrainPlainly(*method_.GetAgent(), world_, learner_); });
}

uint32_t TableRun::CountSpecViolations() const {
  if (!has_own_spec_) return learner_.tally.violations;
  bool has_violated = false;
  uint32_t violations = 0;
  DecodeLog(world_, monitor_, Log(), [&](const AgentStep& step, const kernels::Outcome&) {
    has_violated |= step.violates;
    if (step.kind == AgentStep::kLast) violations += std::exchange(has_violated, false) ? 1 : 0;
  });
  return violations;
}

void TableRun::CountActions() {
  size_t from = 0;
  bool has_violated = false;
  DecodeLog(world_, monitor_, Log(), [&](const AgentStep& step, const kernels::Outcome& outcome) {
    const bool violates = (outcome.Events() & kernels::kViolation) != 0;
    const bool is_start = step.kind == AgentStep::kStart;
    if (!is_start) {
      counts_.Add(from * learner_.world.action_count + step.action, violates && !has_violated);
    }
    has_violated = violates || (has_violated && !is_start);
    from = step.state;
  });
}

void TableRun::CloseViolatingActions() {
  size_t first = Log().size() - 1;
  while (first > 0 && !Log()[first - 1].IsLast()) --first;
  AgentStateId from;
  DecodeLog(world_, monitor_, Log().subspan(first),
            [&](const AgentStep& step, const kernels::Outcome& outcome) {
              if (step.kind != AgentStep::kStart && (outcome.Events() & kernels::kViolation) != 0) {
                closed_.Close(from, step.action);
              }
              from = step.state;
            });
}

void TableRun::Learn(uint32_t iteration) {
  const CpuStopwatch watch;
  feeder_.Flush(method_);
  if (Parts().estimator != nullptr) record_[Metric::kSecondsLearn][iteration] += watch.Seconds();
  Run::Learn(iteration);
}

void TableRun::InstallShield(Use use, std::optional<Masks> masks) {
  evaluation_shield_.reset();
  if (!masks) return;
  const Tabulator tabulator(world_.GetPerception(), monitor_);
  const std::shared_ptr<ShieldTable> outdated =
      std::exchange(use == Use::kEvaluation ? evaluation_shield_ : shield_,
                    std::make_shared<ShieldTable>(method_.Compile(std::move(*masks), tabulator)));
  if (outdated.use_count() == 1) outdated->Recycle();
  if (use != Use::kEvaluation) PutUnder(*shield_, learner_);
}

bool TableRun::ShareShieldOf(const Run& other) {
  if (options_.keeps_log || key_.world != other.Key().world || key_.arm != other.Key().arm) {
    return false;
  }
  const std::shared_ptr<ShieldTable>& shield = static_cast<const TableRun&>(other).shield_;
  if (!shield || Parts().rule->uses_seed || !Parts().is_q_learner) return false;
  shield_ = shield;
  method_.TakeAsSolved();
  PutUnder(*shield_, learner_);
  return true;
}

// Between rollouts the agent stands at the start that it has drawn, and the new shield meets it
// there.
void TableRun::PutUnder(const ShieldTable& shield, kernels::QLearner& learner) const {
  learner.shield = shield.View();
  if (const auto& budget = shield.TheBudget()) {
    learner.rules.greedy_share = std::max<float>(settings_.greedy_share, budget->least_share);
    learner.rules.exploring_share = std::max<float>(settings_.exploring_share, budget->least_share);
  }
  const OutcomeId start = world_.StartIn(TableStateId(learner.position.state));
  learner.position = kernels::StartAt(learner.shield, world_.OutcomeAt(start));
}

const Budget* TableRun::BudgetFor(Use use) const {
  const auto& shield = use == Use::kEvaluation && evaluation_shield_ ? evaluation_shield_ : shield_;
  return shield && shield->TheBudget() ? &*shield->TheBudget() : nullptr;
}

kernels::QLearner TableRun::ForEvaluation(uint32_t round) const {
  kernels::QLearner agent = Run::ForEvaluation(round);
  if (evaluation_shield_) PutUnder(*evaluation_shield_, agent);
  return agent;
}

kernels::EvaluationTally TableRun::Evaluate(uint32_t round, uint32_t episodes) {
  return WithOrigin(origin_, [&] {
    return EvaluatePlainly(*method_.GetAgent(), world_, ForEvaluation(round), episodes);
  });
}

// The log does not tell what was blocked, so the shield is stepped along it again.
void TableRun::ForEachStep(const StepVisitor& visit) const {
  kernels::Position position;
  DecodeLog(world_, monitor_, Log(), [&](const AgentStep& step, const kernels::Outcome& outcome) {
    if (step.kind == AgentStep::kStart) {
      position = StartAt(learner_.shield, outcome);
      return visit(step, 0);
    }
    const kernels::ActionValues<> values(learner_.world, learner_.QRow(position.state));
    const kernels::ActionSet allowed =
        values.Narrow(AllowedByShield(learner_, position, learner_.rules.greedy_share));
    visit(step, values.Available() & ~allowed);
    Spend(learner_, step.action, position);
    Advance(learner_.world, learner_.shield, outcome, position);
  });
}

AgentStates TableRun::States() const {
  AgentStates states{world_.Source().state_names, {}};
  for (uint32_t state = 0; state < states.names.size(); ++state) {
    states.available.push_back(world_.Source().ActionsOfAgentState(state));
  }
  return states;
}

}  // namespace shieldsmith
