#include "engine/world/played_table.h"

#include <algorithm>
#include <cmath>

#include "kernels/random.h"

namespace shieldsmith {
namespace {

// Each outcome of the world, once for each observation that may come with it.
class OutcomeRows {
 public:
  struct Row {
    uint32_t threshold;  // a draw up to this picks the row, unless it picks an earlier one
    uint32_t target;
    uint32_t bonus_bit;
    Arrival arrival;
  };

  explicit OutcomeRows(const World& world)
      : names(world.observations ? world.observations->names : world.state_names),
        usual_reward(world.usual_reward),
        labels_(world.labels),
        actions_(world.ActionCount()) {
    uint32_t way = 0;
    for (const Start& start : world.starts) {
      AddRows(world, way++, start.state, start.probability, {.label = start.label});
    }
    EndChoice();
    for (const uint32_t state : world.graph.States()) {
      uint32_t choice = world.graph.first_choice[state];
      for (uint32_t action = 0; action < actions_; ++action) {
        if (choice < world.graph.first_choice[state + 1] && world.choice_action[choice] == action) {
          for (const uint32_t edge : world.graph.Edges(choice++)) {
            AddRows(world, way++, world.graph.target[edge], world.graph.probability[edge],
                    world.effects[edge]);
          }
        }
        EndChoice();
      }
    }
  }
  OutcomeRows(const OutcomeRows&) = delete;  // the rows point into the labels
  OutcomeRows& operator=(const OutcomeRows&) = delete;

  const Row& DrawStart(kernels::Random& random) const { return Draw(0, random); }
  const Row& DrawStep(uint32_t state, uint32_t action, kernels::Random& random) const {
    return Draw(1 + size_t{state} * actions_ + action, random);
  }

  const std::vector<std::string> names;
  const double usual_reward;

 private:
  void AddRows(const World& world, uint32_t way, uint32_t target, double chance,
               const Effect& effect) {
    const auto add = [&](uint32_t observation, double share) {
      below_ += chance * share;
      const auto key = static_cast<uint32_t>(2 * rows_.size());  // one more if its bonus is spent
      rows_.push_back(
          {static_cast<uint32_t>(std::clamp(std::ldexp(below_, 32) - 1, 0.0, 0x1p32 - 1)),
           target,
           effect.bonus == 0 ? 0 : 1U << (effect.bonus - 1),
           {.state = observation,
            .label = labels_[effect.label],
            .reward = effect.reward,
            .is_terminal = effect.is_terminal,
            .available = world.ActionsOf(target),
            .key = key}});
    };
    if (!world.observations) return add(world.AgentState(target), 1);
    for (const auto& [observation, share] : world.observations->Of(way)) add(observation, share);
  }

  void EndChoice() {
    if (rows_.size() > first_row_.back()) rows_.back().threshold = UINT32_MAX;
    first_row_.push_back(static_cast<uint32_t>(rows_.size()));
    below_ = 0;
  }

  const Row& Draw(size_t choice, kernels::Random& random) const {
    const auto first = rows_.begin() + first_row_[choice];
    if (first->threshold == UINT32_MAX) return *first;
    return *std::ranges::lower_bound(first, rows_.begin() + first_row_[choice + 1], random.Next(),
                                     {}, &Row::threshold);
  }

  std::vector<std::string> labels_;
  uint32_t actions_;
  std::vector<Row> rows_;
  std::vector<uint32_t> first_row_{0};  // of the starts, and then by state and action
  double below_ = 0;
};

class TablePlayer final : public Simulator {
 public:
  explicit TablePlayer(std::shared_ptr<const OutcomeRows> rows) : rows_(std::move(rows)) {}

  Arrival Reset(std::optional<uint32_t> seed) override {
    if (seed) random_ = kernels::Random::Stream(*seed, 0);
    collected_ = 0;
    return Follow(rows_->DrawStart(random_));
  }
  Arrival Step(uint32_t action) override {
    return Follow(rows_->DrawStep(state_, action, random_));
  }
  std::string NameOf(uint64_t state) override { return rows_->names[state]; }

 private:
  Arrival Follow(const OutcomeRows::Row& row) {
    Arrival arrival = row.arrival;
    if ((collected_ & row.bonus_bit) != 0) {
      arrival.reward = rows_->usual_reward;
      ++arrival.key;
    }
    collected_ |= row.bonus_bit;
    state_ = row.target;
    return arrival;
  }

  std::shared_ptr<const OutcomeRows> rows_;
  kernels::Random random_;
  uint32_t state_ = 0;
  uint32_t collected_ = 0;
};

}  // namespace

SimulatorEntry PlayedTable(const World& world, const std::string& spec) {
  const auto rows = std::make_shared<const OutcomeRows>(world);
  const std::vector<bool> is_goal = world.GoalLabels();
  const bool has_goal = std::ranges::any_of(world.effects, [&](const Effect& effect) {
    return effect.is_terminal && is_goal[effect.label];
  });
  return {"table",
          {.actions = world.actions,
           .spec = spec,
           .max_steps = 0,  // each arm has its own by now
           .has_goal = has_goal,
           .most_states = static_cast<uint32_t>(rows->names.size())},
          [rows] { return std::make_unique<TablePlayer>(rows); }};
}

}  // namespace shieldsmith
