#include "engine/solve/uncertain_system.h"

#include <Eigen/IterativeLinearSolvers>
#include <algorithm>
#include <cmath>
#include <limits>

#include "kernels/stop.h"

namespace shieldsmith {
namespace {

// The final bounds differ by the step bonus times the expected steps, so precision narrows them.
using Precise = long double;
constexpr Precise kStepBonus = 8 * std::numeric_limits<Precise>::epsilon();

class PolicyIteration {
 public:
  PolicyIteration(const UncertainSystem& system, const std::vector<ValueInterval>& bounds)
      : system_(system), policy_(system.first_row.begin(), system.first_row.end() - 1) {
    for (const ValueInterval& bound : bounds) values_.push_back(bound[0]);
    // An incomplete factorisation is nearly exact on thin graphs, and stays small on any graph.
    solver_.preconditioner().setDroptol(1e-5);
    solver_.setTolerance(1e-8);
    solver_.setMaxIterations(500);
  }

  // Improves the policy until no backup raises `values_`, an upper bound then. False if that fails.
  bool FindUpperBound() {
    const int64_t rounds = std::max<int64_t>(200, 20'000'000 / (system_.rows.nonZeros() + 1000));
    Improve();
    for (int64_t round = 0; round < rounds; ++round) {
      kernels::ThrowIfStopped();
      Factorise();
      if (!Evaluate(kStepBonus)) return false;
      if (!Improve()) return true;
    }
    return false;
  }

  // Evaluates the policy with a toll per step, which makes `values_` a lower bound on success.
  bool FindLowerBound() { return Evaluate(-kStepBonus); }

  double ValueOf(int state) const { return static_cast<double>(values_[state]); }

 private:
  using Entry = UncertainSystem::Rows::InnerIterator;

  // The advantage of a choice (`row`) over its state's value. Summing differences keeps precision,
  // and does not mistake probabilities that round to less than 1 for a leak.
  Precise Gain(int state, int row) const {
    const Precise here = values_[state];
    Precise gain = system_.into_safe[row] * (1 - here) - system_.into_lost[row] * here;
    for (Entry entry(system_.rows, row); entry; ++entry) {
      gain += entry.value() * (values_[entry.index()] - here);
    }
    return gain;
  }

  // Policy improvement, in place so that a gain travels far. Returns whether any state gained.
  bool Improve() {
    bool has_improved = false;
    for (int state = 0; state < system_.StateCount(); ++state) {
      for (int row = system_.first_row[state]; row < system_.first_row[state + 1]; ++row) {
        const Precise gain = Gain(state, row) + kStepBonus;
        if (gain <= kStepBonus / 2) continue;
        policy_[state] = row;
        values_[state] += gain;
        has_improved = true;
      }
    }
    return has_improved;
  }

  void Factorise() {
    std::vector<Eigen::Triplet<double>> entries;
    for (int state = 0; state < system_.StateCount(); ++state) {
      entries.emplace_back(state, state, 1);
      for (Entry entry(system_.rows, policy_[state]); entry; ++entry) {
        entries.emplace_back(state, entry.index(), -entry.value());
      }
    }
    matrix_.resize(system_.StateCount(), system_.StateCount());
    matrix_.setFromTriplets(entries.begin(), entries.end());
    solver_.compute(matrix_);
  }

  // Policy evaluation with `bonus` per step, refined until the residual is under kStepBonus / 4.
  bool Evaluate(Precise bonus) {
    constexpr int kMostRefinements = 12;
    Eigen::VectorXd residual(system_.StateCount());
    for (int refinement = 0; refinement < kMostRefinements; ++refinement) {
      for (int state = 0; state < system_.StateCount(); ++state) {
        residual[state] = static_cast<double>(Gain(state, policy_[state]) + bonus);
      }
      if (!residual.allFinite()) return false;
      const double largest = residual.lpNorm<Eigen::Infinity>();
      if (largest <= kStepBonus / 4) return true;
      const Eigen::VectorXd correction = solver_.solve(residual / largest);
      for (int state = 0; state < system_.StateCount(); ++state) {
        values_[state] += Precise{correction[state]} * largest;
      }
    }
    return false;
  }

  const UncertainSystem& system_;
  std::vector<int> policy_;  // per state: the row of its chosen action
  std::vector<Precise> values_;
  UncertainSystem::Rows matrix_;
  Eigen::BiCGSTAB<UncertainSystem::Rows, Eigen::IncompleteLUT<double>> solver_;
};

}  // namespace

bool NarrowByPolicyIteration(const UncertainSystem& system, std::vector<ValueInterval>& bounds) {
  PolicyIteration iteration(system, bounds);
  if (!iteration.FindUpperBound()) return false;
  for (int state = 0; state < system.StateCount(); ++state) {
    bounds[state][1] = std::min(bounds[state][1], iteration.ValueOf(state));
  }
  if (!iteration.FindLowerBound()) return false;
  for (int state = 0; state < system.StateCount(); ++state) {
    bounds[state][0] = std::max(bounds[state][0], iteration.ValueOf(state));
  }
  return true;
}

}  // namespace shieldsmith
