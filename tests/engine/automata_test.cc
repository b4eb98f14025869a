#include "engine/automata/learner.h"
#include "engine/automata/prefix_tree.h"
#include "engine/base/threads.h"
#include "engine/formats/trace_file.h"
#include "tests/support.h"

namespace shieldsmith {
namespace {

// A hidden machine with few labels, so that states must be told apart by their futures.
class TraceSource {
 public:
  TraceSource(uint64_t seed, ModelType type, uint32_t states, uint32_t labels)
      : traces(type),
        dice_(seed),
        actions_(type == ModelType::kMarkovChain ? 1 : 1 + dice_.Below(3)) {
    for (uint32_t label = labels; label-- > 0;) {  // in another order than the strings
      for (uint32_t action = 0; action < actions_; ++action) {
        traces.alphabet.Intern(std::to_string(9 - action), "o" + std::to_string(label));
      }
    }
    for (uint32_t state = 0; state < states; ++state) labels_.push_back(dice_.Below(labels));
    for (uint32_t i = 0; i < states * actions_ * 2; ++i) targets_.push_back(dice_.Below(states));
  }

  void Sample(int count, uint32_t max_length) {
    for (; count > 0; --count) {
      std::vector<Symbol> trace(dice_.Below(max_length));
      uint32_t state = 0;
      for (Symbol& symbol : trace) {
        const uint32_t action = dice_.OneIn(3) ? dice_.Below(actions_) : state % actions_;
        state = targets_[(state * actions_ + action) * 2 + (dice_.OneIn(2 + state % 5) ? 1 : 0)];
        symbol = traces.alphabet.Intern(action, labels_[state]);
      }
      traces.Add(trace);
    }
  }

  Traces traces;

 private:
  Dice dice_;
  uint32_t actions_;
  std::vector<uint32_t> labels_;
  std::vector<uint32_t> targets_;
};

std::string Repeated(const std::string& text, int times) {
  std::string all;
  for (; times > 0; --times) all += text;
  return all;
}

Mdp LearnFromText(const std::string& text, AlergiaVariant variant = AlergiaVariant::kFast) {
  return LearnMdp(ParseTraces({"t", text}, ModelType::kMdp), {.variant = variant});
}

}  // namespace

TEST(Alergia, LazyEqualsEagerAsTracesKeepComing) {
  for (uint64_t seed = 0; seed < 60; ++seed) {
    TraceSource source(seed, static_cast<ModelType>(seed % 3), 2 + seed % 11,
                       seed % 7 == 0 ? 300 : 2 + seed % 4);
    const double eps = std::array{0.005, 0.05, 0.5, 1e-9, 1.2}[seed % 5];
    const auto lazy = MakeLearner(source.traces, {eps});
    for (int round = 0; round < 3; ++round) {
      source.Sample(eps > 1 ? 20 : 200, 25);
      const LearnedModel actual = lazy->Learn();
      const LearnedModel expected =
          MakeLearner(source.traces, {eps, AlergiaVariant::kPlain})->Learn();
      ASSERT_TRUE(actual.model == expected.model) << "seed " << seed << ", round " << round;
      EXPECT_EQ(actual.counts.tests, expected.counts.tests);
      EXPECT_EQ(actual.counts.merges, expected.counts.merges);
    }
  }
}

TEST(Alergia, ParallelTestsChangeNothing) {
  TraceSource source(3, ModelType::kMdp, 300, 2);
  source.Sample(12000, 14);
  const LearnedModel serial =
      MakeLearner(source.traces, {1.0, AlergiaVariant::kFast, false})->Learn();
  ASSERT_GT(serial.model.StateCount(), 100) << "too few states for the threads to be used";
  WithThreads(4, [&] {
    const LearnedModel parallel = MakeLearner(source.traces, {1.0})->Learn();
    EXPECT_TRUE(parallel.model == serial.model);
    EXPECT_EQ(parallel.counts.tests, serial.counts.tests);
  });
}

TEST(Alergia, HowOftenActionsWereChosenMattersOnlyIn2022) {
  const std::string text =
      Repeated("S,l,N,a,X\nS,r,N,b,Y\n", 900) + Repeated("S,l,N,b,Y\nS,r,N,a,X\n", 100);
  EXPECT_EQ(LearnFromText(text).StateCount(), 4);
  EXPECT_EQ(LearnFromText(text, AlergiaVariant::k2022).StateCount(), 5);
}

TEST(Alergia, FoldingIntoItselfKeepsEveryStep) {
  const Mdp model = LearnFromText("A,a,A,a,A,b,B\nA,b,B\n");
  EXPECT_EQ(model.graph.target, (std::vector<uint32_t>{0, 1}));
  // With one more outcome under each action, the probabilities show the counts 2 and 2.
  EXPECT_EQ(LearnFromText("A,a,A,a,A,b,B\nA,b,B\nA,a,C\nA,b,C").graph.probability,
            (std::vector{2.0 / 3, 1.0 / 3, 2.0 / 3, 1.0 / 3}));
}

TEST(Alergia, The2022FoldDropsEdgesThatABlueNodeGained) {
  // Merging the first A folds "b,B,z,Z" below the blue B, which then merges into the red one.
  const std::string text = "A,0,B\nA,a,A,b,B,z,Z\nA,b,B\n";
  EXPECT_EQ(LearnFromText(text).StateCount(), 3);
  EXPECT_EQ(LearnFromText(text, AlergiaVariant::k2022).StateCount(), 2);
}

TEST(Alergia, ATraceOfAMillionStepsNeedsNoDeepStack) {
  const Traces traces = ParseTraces({"t", "A" + Repeated(",a,B,b,A", 500'000)}, ModelType::kMdp);
  for (const AlergiaVariant variant : {AlergiaVariant::kFast, AlergiaVariant::k2022}) {
    EXPECT_EQ(LearnMdp(traces, {.variant = variant}).StateCount(), 2);
  }
}

TEST(Alergia, LongEqualTracesGiveThePlainLearnersModel) {
  Dice dice(9);
  for (int round = 0; round < 4; ++round) {
    std::string text;
    for (int chain = 0; chain <= round; ++chain) {
      const std::string line = "A,a,X" + std::to_string(chain) +
                               Repeated(",a,A", 70 + static_cast<int>(dice.Below(30))) +
                               (dice.OneIn(2) ? ",a,B\n" : ",a,C\n");
      text += Repeated(line, 50);
    }
    const Mdp expected = LearnFromText(text, AlergiaVariant::kPlain);
    EXPECT_GT(expected.StateCount(), 70);
    for (const size_t threads : {1, 3}) {
      WithThreads(threads, [&] { EXPECT_TRUE(LearnFromText(text) == expected); });
    }
  }
}

TEST(Alergia, TestsAlongAChainDoNotEachWalkToItsEnd) {
  constexpr uint32_t kSteps = 500;
  const Traces traces =
      ParseTraces({"t", Repeated("A" + Repeated(",a,A", kSteps) + ",a,B\n", 50)}, ModelType::kMdp);
  const kernels::HoeffdingBound bound(0.05);
  PrefixTree tree(traces, bound);
  tree.Update();
  kernels::CompatibilityTest test(tree.View(), bound);
  uint64_t tests = 0;
  for (uint32_t blue = 1; blue <= kSteps; ++blue) {
    for (uint32_t red = 0; red < blue; ++red, ++tests) ASSERT_FALSE(test(red, blue));
  }
  EXPECT_LT(test.PairsCompared(), 20 * tests);  // walking to the end takes kSteps / 3 a test
}

TEST(Alergia, TheAlphabetMayOutgrowAByteOnTheWay) {
  std::string text;
  for (int i = 0; i < 300; ++i) text += "A,go,s" + std::to_string(i) + ",back,A\n";
  const Mdp model = LearnFromText(text);
  EXPECT_EQ(model.StateCount(), 301);
  EXPECT_TRUE(model == LearnFromText(text, AlergiaVariant::kPlain));
}

TEST(Alergia, AutomaticEpsIsTenOverTheSteps) {
  EXPECT_EQ(AutomaticEps(ParseTraces({"t", Repeated("A,a,A,a,A\n", 50)}, ModelType::kMdp)), 0.1);
  EXPECT_EQ(AutomaticEps(ParseTraces({"t", "A"}, ModelType::kMdp)), 2);
}

}  // namespace shieldsmith
