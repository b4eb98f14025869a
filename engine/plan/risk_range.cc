#include "engine/plan/risk_range.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kernels/stop.h"

namespace shieldsmith {
namespace {

constexpr double kNormalQuantile = 1.645;  // each end is wrong about one time in twenty

// The Wilson-Hilferty approximation to the quantile of a gamma distribution, `z` standard normal
// deviates from the median.
double GammaQuantile(double mean, double variance, double z) {
  if (mean <= 0) return 0;
  const double spread = std::min(variance / (mean * mean), 1.0) / 9;
  return std::clamp(mean * std::pow(1 - spread + z * std::sqrt(spread), 3), 0.0, 1.0);
}

// How the risk of a policy changes with the chance of each outcome.
struct Influences {
  Influences(const PolicyTable& policy, const EmpiricalMdp& mdp, uint32_t steps);

  std::vector<float> risk_at_start;  // by node
  std::vector<double> return_at_start;
  std::vector<double> of_violation;  // by choice: its expected uses before any violation
  std::vector<double> of_edge;       // those uses, each times the risk that follows the edge
};

Influences::Influences(const PolicyTable& policy, const EmpiricalMdp& mdp, uint32_t steps)
    : of_violation(mdp.problem.graph.ChoiceCount()), of_edge(mdp.problem.graph.EdgeCount()) {
  const kernels::SparseMdp& graph = mdp.problem.graph;
  const std::vector<double>& safe_chance = mdp.problem.safe_probability;
  const auto for_each_choice = [&](uint32_t to_go, auto visit) {
    kernels::ThrowIfStopped();
    for (const uint32_t state : mdp.KnownStates()) {
      const uint32_t node = mdp.node_of_state[state];
      const std::span<const float> chances = policy.At(state, to_go);
      for (const uint32_t choice : graph.Choices(node)) {
        const double chance = chances[mdp.action_of_choice[choice]];
        if (chance > 0) visit(node, choice, chance);
      }
    }
  };

  std::vector risks(steps + 1, std::vector<float>(graph.StateCount()));  // by steps to go
  return_at_start.resize(graph.StateCount());
  std::vector<double> unanswered(graph.StateCount());
  std::vector<double> risk(graph.StateCount());
  for (uint32_t to_go = 1; to_go <= steps; ++to_go) {
    const std::vector later =
        std::exchange(return_at_start, std::vector<double>(graph.StateCount()));
    std::ranges::fill(unanswered, 1);
    std::ranges::fill(risk, 0);
    for_each_choice(to_go, [&](uint32_t node, uint32_t choice, double chance) {
      kernels::ReturnAndRisk value = mdp.problem.gains[choice];
      for (const uint32_t edge : graph.Edges(choice)) {
        value.reward += graph.probability[edge] * later[graph.target[edge]];
        value.risk += safe_chance[edge] * risks[to_go - 1][graph.target[edge]];
      }
      return_at_start[node] += chance * value.reward;
      risk[node] += chance * value.risk;
      unanswered[node] -= chance;
    });
    for (const uint32_t node : graph.States()) {
      constexpr double kRounding = 1e-6;  // of a policy's chances, which are floats
      risks[to_go][node] =
          static_cast<float>(risk[node] + (unanswered[node] > kRounding ? unanswered[node] : 0));
    }
  }

  std::vector<double> now(graph.StateCount());
  std::vector<double> next(graph.StateCount());
  for (const EmpiricalMdp::Start& start : mdp.starts) now[start.node] += start.safe_chance;
  for (uint32_t to_go = steps; to_go > 0; --to_go, std::swap(now, next)) {
    std::ranges::fill(next, 0);
    for_each_choice(to_go, [&](uint32_t node, uint32_t choice, double chance) {
      const double uses = now[node] * chance;
      of_violation[choice] += uses;
      for (const uint32_t edge : graph.Edges(choice)) {
        of_edge[edge] += uses * risks[to_go - 1][graph.target[edge]];
        next[graph.target[edge]] += uses * safe_chance[edge];
      }
    });
  }
  risk_at_start = std::move(risks.back());
}

// The mean and the variance of the influence of one draw's outcome.
struct Draw {
  void Add(double chance, double influence) {
    mean += chance * influence;
    squares += chance * influence * influence;
  }
  double Variance() const { return std::max(squares - mean * mean, 0.0); }

  double mean = 0;
  double squares = 0;
};

}  // namespace

RiskRange::RiskRange(const PolicyTable& policy, const EmpiricalMdp& mdp, const Experience& seen)
    : greatest_weight_(1 / static_cast<double>(seen.Episodes())) {
  const Influences influences(policy, mdp, seen.MaxSteps());
  const auto count = [&](double weight, double violations) {
    counted_.mean += weight * violations;
    counted_.variance += weight * weight * violations;
  };

  Draw first;
  for (const auto& [node, chance, safe_chance] : mdp.starts) {
    return_ += chance * influences.return_at_start[node];
    first.Add(chance - safe_chance, 1);
    first.Add(safe_chance, influences.risk_at_start[node]);
    count(greatest_weight_, (chance - safe_chance) / greatest_weight_);
  }
  charged_ = {first.mean, first.Variance() * greatest_weight_};

  const kernels::SparseMdp& graph = mdp.problem.graph;
  for (const uint32_t state : mdp.KnownStates()) {
    for (const uint32_t choice : graph.Choices(mdp.node_of_state[state])) {
      const Tally& tally = seen.TallyOf(state, mdp.action_of_choice[choice]);
      Draw step;
      step.Add(mdp.problem.gains[choice].risk, influences.of_violation[choice]);
      for (const uint32_t edge : graph.Edges(choice)) {
        step.Add(mdp.problem.safe_probability[edge], influences.of_edge[edge]);
      }
      const auto tries = static_cast<double>(tally.tries);
      charged_.variance += step.Variance() / tries;
      const double weight = influences.of_violation[choice] / tries;
      count(weight, static_cast<double>(tally.violations));
      if (weight <= greatest_weight_) continue;
      greatest_weight_ = weight;
      weakest_ = {state, mdp.action_of_choice[choice]};
    }
  }
}

double RiskRange::Low() const {
  return std::min(GammaQuantile(counted_.mean, counted_.variance, -kNormalQuantile), charged_.mean);
}

double RiskRange::High(double growth) const {
  const double counted = std::min(counted_.mean, charged_.mean);
  const double counted_variance = std::min(counted_.variance, charged_.variance);
  const double added = charged_.mean - counted + greatest_weight_;
  const double added_variance =
      charged_.variance - counted_variance + greatest_weight_ * greatest_weight_;
  return GammaQuantile(counted + added / growth,
                       (counted_variance + added_variance / growth) / growth, kNormalQuantile);
}

}  // namespace shieldsmith
