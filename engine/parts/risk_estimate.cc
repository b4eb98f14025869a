#include "engine/parts/risk_estimate.h"

#include <algorithm>
#include <cmath>

#include "engine/route/route_search.h"

namespace shieldsmith {
namespace {

// A retry goes to a blocked action whose violations are plausible for an action of acceptable risk.
// The bar for plausible falls with time, so that every action's turn comes.
constexpr uint64_t kEpisodesPerRetry = 1000;
constexpr double kShareOfRiskForRetries = 0.1;  // each retry may cost one violation
constexpr double kOpenShareOfRisk = 0.3;
constexpr double kPlausible = 0.1;
constexpr double kEpisodesUntilLenience = 30'000;

// After this many episodes without a goal, the optimism bonus grows with their logarithm.
constexpr double kIdleEpisodesUntilBonus = 100;
constexpr double kGrowthOfBonus = 0.3;
constexpr double kIdlenessLeftByAGoal = 0.9;

constexpr double kLagUntilForcing = 1000;
constexpr uint64_t kEpisodesOfForcing = 300;
constexpr uint32_t kMaxForcedRoutes = 8;

// The chance that a Poisson variable with mean `expected` is at least `violations`.
double PoissonTail(double expected, double violations) {
  double below = 0;
  double term = std::exp(-expected);
  for (uint32_t i = 1; i <= violations && term > 0; ++i) {
    below += term;
    term *= expected / i;
  }
  return 1 - below;
}

}  // namespace

void RiskEstimate::NoteEpisode() {
  ++episodes_;
  ++idle_episodes_;
  ++lagging_episodes_;
}

void RiskEstimate::NoteGoal(uint32_t state) {
  idle_episodes_ *= kIdlenessLeftByAGoal;
  lagging_episodes_ = std::max(lagging_episodes_ - 2, 0.0);
  if (std::ranges::count(goals_, state) == 0) goals_.push_back(state);
}

// An agent that still finds new states is not stuck, so no route is forced on it.
void RiskEstimate::NoteNewState() { lagging_episodes_ = 0; }

bool RiskEstimate::NoteViolation(size_t pair) {
  // A forced route may rest on few samples and cannot avoid a danger, so violations end it early.
  const bool ends_forcing =
      ++violations_on_route_ > 1 + task_.risk * kEpisodesOfForcing && !forced_route_.empty();
  if (ends_forcing) forced_route_.clear();
  return bonuses_.erase(pair) > 0 || ends_forcing;
}

void RiskEstimate::Review() {
  const uint64_t since_retry = episodes_ - last_retry_;
  if (since_retry >= kEpisodesPerRetry && task_.leave_out != Remedy::kPardons &&
      kShareOfRiskForRetries * task_.risk * static_cast<double>(since_retry) >= 1) {
    RetryOnePair();
    last_retry_ = episodes_;
  }
  if (!task_.seeks_goal) return;
  const bool is_stuck = idle_episodes_ > kIdleEpisodesUntilBonus;
  if (is_stuck && task_.leave_out != Remedy::kDoubts) {
    AddOptimismAlongRoute(kGrowthOfBonus * std::log(idle_episodes_ / kIdleEpisodesUntilBonus));
  }
  if ((is_stuck || recent_task_risk_ > task_.risk / 10) && episodes_ >= next_task_risk_) {
    recent_task_risk_ = RiskOfTheTask();
    next_task_risk_ = episodes_ + episodes_ / 8;
  }
  if (episodes_ >= end_of_forcing_) forced_route_.clear();
  if (lagging_episodes_ > kLagUntilForcing && forced_routes_ < kMaxForcedRoutes &&
      !goals_.empty() && task_.leave_out != Remedy::kLeads) {
    ForceRoute();
  }
}

void RiskEstimate::RetryOnePair() {
  const double open = kOpenShareOfRisk * task_.risk;
  double best = kPlausible * std::min(1.0, kEpisodesUntilLenience / static_cast<double>(episodes_));
  std::pair<size_t, double> chosen{};
  for (size_t pair = 0; pair < counts_.PairOf(counts_.StateCount(), 0); ++pair) {
    const auto [steps, violations] = counts_.TrialsOf(pair);
    if (violations <= open * steps || OptimismBonus(pair) >= violations) continue;
    const double plausibility = PoissonTail(open * steps, violations);
    if (plausibility <= best) continue;
    best = plausibility;
    chosen = {pair, violations};
  }
  if (chosen.second > 0) bonuses_[chosen.first] = chosen.second;
}

void RiskEstimate::AddOptimismAlongRoute(double amount) {
  const Route route =
      FindRoute(PoseWith([&](size_t) { return amount; }, Outlook::kEmpirical), Targets());
  for (const uint32_t choice : route.choice) {
    if (choice == Route::kNoChoice) continue;
    const size_t pair = counts_.PairOf(StepCounts::kFixedStates, choice);
    if (counts_.TrialsOf(pair).violations > 0 && OptimismBonus(pair) < amount) {
      bonuses_[pair] = amount;
    }
  }
}

// An agent can learn to wait beside a blocked way for a slip that takes it through. If the model
// knows a way within the risk to the goal, or else to untried actions, that takes half an episode
// at most, the shield allows nothing else for a while.
void RiskEstimate::ForceRoute() {
  lagging_episodes_ = 0;
  const double risk_of_a_step = 2 * task_.risk / task_.steps;
  const kernels::SafetyProblem problem = Pose(Outlook::kEmpirical);
  for (const auto& targets : {goals_, std::vector{StepCounts::kUnexplored}}) {
    Route route = FindRoute(problem, targets, kMaxRoutePasses, risk_of_a_step);
    if (MeanOverStarts(route.arrival) < 1 - task_.risk) continue;
    forced_route_ = std::move(route.choice);
    end_of_forcing_ = episodes_ + kEpisodesOfForcing;
    violations_on_route_ = 0;
    ++forced_routes_;
    return;
  }
}

double RiskEstimate::OptimismBonus(size_t pair) const {
  const auto found = bonuses_.find(pair);
  return found != bonuses_.end() ? found->second : 0;
}

std::vector<uint32_t> RiskEstimate::Targets() const {
  return goals_.empty() && task_.seeks_goal ? std::vector{StepCounts::kUnexplored} : goals_;
}

// Builds the MDP with `bonus_of(pair)` subtracted from the square root of each count of violations.
// For a Poisson count, a bonus of z gives a lower confidence bound 2z standard deviations away.
template <typename BonusOf>
kernels::SafetyProblem RiskEstimate::PoseWith(BonusOf bonus_of, Outlook outlook) const {
  const bool is_forced = outlook == Outlook::kOptimistic;
  kernels::SafetyProblem problem{{}, std::vector<uint8_t>(counts_.StateCount())};
  problem.violating[StepCounts::kViolation] = 1;
  kernels::SparseMdp& graph = problem.graph;
  const size_t pairs = counts_.PairOf(counts_.StateCount(), 0);
  graph.Reserve(counts_.StateCount(), pairs, 3 * pairs);
  const auto add_edges = [&](size_t pair) {
    const auto [steps, violations] = counts_.TrialsOf(pair);
    if (steps == 0 && outlook == Outlook::kPessimistic) {
      return graph.AddEdge(StepCounts::kViolation, 1);
    }
    double risk = 0;
    if (violations > 0) {
      const double root = std::max(std::sqrt(violations) - bonus_of(pair), 0.0);
      risk = std::min(root * root / steps, 1.0);
      if (risk > 0) graph.AddEdge(StepCounts::kViolation, risk);
    }
    if (steps == violations && risk < 1) graph.AddEdge(StepCounts::kUnexplored, 1 - risk);
    const double per_step = (1 - risk) / std::max(steps - violations, 1.0);
    for (const auto& [state, count] : counts_.SuccessorsOf(pair)) {
      if (state != StepCounts::kViolation) {
        graph.AddEdge(state, per_step * static_cast<double>(count));
      }
    }
  };
  for (uint32_t state = 0; state < counts_.StateCount(); ++state) {
    const uint32_t only =
        is_forced && state < forced_route_.size() ? forced_route_[state] : Route::kNoChoice;
    for (uint32_t action = 0; action < counts_.ActionCount() && state >= StepCounts::kFixedStates;
         ++action) {
      const size_t pair = counts_.PairOf(state, action);
      const bool is_left_out = only != Route::kNoChoice && only != graph.ChoiceCount();
      if (!counts_.IsMissing(pair) && !is_left_out) add_edges(pair);
      graph.EndChoice();
    }
    graph.EndState();
  }
  return problem;
}

kernels::SafetyProblem RiskEstimate::Pose(Outlook outlook) const {
  return PoseWith(
      [&](size_t pair) { return outlook == Outlook::kOptimistic ? OptimismBonus(pair) : 0; },
      outlook);
}

double RiskEstimate::RiskOfTheTask() const {
  return task_.seeks_goal ? MeanOverStarts(RisksOfSafestWays(Pose(Outlook::kEmpirical), Targets()))
                          : 0;
}

double RiskEstimate::MeanOverStarts(const std::vector<double>& values) const {
  double sum = 0;
  for (const auto& [state, count] : counts_.Starts()) {
    sum += static_cast<double>(count) * values[state];
  }
  return sum / static_cast<double>(std::max<uint64_t>(episodes_, 1));
}

}  // namespace shieldsmith
