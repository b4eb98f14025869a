#include "engine/plan/lagrangian.h"

#include <algorithm>
#include <array>
#include <cassert>
#include <cmath>
#include <utility>

#include "kernels/stop.h"

namespace shieldsmith {
namespace {

class PolicyWriter {
 public:
  PolicyWriter(const EmpiricalMdp& mdp, const Experience& seen)
      : mdp_(mdp),
        graph_(mdp.problem.graph),
        width_(kernels::RowWidth(seen.ActionCount())),
        table_{seen.ActionCount(), graph_.StateCount(), mdp.node_of_state},
        row_of_choice_(graph_.ChoiceCount()) {
    AddRow();
    for (uint32_t action = 0; action < table_.actions; ++action) AddRow()[action] = 1;
    for (uint32_t state = EmpiricalMdp::kFirstKnown; state < table_.columns; ++state) {
      for (const uint32_t choice : graph_.Choices(state)) {
        const uint8_t action = mdp.action_of_choice[choice];
        row_of_choice_[choice] = action == EmpiricalMdp::kSomeUntried ? RowCount() : 1 + action;
        if (action == EmpiricalMdp::kSomeUntried) {
          AddUntriedRow(seen, mdp.state_of_node[state]);
        }
      }
    }
  }

  void Follow(const LagrangianPlan& plan, uint32_t layers) {
    const uint32_t columns = table_.columns;  // a copy, as a store to `rows` might change it
    table_.row_of_cell.resize(size_t{layers} * columns);
    for (uint32_t layer = 0; layer < layers; ++layer) {
      const kernels::OptimalPlans::Choices* choices = ChoicesOf(plan, layer);
      uint32_t* rows = &table_.row_of_cell[size_t{layer} * table_.columns];
      if (layer >= plan.plans->layers) {
        std::copy_n(rows - table_.columns, table_.columns, rows);
        continue;
      }
      for (uint32_t state = EmpiricalMdp::kFirstKnown; state < columns; ++state) {
        rows[state] = row_of_choice_[graph_.first_choice[state] + choices[state][plan.lane]];
      }
    }
  }

  // Mixes the two policies in each state and step by occupancy: each is weighted by its probability
  // of getting there without a violation. Mixing with one fixed weight at every step would give
  // another risk than following one policy for a whole episode.
  void MixIn(const PlanMixture& mix, uint32_t steps) {
    constexpr double kNeverThere = 1e-12;
    const std::array plans{&mix.safe, &*mix.risky};
    std::vector<Occupancy> now(table_.columns);
    std::vector<Occupancy> next(table_.columns);
    for (const auto& [state, unused, chance] : mdp_.starts) {
      now[state] = {chance * (1 - mix.risky_share), chance * mix.risky_share};
    }
    for (uint32_t layer = steps; layer-- > 0; std::swap(now, next)) {
      kernels::ThrowIfStopped();
      const std::array choices{ChoicesOf(*plans[0], layer), ChoicesOf(*plans[1], layer)};
      for (uint32_t state = EmpiricalMdp::kFirstKnown; state < table_.columns; ++state) {
        const Occupancy here = std::exchange(now[state], {});
        const double both = here[0] + here[1];
        if (both < kNeverThere) continue;
        const uint32_t safe = graph_.first_choice[state] + choices[0][state][plans[0]->lane];
        const uint32_t risky = graph_.first_choice[state] + choices[1][state][plans[1]->lane];
        if (safe == risky) {
          Spread(here, safe, next);
          continue;
        }
        Spread({here[0], 0}, safe, next);
        Spread({0, here[1]}, risky, next);
        const std::array rows{row_of_choice_[safe], row_of_choice_[risky]};
        if (rows[0] == rows[1] || here[1] == 0) continue;
        table_.row_of_cell[size_t{layer} * table_.columns + state] = RowCount();
        AddMixedRow(rows, here[1] / both);
      }
    }
  }

  PolicyTable Finish() { return PolicyTable(std::move(table_)); }

 private:
  using Occupancy = std::array<double, 2>;  // under the safe plan, and under the risky one

  void Spread(Occupancy from, uint32_t choice, std::vector<Occupancy>& next) const {
    for (const uint32_t edge : graph_.Edges(choice)) {
      const double chance = mdp_.problem.safe_probability[edge];
      Occupancy& to = next[graph_.target[edge]];
      to = {to[0] + from[0] * chance, to[1] + from[1] * chance};
    }
  }

  const kernels::OptimalPlans::Choices* ChoicesOf(const LagrangianPlan& plan,
                                                  uint32_t layer) const {
    return &plan.plans->choices[size_t{std::min(layer, plan.plans->layers - 1)} * table_.columns];
  }

  uint32_t RowCount() const { return static_cast<uint32_t>(table_.chances.size() / width_); }

  float* AddRow() {
    table_.chances.resize(table_.chances.size() + width_);
    return &table_.chances[table_.chances.size() - width_];
  }

  // Adds the action probabilities for exploring `state`: uniform over its untried actions, with a
  // share for tried ones that never violated. A policy is fixed within an episode, so without that
  // share it could repeat one untried action for the whole episode.
  void AddUntriedRow(const Experience& seen, uint32_t state) {
    constexpr float kTriedShare = 0.3F;
    const kernels::ActionSet untried = mdp_.actions_to_try[mdp_.node_of_state[state]];
    kernels::ActionSet safe = 0;
    for (uint32_t action = 0; action < table_.actions; ++action) {
      const Tally& tally = seen.TallyOf(state, action);
      if (tally.is_available && tally.violations == 0) safe |= kernels::Only(action) & ~untried;
    }
    const float tried_share = safe != 0 ? kTriedShare : 0;
    float* row = AddRow();
    for (const auto& [actions, share] :
         {std::pair(untried, 1 - tried_share), {safe, tried_share}}) {
      for (uint32_t action = 0; action < table_.actions; ++action) {
        if (!kernels::Has(actions, action)) continue;
        row[action] = share / static_cast<float>(kernels::CountActions(actions));
      }
    }
  }

  void AddMixedRow(std::array<uint32_t, 2> rows, double second_share) {
    float* row = AddRow();
    for (size_t action = 0; action < table_.actions; ++action) {
      row[action] =
          static_cast<float>((1 - second_share) * table_.chances[rows[0] * width_ + action] +
                             second_share * table_.chances[rows[1] * width_ + action]);
    }
  }

  const EmpiricalMdp& mdp_;
  const kernels::SparseMdp& graph_;
  size_t width_;
  PolicyTable::Compact table_;
  std::vector<uint32_t> row_of_choice_;
};

}  // namespace

PolicyTable PolicyOf(const PlanMixture& mix, const EmpiricalMdp& mdp, const Experience& seen) {
  assert(mix.safe.plans->values.size() == mdp.problem.graph.StateCount());
  PolicyWriter writer(mdp, seen);
  writer.Follow(mix.safe, mix.risky ? seen.MaxSteps() : mix.safe.plans->layers);
  if (mix.risky) writer.MixIn(mix, seen.MaxSteps());
  return writer.Finish();
}

}  // namespace shieldsmith
