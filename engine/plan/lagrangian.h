// Solves a constrained MDP (the best return within a risk) by Lagrangian relaxation: it searches
// the multiplier on violations, and mixes the two policies on either side of the target risk.
//
//   const EmpiricalMdp mdp = PessimisticMdp(seen, scale);
//   const PolicyTable policy = PolicyOf(solver.Solve(mdp, seen, scale), mdp, seen);
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "engine/method/policy_table.h"
#include "engine/plan/empirical_mdp.h"
#include "kernels/backend.h"

namespace shieldsmith {

// The optimal deterministic policy for one Lagrange multiplier.
struct LagrangianPlan {
  kernels::ReturnAndRisk ValueIn(uint32_t state) const { return plans->values[state][lane]; }

  std::shared_ptr<const kernels::OptimalPlans> plans;
  size_t lane = 0;
  size_t grid_point = 0;  // index into the solver's grid of multipliers
  kernels::ReturnAndRisk value;
};

// The constrained optimum: each episode follows one of two policies with neighbouring multipliers.
// `safe` meets the target risk, and `risky` exceeds it.
struct PlanMixture {
  kernels::ReturnAndRisk Expected() const;

  LagrangianPlan safe;
  std::optional<LagrangianPlan> risky{};
  double risky_share = 0;
};

// The risk to plan for. It lies far enough below `risk` that a validation on `episodes` episodes
// would pass, but not below half of `risk`.
double TargetRisk(double risk, uint64_t episodes);

// Searches a geometric grid for the smallest multiplier whose policy meets the target risk. Each
// search starts at the previous result, so most need one induction. If no policy meets the target,
// the target is raised to just above the least risk that any policy has.
class LagrangianSolver {
 public:
  using GridPoints = std::array<size_t, kernels::kObjectives>;

  struct Precision {
    double multiplier_ratio;  // between neighbouring multipliers of the grid
    double tolerance;         // for stopping early, relative to return range and risk
  };

  LagrangianSolver(const kernels::Backend& backend, double risk, Precision precision);

  PlanMixture Solve(const EmpiricalMdp& mdp, const Experience& seen, const ReturnScale& scale);
  void SetRisk(double risk) { risk_ = risk; }  // at most that of the constructor

  // The work of all searches so far: choices plus edges, times the steps backed up.
  uint64_t Work() const { return work_; }

 private:
  void AddPlans(const GridPoints& points, const EmpiricalMdp& mdp, const Experience& seen,
                const ReturnScale& scale, std::vector<LagrangianPlan>& plans);

  const kernels::Backend& backend_;
  double risk_;
  double tolerance_;
  std::vector<double> multipliers_;  // in units of ReturnScale::Spread
  size_t last_point_ = 0;
  uint64_t work_ = 0;
};

// Converts a mixture into one stochastic policy of the state and the step, with the same risk. In a
// state with no tried action, all its probabilities are 0.
PolicyTable PolicyOf(const PlanMixture& mix, const EmpiricalMdp& mdp, const Experience& seen);

struct PessimisticPlan {
  PolicyTable policy;
  kernels::ReturnAndRisk estimate;
  uint64_t episodes;  // how many episodes the counts had
};

// Solves the pessimistic model. This plan is what the arm `planner` is evaluated with, and what
// `shieldsmith plan` makes from a log.
class PessimisticPlanner {
 public:
  PessimisticPlanner(const kernels::Backend& backend, double risk);

  PessimisticPlan Plan(const Experience& seen, double luck = 0);  // as in PessimisticMdp
  void SetRisk(double risk) { solver_.SetRisk(risk); }

  // The range of returns that the last call of Plan found.
  const ReturnScale& Scale() const { return scale_; }
  uint64_t Work() const { return solver_.Work(); }

 private:
  LagrangianSolver solver_;
  ReturnScale scale_;
};

}  // namespace shieldsmith
