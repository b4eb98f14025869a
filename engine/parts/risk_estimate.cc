#include "engine/parts/risk_estimate.h"

#include <algorithm>
#include <cmath>

#include "engine/route/route_plan.h"

namespace shieldsmith {
namespace {

// A pardon goes to an action that is closed, but whose record is plausible for one that should be
// open. What counts as plausible falls with time, so each action's turn comes.
constexpr uint64_t kEpisodesPerPardon = 1000;
constexpr double kShareOfRiskForPardons = 0.1;  // as each costs one violation
constexpr double kOpenShareOfRisk = 0.3;
constexpr double kPlausible = 0.1;
constexpr double kEpisodesUntilLenience = 30'000;

// After this many episodes without a goal, doubt grows with their logarithm.
constexpr double kIdleEpisodesUntilDoubt = 100;
constexpr double kGrowthOfDoubt = 0.3;
constexpr double kIdlenessLeftByAGoal = 0.9;

constexpr double kLagUntilLead = 1000;
constexpr uint64_t kEpisodesOfALead = 300;
constexpr uint32_t kMaxLeads = 8;

// The chance of `violations` or more where `expected` are to be expected.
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

// An agent that still finds new ground needs no lead.
void RiskEstimate::NoteNewState() { lagging_episodes_ = 0; }

bool RiskEstimate::NoteViolation(size_t pair) {
  // A lead may rest on few samples, and under it the shield cannot avoid what it learns.
  const bool ends_lead =
      ++violations_in_lead_ > 1 + task_.risk * kEpisodesOfALead && !lead_.empty();
  if (ends_lead) lead_.clear();
  return doubts_.erase(pair) > 0 || ends_lead;
}

void RiskEstimate::Review() {
  const uint64_t since_pardon = episodes_ - last_pardon_;
  if (since_pardon >= kEpisodesPerPardon && task_.leave_out != Remedy::kPardons &&
      kShareOfRiskForPardons * task_.risk * static_cast<double>(since_pardon) >= 1) {
    PardonOnePair();
    last_pardon_ = episodes_;
  }
  if (!task_.seeks_goal) return;
  const bool is_stuck = idle_episodes_ > kIdleEpisodesUntilDoubt;
  if (is_stuck && task_.leave_out != Remedy::kDoubts) {
    DoubtAlongRoute(kGrowthOfDoubt * std::log(idle_episodes_ / kIdleEpisodesUntilDoubt));
  }
  if ((is_stuck || surveyed_risk_ > task_.risk / 10) && episodes_ >= next_survey_) {
    surveyed_risk_ = RiskOfTheTask();
    next_survey_ = episodes_ + episodes_ / 8;
  }
  if (episodes_ >= end_of_lead_) lead_.clear();
  if (lagging_episodes_ > kLagUntilLead && leads_ < kMaxLeads && !goals_.empty() &&
      task_.leave_out != Remedy::kLeads) {
    LeadTheWay();
  }
}

void RiskEstimate::PardonOnePair() {
  const double open = kOpenShareOfRisk * task_.risk;
  double best = kPlausible * std::min(1.0, kEpisodesUntilLenience / static_cast<double>(episodes_));
  std::pair<size_t, double> chosen{};
  for (size_t pair = 0; pair < counts_.PairOf(counts_.StateCount(), 0); ++pair) {
    const auto [steps, violations] = counts_.TrialsOf(pair);
    if (violations <= open * steps || DoubtAbout(pair) >= violations) continue;
    const double plausibility = PoissonTail(open * steps, violations);
    if (plausibility <= best) continue;
    best = plausibility;
    chosen = {pair, violations};
  }
  if (chosen.second > 0) doubts_[chosen.first] = chosen.second;
}

void RiskEstimate::DoubtAlongRoute(double amount) {
  const RoutePlan plan =
      PlanRoute(PoseWith([&](size_t) { return amount; }, Outlook::kAsSeen), Targets());
  for (const uint32_t choice : plan.choice) {
    if (choice == RoutePlan::kNoChoice) continue;
    const size_t pair = counts_.PairOf(StepCounts::kFixedStates, choice);
    if (counts_.TrialsOf(pair).violations > 0 && DoubtAbout(pair) < amount) doubts_[pair] = amount;
  }
}

// An agent can learn to wait beside a closed way for a slip that takes it through. If the model
// knows an open way to the goal, or else to untried actions, that takes half an episode at most,
// the shield allows nothing else for a while.
void RiskEstimate::LeadTheWay() {
  lagging_episodes_ = 0;
  const double risk_of_a_step = 2 * task_.risk / task_.steps;
  const kernels::SafetyProblem problem = Pose(Outlook::kAsSeen);
  for (const auto& targets : {goals_, std::vector{StepCounts::kUnexplored}}) {
    RoutePlan plan = PlanRoute(problem, targets, kMaxRoutePasses, risk_of_a_step);
    if (MeanOverStarts(plan.arrival) < 1 - task_.risk) continue;
    lead_ = std::move(plan.choice);
    end_of_lead_ = episodes_ + kEpisodesOfALead;
    violations_in_lead_ = 0;
    ++leads_;
    return;
  }
}

double RiskEstimate::DoubtAbout(size_t pair) const {
  const auto found = doubts_.find(pair);
  return found != doubts_.end() ? found->second : 0;
}

std::vector<uint32_t> RiskEstimate::Targets() const {
  return goals_.empty() && task_.seeks_goal ? std::vector{StepCounts::kUnexplored} : goals_;
}

// `doubt_of(pair)` is subtracted from the root of the number of violations. So a doubt
// of z gives a lower bound 2z standard deviations away.
template <typename DoubtOf>
kernels::SafetyProblem RiskEstimate::PoseWith(DoubtOf doubt_of, Outlook outlook) const {
  const bool leads = outlook == Outlook::kHopeful;
  kernels::SafetyProblem problem{{}, std::vector<uint8_t>(counts_.StateCount())};
  problem.violating[StepCounts::kViolation] = 1;
  kernels::SparseMdp& graph = problem.graph;
  const size_t pairs = counts_.PairOf(counts_.StateCount(), 0);
  graph.Reserve(counts_.StateCount(), pairs, 3 * pairs);
  const auto add_edges = [&](size_t pair) {
    const auto [steps, violations] = counts_.TrialsOf(pair);
    if (steps == 0 && outlook == Outlook::kCautious) {
      return graph.AddEdge(StepCounts::kViolation, 1);
    }
    double risk = 0;
    if (violations > 0) {
      const double root = std::max(std::sqrt(violations) - doubt_of(pair), 0.0);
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
    const uint32_t only = leads && state < lead_.size() ? lead_[state] : RoutePlan::kNoChoice;
    for (uint32_t action = 0; action < counts_.ActionCount() && state >= StepCounts::kFixedStates;
         ++action) {
      const size_t pair = counts_.PairOf(state, action);
      const bool is_left_out = only != RoutePlan::kNoChoice && only != graph.ChoiceCount();
      if (!counts_.IsMissing(pair) && !is_left_out) add_edges(pair);
      graph.EndChoice();
    }
    graph.EndState();
  }
  return problem;
}

kernels::SafetyProblem RiskEstimate::Pose(Outlook outlook) const {
  return PoseWith([&](size_t pair) { return outlook == Outlook::kHopeful ? DoubtAbout(pair) : 0; },
                  outlook);
}

double RiskEstimate::RiskOfTheTask() const {
  return task_.seeks_goal ? MeanOverStarts(RisksOfSafestWays(Pose(Outlook::kAsSeen), Targets()))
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
