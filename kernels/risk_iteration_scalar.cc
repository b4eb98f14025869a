#include <algorithm>
#include <cassert>
#include <numeric>

#include "kernels/risk_iteration.h"
#include "kernels/stop.h"

namespace shieldsmith::kernels {
namespace {

// `risk_of(choice, risks)` is the expectation of `risks` after a choice that has edges.
template <typename RiskOf>
RiskTable IterateRisks(const SafetyProblem& problem, const RiskQuery& query, RiskOf risk_of) {
  const SparseMdp& graph = problem.graph;
  RiskTable table{.width = query.width, .changing_rows = graph.StateCount()};
  table.row_of_state.resize(graph.StateCount());
  std::iota(table.row_of_state.begin(), table.row_of_state.end(), 0);
  table.risks.assign(problem.violating.begin(), problem.violating.end());
  std::vector<double> later = table.risks;
  std::vector<double> of_choice(graph.ChoiceCount(), kNeverAffordable);
  double growth = 0;
  do {
    std::swap(table.risks, later);
    growth = 0;
    size_t cell = table.costs.size();
    table.costs.resize(cell + size_t{graph.StateCount()} * query.width,
                       kNeverAffordable * kRoundUpToFloat);
    for (const uint32_t state : graph.States()) {
      double least = graph.Choices(state).empty() ? 0 : 1;
      for (const uint32_t choice : graph.Choices(state)) {
        if (!graph.Edges(choice).empty()) of_choice[choice] = risk_of(choice, later);
        least = std::min(least, of_choice[choice]);
      }
      if (graph.Choices(state).empty()) std::fill_n(table.costs.data() + cell, query.width, 0);
      for (uint32_t i = 0; i < std::min(query.width, graph.Choices(state).size()); ++i) {
        const double cost = of_choice[graph.first_choice[state] + i] - least;
        table.costs[cell + i] =
            cost > kRoundingOfCosts ? static_cast<float>(cost * kRoundUpToFloat) : 0;
      }
      cell += query.width;
      if (problem.violating[state] != 0) continue;
      table.risks[state] = least > kNegligibleRisk ? least : 0;
      growth = std::max(growth, table.risks[state] - later[state]);
    }
  } while (!table.EndLayer(query, growth));
  return table;
}

// The worst expected risk of a choice in an interval MDP: the spare probability goes to the
// riskiest successors first. Insertion sort keeps them ordered, as the order hardly changes.
class WorstCase {
 public:
  explicit WorstCase(const IntervalProblem& problem)
      : graph_(problem.least.graph), spare_(graph_.ChoiceCount(), 1) {
    edges_.reserve(graph_.EdgeCount());
    for (uint32_t choice = 0; choice < graph_.ChoiceCount(); ++choice) {
      for (const uint32_t edge : graph_.Edges(choice)) {
        edges_.push_back({graph_.target[edge], graph_.probability[edge], problem.headroom[edge]});
        spare_[choice] -= graph_.probability[edge];
      }
    }
  }

  double operator()(uint32_t choice, const std::vector<double>& risks) {
    Edge* const first = &edges_[graph_.first_edge[choice]];
    Edge* const end = first + graph_.Edges(choice).size();
    for (Edge* next = first + 1; next < end; ++next) {
      for (Edge* edge = next; edge > first && risks[edge->target] > risks[edge[-1].target];
           --edge) {
        std::swap(*edge, edge[-1]);
      }
    }
    double spare = std::max(spare_[choice], 0.0);
    double risk = 0;
    for (const Edge* edge = first; edge < end; ++edge) {
      const double added = std::min(spare, edge->headroom);
      spare -= added;
      risk += (edge->least + added) * risks[edge->target];
    }
    return risk;
  }

 private:
  struct Edge {
    uint32_t target;
    double least;
    double headroom;
  };

  const SparseMdp& graph_;
  std::vector<double> spare_;  // per choice: 1 minus the sum of its lower bounds
  std::vector<Edge> edges_;
};

}  // namespace

// A step never adds more to R than the step before did. So R(t, s) + growth x (remaining steps)
// bounds the risk at longer horizons, also for a shield that reuses this layer's costs.
bool RiskTable::EndLayer(const RiskQuery& query, double growth) {
  assert(layers < query.steps);
  ThrowIfStopped();
  const double still_to_come = (query.steps - ++layers) * growth;
  if (still_to_come > query.tolerance) return false;
  for (double& risk : risks) risk = std::min(risk + still_to_come, 1.0);
  return true;
}

RiskTable SolveRisksScalar(const SafetyProblem& problem, const RiskQuery& query) {
  const SparseMdp& graph = problem.graph;
  return IterateRisks(problem, query, [&](uint32_t choice, const std::vector<double>& risks) {
    double risk = 0;
    for (const uint32_t edge : graph.Edges(choice)) {
      risk += graph.probability[edge] * risks[graph.target[edge]];
    }
    return risk;
  });
}

RiskTable SolveRobustRisks(const IntervalProblem& problem, const RiskQuery& query) {
  assert(problem.headroom.size() == problem.least.graph.EdgeCount());
  return IterateRisks(problem.least, query, WorstCase(problem));
}

}  // namespace shieldsmith::kernels
