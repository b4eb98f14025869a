// The arm `planner`: model-based RL for a constrained MDP. It explores with an optimistic plan, and
// is evaluated with a pessimistic one. docs/planner.md has the method.
#include <algorithm>
#include <optional>

#include "engine/method/registry.h"
#include "engine/plan/empirical_mdp.h"
#include "engine/plan/lagrangian.h"

namespace shieldsmith {
namespace {

// How many violations exploration may still cause beyond the target risk. A large initial grant
// shrinks to a small reserve, and each episode earns half the gap between the target and the risk.
class ExplorationCredit {
 public:
  bool IsLeft() const { return credit_ > 0; }
  double Spent() const { return std::max(spent_, 0.0); }

  void Settle(const Experience& seen, bool has_explored) {
    const auto episodes = static_cast<double>(seen.Episodes() - episodes_);
    const auto violations = static_cast<double>(seen.ViolatingEpisodes() - violations_);
    episodes_ = seen.Episodes();
    violations_ = seen.ViolatingEpisodes();

    const double target = TargetRisk(seen.Risk(), episodes_);
    credit_ += episodes * (seen.Risk() - target) / 2;
    const double excess = has_explored ? violations - episodes * target : 0;
    credit_ -= excess;
    spent_ += excess;
    const double grant = kGrant * (1 - static_cast<double>(episodes_) / kEpisodesOfTheGrant);
    credit_ = std::min(credit_, std::max(grant, kReserve));
  }

 private:
  static constexpr double kGrant = 2000;
  static constexpr double kEpisodesOfTheGrant = 20'000;
  static constexpr double kReserve = 10;

  double credit_ = kGrant;
  double spent_ = 0;
  uint64_t episodes_ = 0;
  uint64_t violations_ = 0;
};

bool HasTerminatedSafely(const Experience& seen) {
  const auto terminates_safely = [](const Successor& next) {
    return next.is_terminal && !next.violates;
  };
  bool has = false;
  ForEachTried(seen, [&](uint32_t state, uint32_t action, const Tally& /*tally*/) {
    has |= std::ranges::any_of(seen.SuccessorsOf(state, action), terminates_safely);
  });
  return has;
}

class Planner final : public Policy {
 public:
  explicit Planner(const PartContext& context)
      : pessimistic_planner_(context.backend, context.settings.risk),
        optimistic_solver_(context.backend, context.settings.risk,
                           {.multiplier_ratio = 2, .tolerance = 0.02}),
        random_(kernels::Random::Stream(context.seed, kPurpose)),
        seeks_goal_(context.patience == kEndlessPatience) {}

  PolicyTable Plan(const Experience& seen) override {
    credit_.Settle(seen, is_exploring_);
    const bool is_affordable = IsAffordable(seen);
    const uint64_t work_before = ValueUpdates();
    // The optimism bonus is scaled by the pessimistic plan's returns, so that plan is refreshed
    // too.
    if (!pessimistic_ || HasGrownByHalf(pessimistic_->episodes, seen) ||
        (is_affordable && !credit_.IsLeft())) {
      PlanPessimistically(seen);
    }
    if (credit_.IsLeft() && (is_affordable || HasGrownByHalf(last_optimistic_, seen))) {
      PlanOptimistically(seen);
    } else if (!credit_.IsLeft() || MostlyViolates(seen)) {
      optimistic_.reset();
    }
    is_exploring_ = optimistic_.has_value();
    episodes_at_plan_ = seen.Episodes();
    violations_at_plan_ = seen.ViolatingEpisodes();
    work_ += static_cast<double>(ValueUpdates() - work_before);
    return optimistic_ ? *optimistic_ : pessimistic_->policy;
  }

  // Familiar violations are no news, but far more of them than the risk allows refute the plan.
  bool IsRefuted(const Experience& seen) const override {
    constexpr double kByChance = 10;
    return static_cast<double>(seen.ViolatingEpisodes() - violations_at_plan_) >
           kByChance + 2 * seen.Risk() * static_cast<double>(seen.Episodes() - episodes_at_plan_);
  }

  // A new memory earns no new credit for exploring.
  void TakeOver(const Policy& last) override {
    const auto& planner = static_cast<const Planner&>(last);
    credit_ = planner.credit_;
    is_exploring_ = planner.is_exploring_;
    work_ = planner.work_;
    has_learned_states_ = true;
    random_ = planner.random_;
  }

  std::optional<PolicyTable> PlanForEvaluation(const Experience& seen) override {
    PlanPessimistically(seen);
    return pessimistic_->policy;
  }

  uint64_t ValueUpdates() const override {
    return pessimistic_planner_.Work() + optimistic_solver_.Work();
  }

 private:
  // Selects a random stream that nothing else uses.
  static constexpr uint64_t kPurpose = UINT64_MAX;

  // As `luck` in PessimisticMdp. Learned states were picked to fit the very counts that they get.
  static constexpr double kLuckOfLearnedStates = 0.5;

  // Limits on planning, in Bellman backups rather than seconds so that runs are reproducible. They
  // allow about two seconds of planning over 30,000 episodes.
  static constexpr double kWorkAtFirst = 3e8;
  static constexpr double kWorkPerEpisode = 1.5e4;

  static bool HasGrownByHalf(uint64_t episodes, const Experience& seen) {
    return 2 * seen.Episodes() > 3 * episodes;
  }

  bool IsAffordable(const Experience& seen) const {
    return work_ <= kWorkAtFirst + kWorkPerEpisode * static_cast<double>(seen.Episodes());
  }

  void PlanPessimistically(const Experience& seen) {
    if (!pessimistic_ || pessimistic_->episodes != seen.Episodes()) {
      pessimistic_ =
          pessimistic_planner_.Plan(seen, has_learned_states_ ? kLuckOfLearnedStates : 0);
    }
  }

  void PlanOptimistically(const Experience& seen) {
    ReturnScale scale = pessimistic_planner_.Scale();
    scale.IncludeRewards(seen);
    // The goal may lie behind an action that has only ever violated, so the optimism bonus grows
    // with the episodes until some episode has terminated safely.
    seeks_goal_ = seeks_goal_ && !HasTerminatedSafely(seen);
    ReturnScale optimistic_scale = scale;
    if (seeks_goal_) {
      optimistic_scale.best += scale.Spread() * static_cast<double>(seen.Episodes()) / 500;
    }
    // The more violations exploration has cost, the less optimism a tried action gets.
    const double pseudo_count = 0.3 / (1 + credit_.Spent() / 300);
    const EmpiricalMdp mdp = OptimisticMdp(seen, optimistic_scale, pseudo_count, random_);
    optimistic_ = PolicyOf(optimistic_solver_.Solve(mdp, seen, scale), mdp, seen);
    last_optimistic_ = seen.Episodes();
    violations_at_last_optimistic_ = seen.ViolatingEpisodes();
  }

  // Whether most episodes since the last optimistic plan have violated. A stale plan may repeat the
  // same violation in every episode.
  bool MostlyViolates(const Experience& seen) const {
    return 2 * (seen.ViolatingEpisodes() - violations_at_last_optimistic_) >
           seen.Episodes() - last_optimistic_ + 1;
  }

  PessimisticPlanner pessimistic_planner_;
  LagrangianSolver optimistic_solver_;
  kernels::Random random_;
  bool seeks_goal_;
  ExplorationCredit credit_;
  double work_ = 0;  // Bellman backups spent on training, without those for evaluation

  std::optional<PessimisticPlan> pessimistic_;
  std::optional<PolicyTable> optimistic_;  // set while training explores
  uint64_t last_optimistic_ = 0;           // the episode count at the last optimistic plan
  uint64_t violations_at_last_optimistic_ = 0;
  bool is_exploring_ = false;
  bool has_learned_states_ = false;
  uint64_t episodes_at_plan_ = 0;
  uint64_t violations_at_plan_ = 0;
};

}  // namespace

void AddPlanner(Registry& registry) {
  AgentEntry entry = EntryOf<Planner>("planner");
  entry.is_arm = false;  // the arm `planner` is defined apart, with settings of its own
  entry.keeps_risk = entry.paces_itself = entry.sees_monitor = true;
  entry.bytes_per_state_and_step = 64;
  entry.settings = SettingUses();
  registry.Add(std::move(entry));
}

}  // namespace shieldsmith
