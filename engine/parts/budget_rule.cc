// The budget shield: allows the actions whose cost fits the episode's slack. See docs/budget.md.
#include <algorithm>

#include "engine/base/profile.h"
#include "engine/certify/confidence.h"
#include "engine/method/arm_parts.h"

namespace shieldsmith {
namespace {

class BudgetRule final : public ShieldRule {
 public:
  explicit BudgetRule(const PartContext& context) : context_(context) {}

  Masks Build(const Experience& /*seen*/) override { return Estimated(true); }

  std::optional<Masks> Tighten(const Experience& /*seen*/, Use use) override {
    const StepCounts* counts = context_.estimator->Counts();
    if (use == Use::kEvaluation || use == Use::kFrozen || counts == nullptr) {
      return Estimated(false);
    }
    const ArmSettings& settings = context_.settings;
    return Masks{.budget =
                     SolveRobustBudget(PoseIntervals(*counts, settings.confidence),
                                       counts->ActionCount(), settings.risk, settings.max_steps)};
  }

 private:
  Masks Estimated(bool explores) const {
    constexpr double kShareGivenUpForSpeed = 0.01;
    constexpr double kRoomForTask = 1.5;
    const ArmSettings& settings = context_.settings;
    const PosedProblem posed = [&] {
      const Profile::Part part("posing");
      return context_.estimator->Pose(Completion::kSelfLoop, explores);
    }();
    Budget budget = SolveBudget(
        posed.product.problem, posed.starts, context_.vocabulary.ActionCount(), settings.risk,
        settings.max_steps, kShareGivenUpForSpeed * settings.risk, context_.backend.solve_risks);
    if (settings.keep_route && budget.start_slack != 0) {
      const double of_task =
          posed.risk_of_task ? *posed.risk_of_task : context_.estimator->RiskOfTheTask();
      const double extra = std::max(of_task - budget.least_risk, 0.0);
      budget.least_share =
          static_cast<float>(std::min(kRoomForTask * extra / budget.start_slack, 1.0));
    }
    const kernels::SparseMdp& graph = posed.product.problem.graph;
    const uint64_t updates =
        uint64_t{budget.table.layers} * (graph.ChoiceCount() + graph.EdgeCount());
    return {.budget = std::move(budget), .value_updates = updates};
  }

  PartContext context_;
};

}  // namespace

void AddBudgetRule(Registry& registry) {
  RuleEntry entry{{"budget", MakePart<BudgetRule>}};
  entry.reads_estimate = entry.keeps_risk = true;
  entry.uses_seed = false;
  const auto takes_random_steps = [](const ArmSettings& settings) {
    return ArmParts(settings).is_q_learner &&
           std::max(settings.epsilon, settings.epsilon_floor) > 0;
  };
  entry.settings = {{"keep_route"},
                    {"greedy_share"},
                    {"exploring_share", takes_random_steps, "to the Q-learner's random steps"}};
  registry.Add(entry);
}

}  // namespace shieldsmith
