#include <algorithm>
#include <cstring>

#include "engine/agent/shield_table.h"
#include "kernels/backend.h"
#include "kernels/step.h"
#include "tests/support.h"

namespace shieldsmith::kernels {
namespace {

constexpr uint32_t kStates = 24;
constexpr uint32_t kSignals = 40;

// Any tabular MDP, any shields, any rules.
struct RandomArena {
  explicit RandomArena(uint64_t seed) {
    Dice dice(seed);
    for (uint32_t pair = 0; pair < kStates * kActions; ++pair) AddMove(dice);
    rules = {.epsilon_decay = 0.97F,
             .max_steps = 1 + dice.Below(40),
             .shield_input = static_cast<ShieldInput>(dice.Below(3)),
             .target_skips_blocked = dice.OneIn(2),
             .ties_take_last = dice.OneIn(2),
             .pause_on_violation = dice.OneIn(4),
             .keep_log = true};
    hidden_bits = dice.Below(2);
    const uint32_t count = 1 + dice.Below(45);
    q_rows.resize(count * kStates);
    for (uint32_t i = 0; i < count; ++i) {
      const ShieldView shield = shields.emplace_back(RandomShield(dice)).View();
      const uint32_t episodes = dice.Below(30);
      agents.push_back({Random::Stream(seed, i),
                        0.5F,
                        StartOfEpisode(World(), shield),
                        episodes,
                        {},
                        i * kStates,
                        shield,
                        logs.emplace_back(episodes * rules.max_steps + 1).data()});
    }
  }

  void AddMove(Dice& dice) {
    Move& move = moves.emplace_back();
    move.first_outcome = static_cast<uint32_t>(outcomes.size());
    const uint32_t branches = dice.OneIn(2) ? 1 : 1 + dice.Below(4);
    for (uint32_t i = 0; i < branches; ++i) {
      if (i > 0) move.thresholds[i - 1] = static_cast<int32_t>(Move::kNever / branches * i);
      const uint32_t ending = dice.OneIn(15) ? 1 + dice.Below(2) : 0;
      const uint32_t bonus = dice.OneIn(8) ? 1U << dice.Below(32) : 0;
      outcomes.push_back({dice.Below(kStates) << 2 | ending, dice.Below(kSignals),
                          ending + bonus == 0 ? -0.5F : 7.25F - static_cast<float>(dice.Below(20)),
                          bonus});
    }
  }

  static ShieldTable RandomShield(Dice& dice) {
    SignalAutomaton automaton{{}, {0}, 0, kSignals};
    std::vector<uint8_t> masks(1 + dice.Below(9));
    for (uint8_t& mask : masks) {
      mask = 1 + dice.Below(kAllActions);
      for (uint32_t signal = 0; signal < kSignals; ++signal) {
        if (dice.OneIn(3)) automaton.edges.push_back({signal, dice.Below(masks.size())});
      }
      automaton.first_edge.push_back(static_cast<uint32_t>(automaton.edges.size()));
    }
    return PackShield(automaton, masks);
  }

  WorldView World() const { return {moves, outcomes, 3, hidden_bits, -0.5F}; }

  // All that training changed, as bits.
  std::vector<uint32_t> Train(const Backend& backend) {
    while (std::ranges::any_of(agents, &Agent::episodes_left)) {
      backend.train(World(), rules, q_rows, agents);
    }
    std::vector<uint32_t> bits;
    const auto append = [&](const auto& value) {
      bits.resize(bits.size() + sizeof(value) / 4);
      std::memcpy(&bits[bits.size() - sizeof(value) / 4], &value, sizeof(value));
    };
    for (const QRow& row : q_rows) append(row);
    for (const Agent& agent : agents) {
      append(agent.random);
      append(agent.epsilon);
      append(agent.position);
      append(agent.tally);
      for (uint32_t step = 0; step < agent.tally.steps; ++step) append(agent.log[step]);
    }
    return bits;
  }

  std::vector<Move> moves;
  std::vector<Outcome> outcomes;
  uint32_t hidden_bits;
  Rules rules;
  std::vector<ShieldTable> shields;
  std::vector<std::vector<LoggedStep>> logs;
  std::vector<QRow> q_rows;
  std::vector<Agent> agents;
};

void ExpectTrainsLikeScalar(const Backend& backend) {
  for (uint64_t seed = 0; seed < 25; ++seed) {
    EXPECT_TRUE(RandomArena(seed).Train(backend) == RandomArena(seed).Train(ScalarBackend()))
        << seed;
  }
}

}  // namespace

TEST(Training, SimdEqualsScalarOnEveryTarget) {
  ForEachTarget([] { ExpectTrainsLikeScalar(SimdBackend()); });
}

TEST(Training, ThrustEqualsScalar) {
  if (ThrustBackend() == nullptr) GTEST_SKIP() << "this build has no usable Thrust back end";
  ExpectTrainsLikeScalar(*ThrustBackend());
}

TEST(Training, OneStepFollowsTheQLearningRule) {
  const std::vector<Move> moves(2 * kActions);
  const std::vector<Outcome> outcomes{{.arrival = 1 << 2, .reward = -0.5F}};
  const std::vector<Slot> slots{{}, {0, Guard::At(0, 0b0110)}, {}};
  for (const bool skips_blocked : {true, false}) {
    std::vector<QRow> q{{{1, 4, 4, 2}}, {{50, 10, 20, 30}}};
    Agent agent{Random::Stream(0, 0), 0, {}, 1, {}, 0, {slots, {}}};
    TrainStep({moves, outcomes},
              {.shield_input = ShieldInput::kState, .target_skips_blocked = skips_blocked},
              q.data(), agent);
    EXPECT_FLOAT_EQ(q[0].values[1], 0.9F * 4 + 0.1F * (-0.5F + 0.9F * (skips_blocked ? 20 : 50)));
    EXPECT_EQ(q[0].values[2], 4);
  }
}

TEST(Training, NeverDrawsABlockedActionWhateverTheValues) {
  const QRow q{{-1e30F, -1e30F, -1e30F, -1e30F}};
  Random random = Random::Stream(0, 0);
  uint32_t blocked = 0;
  for (uint32_t draw = 0; draw < 10'000'000; ++draw) {
    blocked +=
        ChooseAction(q, 1U << draw % 4, 0.5F, draw % 8 < 4, random.Next()) != draw % 4 ? 1 : 0;
  }
  EXPECT_EQ(blocked, 0);
}

TEST(Training, ExploresEvenlyAmongAllowedActions) {
  std::array<double, kActions> counts{};
  Random random = Random::Stream(0, 0);
  for (int draw = 0; draw < 100'000; ++draw) {
    ++counts[ChooseAction({{9, 0, 0, 1}}, 0b1110, 0.3F, false, random.Next())];
  }
  EXPECT_EQ(counts[0], 0);
  EXPECT_NEAR(counts[1], 10'000, 400);
  EXPECT_NEAR(counts[2], 10'000, 400);
}

TEST(Evaluation, JumpsEqualSteps) {
  for (uint64_t seed = 0; seed < 60; ++seed) {
    RandomArena arena(seed);
    arena.Train(ScalarBackend());
    const GreedyPolicy policy{arena.World(), arena.rules, arena.shields[0].View(),
                              arena.q_rows.data()};
    const Random random = Random::Stream(seed, 1);
    EXPECT_EQ(EvaluateByJumps(policy, 200, random), EvaluateStepByStep(policy, 200, random))
        << seed;
  }
}

TEST(Evaluation, DoesNotTakeTheBestActionIfItIsBlocked) {
  std::vector<Move> moves(kActions);
  moves[0].first_outcome = 1;
  const std::vector<Outcome> outcomes{{1, 0, 100}, {2, 0, -100}};
  const QRow q{{9, 1, 2, 3}};
  for (const Backend* backend : {&ScalarBackend(), &SimdBackend()}) {
    const auto play = [&](uint32_t allowed) {
      return backend->evaluate({{moves, outcomes}, {}, {{}, Guard::At(0, allowed)}, &q}, 10, {});
    };
    EXPECT_EQ(play(0b1111), (EvaluationTally{-1000, 10}));
    EXPECT_EQ(play(0b1110), (EvaluationTally{1000, 0}));
  }
}

}  // namespace shieldsmith::kernels
