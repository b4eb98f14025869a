#include "engine/world/world.h"

#include <algorithm>

#include "engine/mdp/mdp.h"

namespace shieldsmith {

uint32_t World::BonusCount() const {
  return effects.empty() ? 0 : std::ranges::max(effects, {}, &Effect::bonus).bonus;
}

kernels::ActionSet World::ActionsOf(uint32_t state) const {
  kernels::ActionSet available = 0;
  for (const uint32_t choice : graph.Choices(state)) {
    available |= kernels::Only(choice_action[choice]);
  }
  return available;
}

std::vector<bool> World::GoalLabels() const {
  std::vector<bool> is_goal;
  for (const std::string& label : labels) {
    is_goal.push_back(std::ranges::count(PropositionsOf(label), kGoalProposition) > 0);
  }
  return is_goal;
}

bool World::HasGoal() const {
  const std::vector<bool> is_goal = GoalLabels();
  return std::find(is_goal.begin(), is_goal.end(), true) != is_goal.end();
}

std::optional<uint32_t> World::FewestStepsToGoal() const {
  constexpr uint32_t kUnreached = UINT32_MAX;
  const std::vector<bool> is_goal = GoalLabels();
  std::vector<uint32_t> steps(StateCount(), kUnreached);
  std::vector<uint32_t> queue;
  for (const Start& start : starts) {
    if (is_goal[start.label]) return 0;
    steps[start.state] = 0;
    queue.push_back(start.state);
  }
  for (size_t next = 0; next < queue.size(); ++next) {
    const uint32_t state = queue[next];
    for (const uint32_t edge : graph.EdgesOfState(state)) {
      if (is_goal[effects[edge].label]) return steps[state] + 1;
      const uint32_t target = graph.target[edge];
      if (effects[edge].is_terminal || steps[target] != kUnreached) continue;
      steps[target] = steps[state] + 1;
      queue.push_back(target);
    }
  }
  return std::nullopt;
}

}  // namespace shieldsmith
