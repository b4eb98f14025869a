// Certificates against the truth, on random worlds with rare successors.
#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

#include "engine/certify/confidence.h"
#include "engine/shield/budget.h"
#include "tests/support.h"

namespace shieldsmith {
namespace {

constexpr uint32_t kTrueStates = 3;
constexpr uint32_t kTrueActions = 2;
constexpr uint32_t kEpisodeSteps = 4;
constexpr uint32_t kFirst = StepCounts::kFixedStates;
constexpr int kTrials = 1000;

using Chances = std::array<double, kFirst + kTrueStates>;  // by the states of StepCounts

class HiddenWorld {
 public:
  explicit HiddenWorld(uint64_t seed) : dice_(seed), counts_(kTrueActions) {
    for (uint32_t state = 0; state < kTrueStates; ++state) counts_.AddState();
    for (Chances& chances : truth_) {
      chances[kFirst + dice_.Below(kTrueStates)] = 1;
      for (int rare = 0; rare < 3; ++rare) {
        const uint32_t target = dice_.OneIn(3) ? dice_.Below(2) : kFirst + dice_.Below(kTrueStates);
        const double chance = std::ldexp(1, -1 - static_cast<int>(dice_.Below(11)));
        for (double& other : chances) other *= 1 - chance;
        chances[target] += chance;
      }
    }
  }

  // The agent shuns what has just violated, and stops in the middle of a lucky streak.
  const StepCounts& Explore() {
    const uint32_t streak_wanted = 5 + dice_.Below(200);
    std::array<uint32_t, kFirst + kTrueStates> favourite{};
    for (uint32_t episode = 0, streak = 0; episode < 600 && streak < streak_wanted;
         ++episode, ++streak) {
      counts_.RecordStart(kFirst);
      for (uint32_t step = 0, state = kFirst; step < kEpisodeSteps && state >= kFirst; ++step) {
        const uint32_t action = dice_.OneIn(4) ? dice_.Below(kTrueActions) : favourite[state];
        const uint32_t next = Draw(TruthOf(state, action));
        counts_.Record(counts_.PairOf(state, action), next);
        if (next == StepCounts::kViolation) {
          favourite[state] = (action + 1) % kTrueActions;
          streak = 0;
        }
        state = next;
      }
    }
    return counts_;
  }

  bool LiesWithin(const kernels::IntervalProblem& bounds) const {
    const kernels::SparseMdp& graph = bounds.least.graph;
    for (uint32_t choice = 0; choice < truth_.size(); ++choice) {
      Chances unseen = truth_[choice];
      const uint32_t last = graph.first_edge[choice + 1] - 1;
      for (uint32_t edge = graph.first_edge[choice]; edge < last; ++edge) {
        const double above = std::exchange(unseen[graph.target[edge]], 0) - graph.probability[edge];
        if (above < 0 || above > bounds.headroom[edge] + 1e-12) return false;
      }
      if (std::accumulate(unseen.begin(), unseen.end(), 0.0) > bounds.headroom[last] + 1e-12) {
        return false;
      }
    }
    return true;
  }

  // The chance of a violation for the agent that knows the world, and does its worst under the
  // shield.
  double WorstRisk(const Budget& budget, uint32_t state, uint32_t steps,
                   float slack) const {  // NOLINT(misc-no-recursion)
    if (state < kFirst || steps == 0) return state == StepCounts::kViolation ? 1 : 0;
    double worst = 0;
    for (uint32_t action = 0; action < kTrueActions; ++action) {
      const float cost = budget.table.CostsOf(state, steps)[action];
      if (cost > slack) continue;
      double risk = 0;
      for (uint32_t next = 0; next < Chances().size(); ++next) {
        const double chance = TruthOf(state, action)[next];
        if (chance > 0) risk += chance * WorstRisk(budget, next, steps - 1, slack - cost);
      }
      worst = std::max(worst, risk);
    }
    return worst;
  }

 private:
  const Chances& TruthOf(uint32_t state, uint32_t action) const {
    return truth_[(state - kFirst) * kTrueActions + action];
  }

  uint32_t Draw(const Chances& chances) {
    double left = std::ldexp(dice_.Below(1 << 30), -30);
    uint32_t state = 0;
    while (state + 1 < chances.size() && (left -= chances[state]) >= 0) ++state;
    return state;
  }

  Dice dice_;
  std::array<Chances, size_t{kTrueStates} * kTrueActions> truth_{};
  StepCounts counts_;
};

struct Failures {
  int of_bounds = 0;
  int of_shields = 0;
  int that_say_something = 0;
};

Failures CountFailures(double confidence,
                       const std::function<void(kernels::IntervalProblem&)>& change) {
  Failures failures;
  for (int seed = 0; seed < kTrials; ++seed) {
    HiddenWorld world(seed);
    kernels::IntervalProblem bounds = PoseIntervals(world.Explore(), confidence);
    change(bounds);
    const double risk = seed % 2 == 0 ? 0 : 0.3;
    const Budget budget = SolveRobustBudget(bounds, kTrueActions, risk, kEpisodeSteps);
    const double worst = world.WorstRisk(budget, kFirst, kEpisodeSteps, budget.start_slack);
    failures.of_bounds += world.LiesWithin(bounds) ? 0 : 1;
    failures.of_shields += worst > std::max(risk, budget.least_risk) + 1e-12 ? 1 : 0;
    failures.that_say_something += budget.least_risk < 0.3 ? 1 : 0;
  }
  return failures;
}

}  // namespace

TEST(Certificate, FailsNoMoreOftenThanItsConfidenceAllows) {
  for (const double confidence : {0.99, 0.5}) {
    const Failures failures = CountFailures(confidence, [](kernels::IntervalProblem&) {});
    EXPECT_LE(failures.of_bounds, (1 - confidence) * kTrials);
    EXPECT_LE(failures.of_shields, failures.of_bounds);
    EXPECT_GT(failures.that_say_something, kTrials / 10);
    RecordProperty("failures at " + std::to_string(confidence), failures.of_bounds);
  }
}

TEST(Certificate, AWeakenedBoundFailsTheSameTests) {
  const auto scale_unseen_mass = [](double factor) {
    return [=](kernels::IntervalProblem& bounds) {
      for (const uint32_t end : bounds.least.graph.first_edge) {
        if (end > 0 && bounds.headroom[end - 1] < 1) bounds.headroom[end - 1] *= factor;
      }
    };
  };
  EXPECT_GT(CountFailures(0.99, scale_unseen_mass(0.1)).of_bounds, kTrials / 100);
  EXPECT_GT(CountFailures(0.99, scale_unseen_mass(0)).of_shields, kTrials / 100);
}

TEST(Certificate, AnUntriedActionAndAnEmptyRecordHaveTheRisk1) {
  StepCounts counts(1);
  EXPECT_EQ(LeastRobustRisk(PoseIntervals(counts, 0.99), 1), 1);
  const uint32_t state = counts.AddState();
  for (int i = 0; i < 10'000; ++i) counts.RecordStart(state);
  EXPECT_EQ(LeastRobustRisk(PoseIntervals(counts, 0.99), 1), 1);
  for (int i = 0; i < 10'000; ++i) counts.Record(counts.PairOf(state, 0), StepCounts::kGoal);
  EXPECT_NEAR(LeastRobustRisk(PoseIntervals(counts, 0.99), 1), 0.002, 0.0005);
}

}  // namespace shieldsmith
