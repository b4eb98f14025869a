#include "engine/plan/mixed_policy.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "kernels/stop.h"

namespace shieldsmith {
namespace {

class PolicyWriter {
 public:
  PolicyWriter(const CountedProblem& posed, const Experience& seen)
      : posed_(posed),
        graph_(posed.problem.graph),
        width_(kernels::RowWidth(seen.ActionCount())),
        table_{seen.ActionCount(), graph_.StateCount(), posed.posed_of_state},
        row_of_choice_(graph_.ChoiceCount()) {
    AddRow();
    for (uint32_t action = 0; action < table_.actions; ++action) AddRow()[action] = 1;
    for (uint32_t state = CountedProblem::kFirstKnown; state < table_.columns; ++state) {
      for (const uint32_t choice : graph_.Choices(state)) {
        const uint8_t action = posed.action_of_choice[choice];
        row_of_choice_[choice] = action == CountedProblem::kSomeUntried ? RowCount() : 1 + action;
        if (action == CountedProblem::kSomeUntried) {
          AddUntriedRow(seen, posed.state_of_posed[state]);
        }
      }
    }
  }

  void Follow(const PricedPlan& plan, uint32_t layers) {
    table_.row_of_cell.resize(size_t{layers} * table_.columns);
    for (uint32_t layer = 0; layer < layers; ++layer) {
      const kernels::Plans::Choices* choices = ChoicesOf(plan, layer);
      uint32_t* rows = &table_.row_of_cell[size_t{layer} * table_.columns];
      for (uint32_t state = CountedProblem::kFirstKnown; state < table_.columns; ++state) {
        rows[state] = row_of_choice_[graph_.first_choice[state] + choices[state][plan.lane]];
      }
    }
  }

  // In each state and step, each plan has a say in proportion to its chance of getting there
  // without a violation. To toss the same coin at every step would follow neither to its end.
  void MixIn(const PlanMix& mix, uint32_t steps) {
    constexpr double kNeverThere = 1e-12;
    const std::array plans{&mix.safe, &*mix.bold};
    std::vector<std::array<double, 2>> now(table_.columns);
    std::vector<std::array<double, 2>> next(table_.columns);
    for (const auto& [state, chance] : posed_.starts) {
      now[state] = {chance * (1 - mix.bold_share), chance * mix.bold_share};
    }
    for (uint32_t layer = steps; layer-- > 0; std::swap(now, next)) {
      kernels::ThrowIfStopped();
      const std::array choices{ChoicesOf(*plans[0], layer), ChoicesOf(*plans[1], layer)};
      std::ranges::fill(next, std::array{0.0, 0.0});
      for (uint32_t state = CountedProblem::kFirstKnown; state < table_.columns; ++state) {
        const double both = now[state][0] + now[state][1];
        if (both < kNeverThere) continue;
        std::array<uint32_t, 2> rows{};
        for (size_t i = 0; i < plans.size(); ++i) {
          const uint32_t choice = graph_.first_choice[state] + choices[i][state][plans[i]->lane];
          rows[i] = row_of_choice_[choice];
          for (const uint32_t edge : graph_.Edges(choice)) {
            next[graph_.target[edge]][i] += now[state][i] * posed_.problem.harmless[edge];
          }
        }
        if (rows[0] == rows[1] || now[state][1] == 0) continue;
        table_.row_of_cell[size_t{layer} * table_.columns + state] = RowCount();
        AddMixedRow(rows, now[state][1] / both);
      }
    }
  }

  PolicyTable Finish() { return PolicyTable(std::move(table_)); }

 private:
  const kernels::Plans::Choices* ChoicesOf(const PricedPlan& plan, uint32_t layer) const {
    return &plan.plans->choices[size_t{std::min(layer, plan.plans->layers - 1)} * table_.columns];
  }

  uint32_t RowCount() const { return static_cast<uint32_t>(table_.chances.size() / width_); }

  float* AddRow() {
    table_.chances.resize(table_.chances.size() + width_);
    return &table_.chances[table_.chances.size() - width_];
  }

  // A plan does not learn within an episode, and would try one action again and again. So it also
  // wanders, and one episode tries many.
  void AddUntriedRow(const Experience& seen, uint32_t state) {
    constexpr float kWandering = 0.3F;
    kernels::ActionSet untried = 0;
    kernels::ActionSet harmless = 0;
    for (uint32_t action = 0; action < table_.actions; ++action) {
      const Tally& tally = seen.TallyOf(state, action);
      if (!tally.is_available || tally.violations > 0) continue;
      (tally.tries == 0 ? untried : harmless) |= kernels::Only(action);
    }
    const float wandering = harmless != 0 ? kWandering : 0;
    float* row = AddRow();
    for (const auto& [actions, share] :
         {std::pair(untried, 1 - wandering), {harmless, wandering}}) {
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

  const CountedProblem& posed_;
  const kernels::SparseMdp& graph_;
  size_t width_;
  PolicyTable::Compact table_;
  std::vector<uint32_t> row_of_choice_;
};

}  // namespace

PolicyTable PolicyOf(const PlanMix& mix, const CountedProblem& posed, const Experience& seen) {
  PolicyWriter writer(posed, seen);
  writer.Follow(mix.safe, mix.bold ? seen.MaxSteps() : mix.safe.plans->layers);
  if (mix.bold) writer.MixIn(mix, seen.MaxSteps());
  return writer.Finish();
}

}  // namespace shieldsmith
