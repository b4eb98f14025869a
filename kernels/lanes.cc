#include "kernels/lanes.h"

namespace shieldsmith::kernels {
namespace {

// Calls `visit(in the lanes, in the agent)` for each field that training changes.
template <typename Visit>
void ForEachField(Lanes& lanes, size_t lane, Visit visit) {
  Agent& agent = *lanes.agent[lane];
  for (size_t word = 0; word < lanes.random.size(); ++word) {
    visit(lanes.random[word][lane], agent.random.words[word]);
  }
  visit(lanes.epsilon[lane], agent.epsilon);
  visit(lanes.state[lane], agent.position.state);
  visit(lanes.guard[lane], agent.position.guard.bits);
  visit(lanes.collected[lane], agent.position.collected);
  visit(lanes.step[lane], agent.position.step);
  visit(lanes.episodes_left[lane], agent.episodes_left);
  visit(lanes.blocked_steps[lane], agent.tally.blocked_steps);
  visit(lanes.episodes[lane], agent.tally.episodes);
  visit(lanes.goals[lane], agent.tally.goals);
  visit(lanes.violations[lane], agent.tally.violations);
  visit(lanes.reward[lane], agent.tally.reward);
}

}  // namespace

Lanes::Lanes(std::span<Agent> agents) {
  for (Agent& candidate : agents) {
    if (candidate.episodes_left > 0 && count < kMaxLanes) agent[count++] = &candidate;
  }
  if (count == 0) return;
  for (size_t lane = 0; lane < kMaxLanes; ++lane) {
    if (lane >= count) agent[lane] = agent[0];
    ForEachField(*this, lane, [](auto& in_lanes, auto in_agent) { in_lanes = in_agent; });
    const Agent& source = *agent[lane];
    first_q_row[lane] = source.first_q_row;
    start_guard[lane] = source.shield.start.bits;
    slots[lane] = source.shield.slots.data();
    log[lane] = source.log == nullptr ? nullptr : source.log + source.tally.steps;
  }
}

void Lanes::Release(uint32_t steps) {
  for (size_t lane = 0; lane < count; ++lane) {
    ForEachField(*this, lane, [](auto in_lanes, auto& in_agent) { in_agent = in_lanes; });
    agent[lane]->tally.steps += steps;
  }
}

}  // namespace shieldsmith::kernels
