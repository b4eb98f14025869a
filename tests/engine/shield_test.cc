#include "engine/shield/shield.h"

#include "engine/base/threads.h"
#include "engine/formats/model_file.h"
#include "engine/route/route.h"
#include "engine/solve/bounded_values.h"
#include "engine/solve/unbounded_values.h"
#include "engine/solve/uncertain_system.h"
#include "kernels/value_iteration.h"
#include "tests/support.h"

namespace shieldsmith {
namespace {

using Allowed = std::vector<uint8_t>;

// State 0 is the initial one, 1 is a pit, and 2 and 3 are safe.
Mdp ModelWith(const std::string& commands) {
  return ParsePrism({"m", "mdp module m s : [0..3];" + commands +
                              "endmodule label \"pit\" = s=1; label \"a\" = s=2|s=3;"});
}

const char* const kLedge = "[go] s=0 -> 0.3 : (s'=1) + 0.7 : (s'=2); [stay] s=0 -> (s'=0);";

Allowed AllowedAtStart(const Shield& shield) {
  return {shield.allowed.begin(), shield.allowed.begin() + shield.Graph().Choices(0).size()};
}

}  // namespace

TEST(Shield, HorizonOneLooksAtTheNextStep) {
  const Shield shield = Synthesize(ModelWith(kLedge), {.horizon = 1, .threshold = {}});
  EXPECT_DOUBLE_EQ(shield.values[0], 0.7);
  EXPECT_EQ(AllowedAtStart(shield), (Allowed{0, 1}));
  EXPECT_EQ(shield.Correct(0, 0), 1);
  EXPECT_TRUE(shield.warnings.empty());
}

TEST(Shield, EqualValuesAreAllowedTogetherDespiteRounding) {
  const Mdp model =
      ModelWith("[go] s=0 -> 0.7 : (s'=0) + 0.2 : (s'=2) + 0.1 : (s'=3); [stay] s=0 -> (s'=0);");
  for (const std::optional<uint64_t> horizon :
       std::vector<std::optional<uint64_t>>{1, 5000, std::nullopt}) {
    EXPECT_EQ(AllowedAtStart(Synthesize(model, {.horizon = horizon, .threshold = {1}})),
              (Allowed{1, 1}));
  }
}

TEST(Shield, AStateWithoutActionsStillHasAMask) {
  for (const Completion completion :
       {Completion::kSelfLoop, Completion::kSink, Completion::kNone}) {
    const Shield shield =
        Synthesize(ModelWith(kLedge), {.threshold = {}, .completion = completion});
    ASSERT_EQ(shield.Graph().Choices(2).size(), 2);
    for (const uint32_t choice : shield.Graph().Choices(2)) EXPECT_EQ(shield.allowed[choice], 1);
  }
}

TEST(Shield, TheCompletionDecidesWhatAnUnseenActionIsWorth) {
  const Mdp model = ModelWith("[go] s=0 -> (s'=0); [jump] s=2 -> (s'=2);");
  const auto complete = [&](Completion how) {
    return AllowedAtStart(Synthesize(model, {.threshold = {}, .completion = how}));
  };
  EXPECT_EQ(complete(Completion::kSelfLoop), (Allowed{1, 1}));
  EXPECT_EQ(complete(Completion::kSink), (Allowed{1, 0}));
  EXPECT_EQ(complete(Completion::kNone), Allowed{1});
}

TEST(Shield, AnUnknownPropositionBlocksNothingAndWarns) {
  const Shield shield = Synthesize(ModelWith(kLedge), {.spec = "G !lava", .threshold = {}});
  EXPECT_EQ(shield.allowed, Allowed(8, 1));
  EXPECT_NE(shield.warnings.at(0).find("'lava'"), std::string::npos);
}

TEST(Shield, AnAbsoluteThresholdThatNothingReachesAllowsTheBestAndWarns) {
  const Mdp model = ModelWith(
      "[go] s=0 -> 0.3 : (s'=1) + 0.7 : (s'=2); [run] s=0 -> 0.4 : (s'=1) + 0.6 : (s'=2);");
  const Shield strict = Synthesize(model, {.threshold = {0.9, false}});
  EXPECT_EQ(AllowedAtStart(strict), (Allowed{1, 0}));
  EXPECT_NE(strict.warnings.at(0).find("gamma"), std::string::npos);
  EXPECT_EQ(AllowedAtStart(Synthesize(model, {.threshold = {0.6, false}})), (Allowed{1, 1}));
}

TEST(Shield, AFormulaWithMemoryShieldsTheProduct) {
  const Mdp model = ModelWith("[go] s=0 -> (s'=2); [stay] s=0 -> (s'=0); [go] s=2 -> (s'=0);");
  const Shield shield = Synthesize(model, {.spec = "G (a -> X !a)", .horizon = 1, .threshold = {}});
  ASSERT_TRUE(shield.has_memory);
  const uint32_t in_a = shield.Graph().target[0];
  EXPECT_EQ(shield.allowed[shield.Graph().first_choice[in_a]], 1);
  EXPECT_EQ(shield.allowed[shield.Graph().first_choice[in_a] + 1], 0);
}

TEST(Solvers, EigenEqualsTheScalarLoopOnAnyThreads) {
  Dice dice(5);
  for (const uint32_t states : {1, 30, 5000}) {
    const kernels::SafetyProblem problem = RandomProblem(dice, states);
    const kernels::ChoiceValues expected = kernels::SolveScalar(std::array{&problem}, 12)[0];
    WithThreads(3, [&] {
      const kernels::ChoiceValues actual = BoundedValues(problem, 12);
      for (size_t i = 0; i < expected.size(); ++i) ASSERT_NEAR(actual[i], expected[i], 1e-14);
    });
  }
}

TEST(Solvers, IntervalIterationEqualsALongHorizon) {
  Dice dice(6);
  for (int round = 0; round < 100; ++round) {
    const kernels::SafetyProblem problem =
        RandomProblem(dice, round == 0 ? 50'000 : 2 + dice.Below(30));
    const kernels::ChoiceValues expected = BoundedValues(problem, round == 0 ? 150 : 20'000);
    const UnboundedSolution solution = UnboundedValues(problem);
    EXPECT_LE(solution.error_bound, kUnboundedPrecision);
    for (size_t i = 0; i < expected.size(); ++i) {
      ASSERT_NEAR(solution.values[i], expected[i], solution.error_bound + 1e-11) << round;
    }
  }
}

TEST(Solvers, ASlowLeakIsNotMistakenForConvergence) {
  const Mdp model =
      ModelWith("[go] s=0 -> 0.9999999996 : (s'=0) + 3e-10 : (s'=1) + 1e-10 : (s'=2);");
  EXPECT_NEAR(Synthesize(model, {.horizon = std::nullopt, .threshold = {}}).values[0], 0.25, 1e-9);
}

TEST(Solvers, PolicyIterationEnclosesALongHorizon) {
  Dice dice(7);
  size_t checked = 0;
  for (int round = 0; round < 100; ++round) {
    const kernels::SafetyProblem problem = RandomProblem(dice, 2 + dice.Below(60));
    const CertainStates states = FindCertainStates(problem);
    if (states.uncertain.empty()) continue;
    std::vector<ValueInterval> bounds(states.uncertain.size(), ValueInterval(0, 1));
    ASSERT_TRUE(NarrowByPolicyIteration({problem.graph, states}, bounds)) << round;
    const kernels::ChoiceValues values = BoundedValues(problem, 20'000);
    for (size_t i = 0; i < bounds.size(); ++i, ++checked) {
      double best = 0;
      for (const uint32_t c : problem.graph.Choices(states.uncertain[i])) {
        best = std::max(best, values[c]);
      }
      ASSERT_NEAR(bounds[i][0], best, 1e-11) << round;
      ASSERT_NEAR(bounds[i][1], best, 1e-11) << round;
    }
  }
  EXPECT_GT(checked, 500);
}

// A gambler's chance is the share that is in hand, however the fair stakes are chosen.
TEST(Solvers, ALongFairWalkIsSolvedToFullPrecision) {
  constexpr uint32_t kEnd = 3000;
  kernels::SafetyProblem problem;
  for (uint32_t state = 0; state <= kEnd; ++state) {
    for (const auto& [win, chance] : {std::pair{1U, 0.49}, {2U, 1.0 / 3}, {1U, 0.5}}) {
      if (state == 0 || state + win > kEnd) continue;
      problem.graph.AddEdge(state + win, chance);
      problem.graph.AddEdge(state - 1, 1 - chance);
      problem.graph.EndChoice();
    }
    problem.graph.EndState();
    problem.violating.push_back(state == 0 ? 1 : 0);
  }
  const UnboundedSolution solution = UnboundedValues(problem);
  EXPECT_LE(solution.error_bound, kUnboundedPrecision);
  for (uint32_t state = 1; state < kEnd; ++state) {
    ASSERT_NEAR(solution.values[problem.graph.first_choice[state + 1] - 1], 1.0 * state / kEnd,
                1e-9);
  }
}

TEST(Product, ItsSizeIsKnownBeforeItIsBuilt) {
  const Mdp model = Complete(ModelWith(kLedge), Completion::kSelfLoop);
  const Monitor monitor(ParseFormula("G (a -> F<=40 pit)"), model.labels);
  const kernels::SparseMdp graph = ReachableProduct(model, monitor).problem.graph;
  const ShieldSize size{graph.StateCount(), graph.ChoiceCount(), graph.EdgeCount()};
  CheckReachableProductFits(model, monitor, size.Bytes());
  EXPECT_TRUE(Refuses([&] { CheckReachableProductFits(model, monitor, size.Bytes() - 1); },
                      "MiB of memory"));
}

TEST(Route, OpensTheLeastRiskyWayAndDoubtfulRivals) {
  const Mdp model = ModelWith(
      std::string(kLedge) +
      "[run] s=0 -> 0.1 : (s'=1) + 0.9 : (s'=2); [lost] s=0 -> 0.05 : (s'=1) + 0.95 : (s'=3);");
  const Shield shield = Synthesize(model, {.threshold = {1}});
  const auto open = [&](const RouteQuery& query) {
    Allowed allowed = shield.allowed;
    OpenRoute(shield.product.problem, query, allowed);
    return Allowed(allowed.begin(), allowed.begin() + 4);
  };
  EXPECT_EQ(open({{}}), (Allowed{0, 1, 0, 0}));
  EXPECT_EQ(open({{2}}), (Allowed{0, 1, 1, 0}));
  EXPECT_EQ(open({{2}, std::vector<double>(16, 1)}), (Allowed{0, 1, 1, 1}));
}

}  // namespace shieldsmith
