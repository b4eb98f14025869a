#include <algorithm>
#include <bit>
#include <deque>

#include "engine/method/policy_table.h"
#include "engine/method/shield_table.h"
#include "engine/world/world_tables.h"
#include "kernels/backend.h"
#include "kernels/evaluation.h"
#include "kernels/step.h"
#include "tests/random_worlds.h"

namespace shieldsmith::kernels {
namespace {

uint32_t Choose(const ActionValues<4>& values, ActionSet allowed, float epsilon, TieBreak ties,
                uint32_t draw) {
  return values.Choose(allowed, Explores(epsilon, draw), ties, draw);
}

// Agents in several worlds, each with any shield and any rules, and some with a policy.
struct RandomAgents {
  explicit RandomAgents(uint64_t seed) : dice(seed) {
    const uint32_t most_actions = std::array{4, 4, 8, 64}[seed % 4];
    for (uint32_t count = 1 + dice.Below(3); count > 0; --count) AddWorld(most_actions);
    agents.resize(1 + dice.Below(45));
    q_table.resize(agents.size() * 12 * kMaxActions);
    for (size_t i = 0; i < agents.size(); ++i) {
      agents[i].random = Random::Stream(seed, i);
      agents[i].first_q = i * 12 * kMaxActions;
      Equip(agents[i], worlds[dice.Below(worlds.size())]);
    }
  }

  void AddWorld(uint32_t most_actions) {
    World world = RandomTable(dice, {.actions = most_actions - dice.Below(4),
                                     .most_outcomes = dice.OneIn(2) ? 4U : 30U,
                                     .starts = dice.OneIn(2) ? 1 : 1 + dice.Below(9),
                                     .lacks_actions = dice.OneIn(2),
                                     .bonuses = Outcome::kBonusCount});
    worlds.emplace_back(world, ParseFormula(dice.OneIn(2) ? "G !unsafe" : "G (a -> X !a)"),
                        transitions);
  }

  void Equip(QLearner& agent, const WorldTables& world) {
    const std::array ties{TieBreak::First(), TieBreak::Last(), TieBreak::AtRandom()};
    agent.world = world.View();
    agent.rules = {.epsilon_decay = 0.97F,
                   .penalty_rise = 0.3F * static_cast<float>(dice.Below(2)),
                   .penalty_fall = 0.1F,
                   .max_steps = 1 + dice.Below(40),
                   .ties = ties[dice.Below(3)],
                   .target_skips_blocked = dice.OneIn(2),
                   .pause_on_violation = dice.OneIn(4)};
    agent.shield = shields.emplace_back(RandomShield(world)).View();
    agent.q_table = q_table.data();
    world.FillQTable(std::span(q_table).subspan(agent.first_q), static_cast<float>(dice.Below(2)));
    agent.epsilon = 0.5F;
    agent.penalty = static_cast<float>(dice.Below(3));
    if (dice.OneIn(4)) {
      std::vector<ActionSet>& closed = closures.emplace_back(world.TileCount());
      std::ranges::generate(closed, [&] { return RandomActions(); });
      agent.closed = {closed.data(), world.TileCount(), 1};
    }
    if (dice.OneIn(3)) {
      agent.policy = policies.emplace_back(RandomPolicy(world)).View();
      StopQLearning(agent);
    }
    agent.episodes_left = dice.Below(30);
    agent.position = StartEpisode(agent.world, agent.shield, agent.random);
    if (dice.OneIn(5)) return;
    agent.log = logs.emplace_back(agent.episodes_left * agent.rules.max_steps + 1).data();
  }

  ShieldTable RandomShield(const WorldTables& world) {
    if (dice.OneIn(3)) return {};
    if (dice.OneIn(2)) {
      std::vector<Slot> slots(world.GetPerception().true_places.size());
      for (Slot& slot : slots) slot = {0, 0, RandomActions()};
      return {ShieldInput::kTruePlace, slots, {}};
    }
    SignalAutomaton automaton{{}, {0}, 0, world.GetVocabulary().alphabet.Size()};
    std::vector<ActionSet> masks(1 + dice.Below(9));
    for (ActionSet& mask : masks) {
      mask = RandomActions();
      for (uint32_t signal = 0; signal < automaton.signal_count; ++signal) {
        if (dice.OneIn(3)) automaton.edges.push_back({signal, dice.Below(masks.size())});
      }
      automaton.first_edge.push_back(static_cast<uint32_t>(automaton.edges.size()));
    }
    return PackShield(automaton, masks);
  }

  PolicyTable RandomPolicy(const WorldTables& world) {
    constexpr uint32_t kRows = 7;
    PolicyTable::Compact table{world.View().action_count, 1 + dice.Below(12)};
    for (uint32_t state = 0; state < world.TileCount(); ++state) {
      table.column_of_state.push_back(dice.Below(table.columns));
    }
    for (uint32_t cells = table.columns * (1 + dice.Below(40)); cells > 0; --cells) {
      table.row_of_cell.push_back(dice.Below(kRows));
    }
    for (uint32_t i = 0; i < kRows * world.View().width; ++i) {
      const float size = dice.OneIn(4) ? 1e-44F : 1e-3F;
      table.chances.push_back(dice.OneIn(2) ? 0 : size * static_cast<float>(dice.Below(1000)));
    }
    return PolicyTable(std::move(table));
  }

  ActionSet RandomActions() {
    return ActionSet{dice.Below(UINT32_MAX)} << 32 | dice.Below(UINT32_MAX);
  }

  // All that training changed, and what the agents then earn, as bits. The Q-values may be on a
  // device, so they count through their effects.
  std::vector<uint64_t> Train(const Backend& backend) {
    const std::unique_ptr<EpisodeRunner> runner = backend.make_runner(*transitions, q_table);
    std::vector<QLearner*> all;
    for (QLearner& agent : agents) all.push_back(&agent);
    while (std::ranges::any_of(agents, &QLearner::episodes_left)) runner->Train(all);

    std::vector<uint64_t> bits;
    for (const QLearner& agent : agents) {
      const auto& [steps, blocked, episodes, goals, violations, endings, reward] = agent.tally;
      const Position& at = agent.position;
      bits.insert(bits.end(), agent.random.words.begin(), agent.random.words.end());
      bits.insert(
          bits.end(),
          {steps, blocked, episodes, goals, violations, endings, std::bit_cast<uint64_t>(reward),
           std::bit_cast<uint32_t>(agent.epsilon), std::bit_cast<uint32_t>(agent.penalty), at.state,
           at.shield_state.row, at.shield_state.permit & FirstActions(agent.world.action_count),
           at.collected, at.events, at.step});
      for (uint32_t i = 0; i < steps && agent.log != nullptr; ++i) {
        bits.push_back(agent.log[i].bits);
      }
    }
    for (const EvaluationTally& tally : runner->Evaluate(agents, 20)) {
      bits.insert(bits.end(), {std::bit_cast<uint64_t>(tally.reward), tally.violations});
    }
    return bits;
  }

  Dice dice;
  std::shared_ptr<TransitionTables> transitions = std::make_shared<TransitionTables>();
  std::deque<WorldTables> worlds;
  std::deque<ShieldTable> shields;
  std::vector<PolicyTable> policies;
  std::deque<std::vector<ActionSet>> closures;
  std::deque<std::vector<LoggedStep>> logs;
  std::vector<float> q_table;
  std::vector<QLearner> agents;
};

void ExpectTrainsLikeScalar(const Backend& backend, bool shows_q_values) {
  for (uint64_t seed = 0; seed < 24; ++seed) {
    RandomAgents fast(seed);
    RandomAgents plain(seed);
    EXPECT_TRUE(fast.Train(backend) == plain.Train(ScalarBackend())) << seed;
    EXPECT_TRUE(!shows_q_values || fast.q_table == plain.q_table) << seed;
  }
}

const WorldView kFourActions{.start = {}, .action_count = 4, .width = 4};

}  // namespace

TEST(Training, SimdEqualsScalarOnEveryTarget) {
  ForEachTarget([] { ExpectTrainsLikeScalar(SimdBackend(), true); });
}

TEST(Training, ThrustEqualsScalar) {
  if (ThrustBackend() == nullptr) GTEST_SKIP() << "this build has no usable Thrust back end";
  ExpectTrainsLikeScalar(*ThrustBackend(), false);
}

TEST(Training, ThrustSplitsLongRolloutsAndEvaluations) {
  if (ThrustBackend() == nullptr) GTEST_SKIP() << "this build has no usable Thrust back end";
  constexpr uint32_t kEpisodes = 20'000;
  for (uint64_t seed = 0; seed < 4; ++seed) {
    const auto play = [&](const Backend& backend) {
      RandomAgents some(seed);
      some.agents.resize(std::min<size_t>(some.agents.size(), 6));
      const std::unique_ptr<EpisodeRunner> runner =
          backend.make_runner(*some.transitions, some.q_table);
      QLearner& first = some.agents.front();
      first.log = nullptr;
      first.rules.pause_on_violation = false;
      first.episodes_left = kEpisodes;
      int calls = 0;
      for (; first.episodes_left > 0; ++calls) runner->Train(std::array{&first});
      EXPECT_EQ(calls > 1, &backend == ThrustBackend());
      return runner->Evaluate(some.agents, kEpisodes);
    };
    EXPECT_EQ(play(*ThrustBackend()), play(ScalarBackend())) << seed;
  }
}

TEST(Training, OneStepFollowsTheQLearningRuleAndReportsNoPenalty) {
  const std::vector<Move> moves(8);
  const std::vector<Outcome> outcomes{{Outcome::Arrival(1, kViolation), 0, 1, -0.5F}};
  const std::vector<Slot> slots{{}, {0, 0, 0b0110}};
  for (const bool skips_blocked : {true, false}) {
    std::vector<float> q{1, 4, 4, 2, 50, 10, 20, 30};
    QLearner agent;
    agent.world = {moves.data(), outcomes.data(), 0, {}, 4, 4};
    agent.rules.target_skips_blocked = skips_blocked;
    agent.shield = {slots.data(), 0, 2, ShieldInput::kTruePlace, {}};
    agent.q_table = q.data();
    agent.penalty = 3;
    TrainStep(agent);
    EXPECT_FLOAT_EQ(q[1], 0.9F * 4 + 0.1F * (-3.5F + 0.9F * (skips_blocked ? 20 : 50)));
    EXPECT_EQ(q[2], 4);
    EXPECT_EQ(agent.tally.reward, -0.5);
  }
}

TEST(Training, NeverDrawsABlockedActionWhateverTheValues) {
  const std::array q{-1e30F, -1e30F, -1e30F, -1e30F};
  const ActionValues<4> values(kFourActions, q.data());
  Random random = Random::Stream(0, 0);
  uint32_t blocked = 0;
  for (uint32_t draw = 0; draw < 10'000'000; ++draw) {
    const TieBreak ties = draw % 8 < 4 ? TieBreak::Last() : TieBreak::AtRandom();
    blocked += Choose(values, Only(draw % 4), 0.5F, ties, random.Next()) != draw % 4 ? 1 : 0;
  }
  EXPECT_EQ(blocked, 0);
}

TEST(Training, ExploresAndBreaksTiesEvenlyAmongAllowedActions) {
  const std::array<float, 4> q{9, 0, 1, 1};
  std::array<double, 4> counts{};
  Random random = Random::Stream(0, 0);
  for (int draw = 0; draw < 100'000; ++draw) {
    ++counts[Choose(ActionValues<4>(kFourActions, q.data()), 0b1110, 0.3F, TieBreak::AtRandom(),
                    random.Next())];
  }
  EXPECT_EQ(counts[0], 0);
  EXPECT_NEAR(counts[1], 10'000, 400);
  EXPECT_NEAR(counts[2], 45'000, 600);
}

TEST(Training, ScalesAPolicyToTheAllowedActions) {
  const PolicyTable policy({4, 1, {0}, {0}, {0.6F, 0.1F, 0, 0.3F}});
  QLearner agent;
  agent.world = kFourActions;
  agent.policy = policy.View();
  std::array<double, 4> counts{};
  Random random = Random::Stream(0, 0);
  for (int draw = 0; draw < 100'000; ++draw) ++counts[FollowPolicy(agent, 0b1110, random.Next())];
  EXPECT_EQ(counts[0] + counts[2], 0);
  EXPECT_NEAR(counts[1], 25'000, 600);
  EXPECT_EQ(FollowPolicy(agent, 0b0111, UINT32_MAX), 1);
  EXPECT_EQ(FollowPolicy(agent, 0b0100, random.Next()), 2);
}

TEST(Evaluation, JumpsEqualSteps) {
  for (uint64_t seed = 0; seed < 40; ++seed) {
    RandomAgents runner(seed);
    runner.Train(ScalarBackend());
    const Random random = Random::Stream(seed, 1);
    EXPECT_EQ(EvaluateByJumps(runner.agents[0], 200, random),
              EvaluateStepByStep(runner.agents[0], 200, random))
        << seed;
  }
}

TEST(Evaluation, DoesNotTakeTheBestActionIfItIsBlocked) {
  TransitionTables transitions{std::vector<Move>(4),
                               {{Outcome::Arrival(0, kGoal | kEnd), 0, 0, 100},
                                {Outcome::Arrival(0, kViolation | kEnd), 0, 0, -100},
                                {}}};
  transitions.moves[0].first_branch = 1;
  std::vector<float> q{9, 1, 2, 3};
  QLearner agent;
  agent.world = {
      transitions.moves.data(), transitions.outcomes.data(), 0, {.first_branch = 2}, 4, 4};
  agent.q_table = q.data();
  for (const Backend* backend : {&ScalarBackend(), &SimdBackend()}) {
    for (const TieBreak ties : {TieBreak::First(), TieBreak::AtRandom()}) {
      const auto play = [&](ActionSet allowed) {
        agent.rules.ties = ties;
        agent.shield.start.permit = allowed;
        return backend->make_runner(transitions, q)->Evaluate({agent}, 10).front();
      };
      EXPECT_EQ(play(0b1111), (EvaluationTally{-1000, 10}));
      EXPECT_EQ(play(0b1110), (EvaluationTally{1000, 0}));
    }
  }
  EXPECT_EQ(q, (std::vector<float>{9, 1, 2, 3}));
}

}  // namespace shieldsmith::kernels
