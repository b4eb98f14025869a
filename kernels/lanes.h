// Q-learners as a structure of arrays for the vector kernel: each agent is one SIMD lane.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "kernels/q_learner.h"
#include "kernels/training.h"

namespace shieldsmith::kernels {

struct alignas(64) Lanes {
  template <typename T>
  using Field = std::array<T, kMaxLanes>;

  struct Place {
    Field<uint32_t> state;
    Field<uint32_t> shield_row;
    Field<uint32_t> permit;
    Field<uint32_t> events;
    Field<float> slack;
  };

  // Picks agents that can share a vector with the first that has episodes left. `room` holds them.
  static std::span<QLearner* const> Choose(std::span<QLearner* const> agents,
                                           Field<QLearner*>& room);

  // Unused lanes duplicate the first agent. They compute and write exactly what lane 0 does, so the
  // kernel needs no mask for them.
  explicit Lanes(std::span<QLearner* const> chosen);

  // Draws the start of a lane's next episode.
  void DrawStart(size_t lane);

  // Copies the lanes' state back into the agents, each of which has taken `steps` steps.
  void Release(uint32_t steps);

  // The fields that training changes, which Release copies back.
  std::array<Field<uint32_t>, 4> random;
  Place now;
  Field<uint32_t> collected;
  Field<uint32_t> step;
  Field<float> epsilon;
  Field<float> penalty;
  Field<uint32_t> episodes_left;
  Field<uint32_t> blocked_steps;
  Field<uint32_t> episodes;
  Field<uint32_t> goals;
  Field<uint32_t> violations;
  Field<uint32_t> endings;
  Field<double> reward;

  // Constants of each lane's world, shield and rules. A flag is a word of all ones or all zeros.
  Place start;
  Field<uint32_t> first_q;
  Field<uint32_t> first_move;
  Field<uint32_t> hidden_bits;
  Field<uint32_t> all_actions;
  Field<float> usual_reward;
  Field<uint32_t> reads_signal;
  Field<uint32_t> reads_true_place;
  Field<uint32_t> target_takes_blocked;
  Field<uint32_t> pausing_events;
  Field<uint32_t> tie_keep;
  Field<uint32_t> tie_set;
  Field<uint32_t> max_steps;
  Field<float> alpha;
  Field<float> gamma;
  Field<float> epsilon_decay;
  Field<float> epsilon_floor;
  Field<float> penalty_rise;
  Field<float> penalty_fall;
  Field<float> greedy_share;
  Field<float> exploring_share;
  Field<uint32_t> steady_rows;
  Field<uint32_t> changing_rows;
  Field<uint32_t> layers;
  Field<const float*> costs;
  Field<const Slot*> slots;
  Field<const ActionSet*> closed;
  Field<LoggedStep*> log;
  Field<QLearner*> agent;
  size_t count;

  // These flags let the kernel skip work that no lane needs.
  bool follows_policies = false;
  bool any_learning = false;
  bool any_automaton = false;
  bool any_bonus = false;
  bool any_closed = false;
  bool any_log = false;
  bool any_lacking_action = false;
  bool any_nested_move = false;
  uint32_t random_starts = 0;  // a bit for each lane whose start state is random

 private:
  void Load(size_t lane);
};

}  // namespace shieldsmith::kernels
