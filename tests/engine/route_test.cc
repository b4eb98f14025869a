#include "engine/route/route.h"

#include <array>

#include "engine/method/estimator.h"
#include "engine/parts/layered_counts.h"
#include "engine/route/route_passes.h"
#include "engine/route/route_search.h"
#include "engine/shield/threshold.h"
#include "kernels/value_iteration.h"
#include "tests/support.h"

namespace shieldsmith {
namespace {

using Opened = std::vector<uint8_t>;

// State 0 is a pit. In the others, choice 0 waits and choice 1 goes on, at some risk at the start.
struct Corridor {
  Corridor(uint32_t length, bool leads_down)
      : start(leads_down ? length : 1), goal(leads_down ? 1 : length) {
    problem.violating.resize(length + 1);
    problem.violating[0] = 1;
    for (uint32_t state = 0; state <= length; ++state) {
      if (state != 0 && state != goal) {
        problem.graph.AddEdge(state, 1);
        problem.graph.EndChoice();
        if (state == start) problem.graph.AddEdge(0, 0.05);
        problem.graph.AddEdge(leads_down ? state - 1 : state + 1, state == start ? 0.95 : 1);
        problem.graph.EndChoice();
      }
      problem.graph.EndState();
    }
  }

  uint32_t start;
  uint32_t goal;
  kernels::SafetyProblem problem;
};

// Every place has a kind of its own, and action 0 waits there.
class Walker {
 public:
  explicit Walker(uint64_t patience) : counts(2, patience) {}

  uint32_t At(uint32_t place) {
    const uint32_t state = counts.Visit({place, place});
    counts.RecordStep(state, 0, state);
    return state;
  }

  uint32_t StartAt(uint32_t place) {
    counts.Start({place, place}, false);
    return At(place);
  }

  bool MayGoOn(uint32_t state, Completion completion = Completion::kSelfLoop,
               bool explores = true) const {
    const PosedProblem posed{{counts.Pose(completion), {}, {}}, counts.Route(explores)};
    const kernels::SafetyProblem& problem = posed.product.problem;
    const kernels::ChoiceValues values = kernels::SolveScalar(std::array{&problem}, 8)[0];
    Opened allowed = ApplyThreshold(problem.graph, values, {0.9999}).allowed;
    OpenRoute(problem, posed.route, allowed);
    return allowed[problem.graph.first_choice[state] + 1] != 0;
  }

  // How often the shield lets the agent go on to its death, up to 1,000 times.
  uint64_t Falls(uint32_t state) {
    uint64_t falls = 0;
    for (bool is_open = MayGoOn(state); is_open && falls < 1000; ++falls) {
      if (counts.RecordViolation(state, 1)) is_open = MayGoOn(state);
    }
    return falls;
  }

  LayeredCounts counts;
};

double PassPlainly(const kernels::SafetyProblem& problem, Route& route) {
  const kernels::ProblemView view = kernels::ProblemView::Of(problem);
  double change = 0;
  for (uint32_t state = problem.graph.StateCount(); state-- > 0;) {
    if (problem.violating[state] != 0) continue;
    const double before = route.arrival[state];
    for (const uint32_t choice : problem.graph.Choices(state)) {
      const double chance =
          (1 - route.risk_of_a_step) * view.ChoiceValue(choice, route.arrival.data());
      if (chance <= route.arrival[state]) continue;
      route.arrival[state] = chance;
      route.choice[state] = choice;
      change = std::max(change, 1 - before / chance);
    }
  }
  return change;
}

}  // namespace

TEST(Route, ALongWayIsOpenInBothDirections) {
  for (const uint32_t length : {5, 1100, 20'000}) {
    std::vector<double> arrivals;
    for (const bool leads_down : {false, true}) {
      const Corridor corridor(length, leads_down);
      const Route route = FindRoute(corridor.problem, std::array{corridor.goal});
      EXPECT_EQ(route.choice[corridor.start],
                corridor.problem.graph.first_choice[corridor.start] + 1);
      arrivals.push_back(route.arrival[corridor.start]);
    }
    EXPECT_EQ(arrivals[0], arrivals[1]);
  }
}

TEST(Route, FollowingChangesEqualsPlainValueIteration) {
  Dice dice(11);
  for (int round = 0; round < 100; ++round) {
    const kernels::SafetyProblem problem = RandomProblem(dice, 2 + dice.Below(30));
    const kernels::ProblemView view = kernels::ProblemView::Of(problem);
    std::vector<double> expected(problem.graph.StateCount());
    expected[0] = 1 - problem.violating[0];
    for (int pass = 0; pass < 1000; ++pass) {
      for (const uint32_t state : problem.graph.States()) {
        if (problem.violating[state] != 0) continue;
        for (const uint32_t choice : problem.graph.Choices(state)) {
          const double chance = (1 - kRiskOfAStep) * view.ChoiceValue(choice, expected.data());
          expected[state] = std::max(expected[state], chance);
        }
      }
    }
    const Route route = FindRoute(problem, std::array{0U}, round % 2);
    for (const uint32_t state : problem.graph.States()) {
      ASSERT_NEAR(route.arrival[state], expected[state], 1e-3 * expected[state]) << round;
    }
  }
}

TEST(Route, SweepsEqualPlainOnesBitForBit) {
  Dice dice(12);
  for (int round = 0; round < 100; ++round) {
    const kernels::SafetyProblem problem = RandomProblem(dice, 2 + dice.Below(200));
    const uint32_t states = problem.graph.StateCount();
    const std::array targets{dice.Below(states), dice.Below(states)};
    Route plain{std::vector<double>(states), std::vector(states, Route::kNoChoice),
                kRiskOfAStep * (round % 2)};
    for (const uint32_t state : targets) plain.arrival[state] = 1 - problem.violating[state];
    Route fast = plain;
    RoutePasses passes(problem, targets, fast);
    for (int pass = 0; pass < 20; ++pass) {
      ASSERT_EQ(passes.Pass(), PassPlainly(problem, plain)) << round;
      ASSERT_EQ(fast.arrival, plain.arrival) << round;
      ASSERT_EQ(fast.choice, plain.choice) << round;
    }
  }
}

TEST(Route, NeverOpensAChoiceWithoutEdges) {
  Dice dice(12);
  for (int round = 0; round < 300; ++round) {
    const kernels::SafetyProblem problem = RandomProblem(dice, 3 + dice.Below(10));
    Opened opened(problem.graph.ChoiceCount());
    OpenRoute(problem, {{0}, std::vector<double>(opened.size(), 1), {1}, {}, 2}, opened);
    for (uint32_t choice = 0; choice < opened.size(); ++choice) {
      ASSERT_FALSE(opened[choice] != 0 && problem.graph.Edges(choice).empty()) << round;
    }
  }
}

TEST(Route, AKnownModelCrossesAViolationOnlyWhereItMust) {
  Corridor corridor(5, false);
  corridor.problem.violating[3] = 1;
  const auto open = [&](const RouteQuery& query) {
    Opened opened(corridor.problem.graph.ChoiceCount());
    OpenRoute(corridor.problem, query, opened);
    return opened;
  };
  EXPECT_EQ(open({{5}, {}, {1}}), (Opened{0, 1, 0, 1, 0, 1, 0, 1}));
  EXPECT_EQ(open({{5}, {}, {4}}), (Opened{0, 0, 0, 0, 0, 1, 0, 1}));
  EXPECT_EQ(open({{}, {}, {1}}), Opened(8));
  EXPECT_EQ(open({{3}, {}, {1}}), Opened(8));
}

TEST(Route, PatienceBoundsTheFallsInSearchOfAGoal) {
  for (const auto& [patience, falls] :
       {std::pair(kNoPatience, 1), {kSomePatience, 65}, {kEndlessPatience, 1000}}) {
    Walker walker(patience);
    EXPECT_EQ(walker.Falls(walker.StartAt(0)), falls);
    EXPECT_EQ(walker.counts.HasGivenUp(), patience == kSomePatience);
  }
}

TEST(Route, AFinishedShieldDoesNotRetry) {
  Walker walker(kSomePatience);
  const uint32_t start = walker.StartAt(0);
  walker.counts.RecordViolation(start, 1);
  EXPECT_TRUE(walker.MayGoOn(start));
  EXPECT_FALSE(walker.MayGoOn(start, Completion::kSink));
  EXPECT_FALSE(walker.MayGoOn(start, Completion::kSelfLoop, false));
}

TEST(Route, AStartWithNoKnownWaySearchesForOneButNotForEver) {
  Walker walker(kEndlessPatience);
  walker.counts.RecordStep(walker.StartAt(0), 1, LayeredCounts::kGoal);
  EXPECT_EQ(walker.Falls(walker.StartAt(1)), 65);
}

TEST(Route, ACostOnTheOnlyWayDoesNotCloseIt) {
  for (const bool slips : {false, true}) {
    Walker walker(kEndlessPatience);
    const uint32_t start = walker.StartAt(0);
    const uint32_t toll = walker.At(1);
    if (slips) walker.counts.RecordStep(start, 1, start);
    for (int i = 0; i < 100; ++i) walker.counts.RecordViolation(start, 1, toll);
    EXPECT_TRUE(walker.MayGoOn(start)) << "to what is untried behind it";
    walker.counts.RecordStep(toll, 1, LayeredCounts::kGoal);
    EXPECT_TRUE(walker.MayGoOn(start));
    EXPECT_TRUE(walker.MayGoOn(start, Completion::kSink, false));
  }
}

TEST(Route, ACostThatLeadsNowhereIsClosed) {
  Walker walker(kSomePatience);
  const uint32_t start = walker.StartAt(0);
  const uint32_t mud = walker.At(1);
  walker.counts.RecordViolation(start, 1, mud);
  walker.counts.RecordStep(mud, 1, start);
  EXPECT_FALSE(walker.MayGoOn(start));
}

TEST(Route, AFallBackToTheStartIsNoWayToTheGoal) {
  Walker walker(kSomePatience);
  const uint32_t start = walker.StartAt(0);
  const uint32_t ledge = walker.At(1);
  walker.counts.RecordStep(start, 0, ledge);
  walker.counts.RecordStep(start, 1, LayeredCounts::kGoal);
  walker.counts.RecordViolation(ledge, 1, start);
  EXPECT_FALSE(walker.MayGoOn(ledge));
}

TEST(Route, AMissingActionIsNeitherSafeNorUnexplored) {
  Walker walker(kEndlessPatience);
  const uint32_t start = walker.StartAt(0);
  walker.counts.Offer(start, Opened{1, 0});
  EXPECT_FALSE(walker.MayGoOn(start));
  walker.counts.Offer(start, Opened{1, 1});
  walker.counts.Offer(start, Opened{1, 0});
  EXPECT_TRUE(walker.MayGoOn(start));
}

}  // namespace shieldsmith
