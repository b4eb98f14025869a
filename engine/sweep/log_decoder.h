// The kernels log one outcome for each step. This turns such a log back into the agent's steps:
//
//   DecodeLog(world, monitor, log, [](const AgentStep& step, const kernels::Outcome&) { ... });
#pragma once

#include <span>

#include "engine/method/method.h"
#include "engine/world/world_tables.h"

namespace shieldsmith {

inline OutcomeId OutcomeOf(kernels::LoggedStep step) { return OutcomeId(step.OutcomeIndex()); }

// Follows one episode at a time, for the verdict and for the bonuses that are spent.
class LogDecoder {
 public:
  LogDecoder(const WorldTables& world, const Monitor& monitor) : world_(world), monitor_(monitor) {}

  AgentStep Start(OutcomeId start) {
    collected_ = 0;
    return Judged(world_.StepOf(start));
  }

  AgentStep Step(kernels::LoggedStep logged) {
    AgentStep step = world_.StepOf(OutcomeOf(logged));
    if (logged.IsLast()) step.kind = AgentStep::kLast;
    if (HasCollected(logged)) step.reward = world_.UsualReward();
    collected_ |= BonusOf(logged);
    return Judged(step);
  }

  bool HasCollected(kernels::LoggedStep logged) const {
    return (collected_ & BonusOf(logged)) != 0;
  }

 private:
  uint32_t BonusOf(kernels::LoggedStep logged) const {
    return world_.OutcomeAt(OutcomeOf(logged)).BonusBit();
  }

  AgentStep Judged(AgentStep step) {
    AddVerdict(step, monitor_, monitor_state_);
    monitor_state_ = step.monitor_state;
    return step;
  }

  const WorldTables& world_;
  const Monitor& monitor_;
  MonitorStateId monitor_state_;
  uint32_t collected_ = 0;  // a bit for each bonus
};

// `log` holds whole episodes. Each begins with a call of `visit` for its start.
template <typename Visit>
void DecodeLog(const WorldTables& world, const Monitor& monitor,
               std::span<const kernels::LoggedStep> log, Visit visit) {
  assert(log.empty() || log.back().IsLast());
  LogDecoder decoder(world, monitor);
  bool is_first = true;
  for (const kernels::LoggedStep logged : log) {
    if (is_first) {
      const OutcomeId start = world.StartBefore(OutcomeOf(logged));
      visit(decoder.Start(start), world.OutcomeAt(start));
    }
    visit(decoder.Step(logged), world.OutcomeAt(OutcomeOf(logged)));
    is_first = logged.IsLast();
  }
}

}  // namespace shieldsmith
