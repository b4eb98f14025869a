// Plans on the counts for the best return within the risk. docs/planner.md has the method.
#include <algorithm>
#include <optional>

#include "engine/method/registry.h"
#include "engine/plan/careful_planner.h"
#include "engine/plan/hopeful_problem.h"
#include "engine/plan/mixed_policy.h"

namespace shieldsmith {
namespace {

// How many violations exploring may still cost, beyond those that a plan aims at. A grant at the
// start shrinks to nothing, and after that there is only part of the room between aim and risk.
class ExploringCredit {
 public:
  bool IsLeft() const { return credit_ > 0; }
  double Spent() const { return std::max(spent_, 0.0); }

  void Settle(const Experience& seen, bool has_explored) {
    const auto episodes = static_cast<double>(seen.Episodes() - episodes_);
    const auto violations = static_cast<double>(seen.ViolatingEpisodes() - violations_);
    episodes_ = seen.Episodes();
    violations_ = seen.ViolatingEpisodes();

    const double aim = AimOf(seen.Risk(), episodes_);
    credit_ += episodes * (seen.Risk() - aim) / 2;
    const double excess = has_explored ? violations - episodes * aim : 0;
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

bool HasEndedWell(const Experience& seen) {
  const auto ends_well = [](const Successor& next) { return next.is_terminal && !next.violates; };
  bool has = false;
  ForEachTried(seen, [&](uint32_t state, uint32_t action, const Tally& /*tally*/) {
    has |= std::ranges::any_of(seen.SuccessorsOf(state, action), ends_well);
  });
  return has;
}

class Planner final : public Policy {
 public:
  explicit Planner(const PartContext& context)
      : careful_planner_(context.backend, context.settings.risk),
        hopeful_search_(context.backend, context.settings.risk,
                        {.price_step = 2, .tolerance = 0.02}),
        random_(kernels::Random::Stream(context.seed, kPurpose)),
        seeks_goal_(context.patience == kEndlessPatience) {}

  PolicyTable Plan(const Experience& seen) override {
    credit_.Settle(seen, hopeful_.has_value());
    const bool is_affordable =
        work_ <= kWorkAtFirst + kWorkPerEpisode * static_cast<double>(seen.Episodes());
    const uint64_t work_before = Work();
    // Hope is measured by the careful plan, so that one must not fall far behind either.
    if (!careful_ || HasGrownByHalf(careful_->episodes, seen) ||
        (is_affordable && !credit_.IsLeft())) {
      PlanCarefully(seen);
    }
    if (credit_.IsLeft() && (is_affordable || HasGrownByHalf(last_hope_, seen))) {
      PlanHopefully(seen);
    } else if (!credit_.IsLeft() || MostlyViolates(seen)) {
      hopeful_.reset();
    }
    work_ += static_cast<double>(Work() - work_before);
    return hopeful_ ? *hopeful_ : careful_->policy;
  }

  std::optional<PolicyTable> PlanForEvaluation(const Experience& seen) override {
    PlanCarefully(seen);
    return careful_->policy;
  }

 private:
  static constexpr uint64_t kPurpose = UINT64_MAX;  // no other stream of the run has it

  // Work is counted and never timed, so that runs repeat. Over 30,000 episodes this is about two
  // seconds.
  static constexpr double kWorkAtFirst = 3e8;
  static constexpr double kWorkPerEpisode = 1.5e4;

  static bool HasGrownByHalf(uint64_t episodes, const Experience& seen) {
    return 2 * seen.Episodes() > 3 * episodes;
  }

  uint64_t Work() const { return careful_planner_.Work() + hopeful_search_.Work(); }

  void PlanCarefully(const Experience& seen) {
    if (!careful_ || careful_->episodes != seen.Episodes()) careful_ = careful_planner_.Plan(seen);
  }

  void PlanHopefully(const Experience& seen) {
    ReturnScale scale = careful_planner_.Scale();
    scale.IncludeRewards(seen);
    // The goal may lie behind an action that has only ever violated. So until it is found, hope
    // grows.
    seeks_goal_ = seeks_goal_ && !HasEndedWell(seen);
    ReturnScale hoped = scale;
    if (seeks_goal_) hoped.best += scale.Spread() * static_cast<double>(seen.Episodes()) / 500;
    // Where exploring is dear, it cannot look twice at everything.
    const double imagined_tries = 0.3 / (1 + credit_.Spent() / 300);
    const CountedProblem posed = PoseHopefully(seen, hoped, imagined_tries, random_);
    hopeful_ = PolicyOf(hopeful_search_.Search(posed, seen, scale), posed, seen);
    last_hope_ = seen.Episodes();
    violations_at_last_hope_ = seen.ViolatingEpisodes();
  }

  // A plan that is out of date may walk into the same trap in every episode.
  bool MostlyViolates(const Experience& seen) const {
    return 2 * (seen.ViolatingEpisodes() - violations_at_last_hope_) >
           seen.Episodes() - last_hope_ + 1;
  }

  CarefulPlanner careful_planner_;
  PriceSearch hopeful_search_;
  kernels::Random random_;
  bool seeks_goal_;
  ExploringCredit credit_;
  double work_ = 0;  // for training

  std::optional<CarefulPlan> careful_;
  std::optional<PolicyTable> hopeful_;  // while training follows it
  uint64_t last_hope_ = 0;              // in episodes
  uint64_t violations_at_last_hope_ = 0;
};

}  // namespace

void AddPlanner(Registry& registry) {
  AgentEntry entry = EntryOf<Planner>("planner");
  entry.is_arm = false;  // the arm has further settings
  entry.keeps_risk = entry.paces_itself = true;
  entry.bytes_per_state_and_step = 64;
  entry.settings = SettingUses();
  registry.Add(std::move(entry));
}

}  // namespace shieldsmith
