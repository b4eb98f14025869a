#include "engine/memory/automaton.h"
#include "engine/memory/events.h"
#include "engine/memory/hidden_markov.h"
#include "engine/memory/learners.h"
#include "tests/support.h"

namespace shieldsmith {
namespace {

History EmptyHistory() {
  return {{"a", "b"}, [](uint64_t observation) { return std::to_string(observation); }};
}

// A cue, some noise, and an answer that pays if it is the cue. Without `has_cue` it pays by chance.
void AddCueEpisodes(History& history, Dice& dice, bool has_cue) {
  for (int episode = 0; episode < 2000; ++episode) {
    const uint32_t cue = dice.Below(2);
    history.Add(history.Intern({Perceived::kStart, cue, "", 0}), false);
    // Any other law for the length would make the time so far worth remembering.
    for (bool goes_on = true; goes_on; goes_on = !dice.OneIn(5)) {
      history.Add(history.Intern({dice.Below(2), 2 + dice.Below(4), "", 0}), false);
    }
    history.Add(history.Intern({0, 6, "", 0}), false);
    const uint32_t answer = dice.Below(2);
    const bool pays = has_cue ? answer == cue : dice.OneIn(2);
    history.Add(history.Intern({answer, 7, "", pays ? 1.0 : 0, true}), true);
  }
}

TEST(Memories, ACueIsLearnedAndNoiseIsNot) {
  for (uint64_t seed = 0; seed < 10; ++seed) {
    for (const bool has_cue : {false, true}) {
      Dice dice(seed);
      History history = EmptyHistory();
      AddCueEpisodes(history, dice, has_cue);
      const std::vector<uint32_t> events =
          LearnEvents(history, history.Sample(100'000), NoMemory(), {});
      ASSERT_EQ(events.size(), has_cue ? 1 : 0) << seed;
      if (has_cue) {
        EXPECT_LT(history.ValueOf(history[events[0]].observation), 2);
      }
      EXPECT_EQ(AutomaticLearner(history, seed)->Relearn() != nullptr, has_cue) << seed;
    }
  }
}

TEST(Memories, RewardsThatNeverRepeatArePooled) {
  History history = EmptyHistory();
  for (int reward = 0; reward < 1000; ++reward) history.Intern({0, 0, "", 1.0 * reward});
  ASSERT_EQ(history.Percepts().size(), 17);
  EXPECT_DOUBLE_EQ(history.Percepts().back().reward, (16 + 999) / 2.0);
  EXPECT_EQ(history.Find({0, 0, "", -5}), 16);
  EXPECT_EQ(history.Find({0, 0, "", -0.0}), 0);
}

TEST(Memories, AFullAutomatonFallsBackOnPlainStates) {
  History history = EmptyHistory();
  MemoryAutomaton automaton(history, WindowMemory(history, 30));
  Dice dice(0);
  uint32_t state = MemoryAutomaton::kBeforeEpisode;
  for (uint32_t step = 0; step < 2 * kMaxMemoryStates; ++step) {
    const uint32_t percept = history.Intern({dice.Below(2), dice.Below(3), "", 0});
    const uint32_t taken = automaton.Take(state, percept);
    state = automaton.Transitions()[taken].to;
    ASSERT_EQ(automaton.States()[state].observation, history[percept].observation);
  }
  EXPECT_EQ(automaton.States().size(), kMaxMemoryStates);
}

TEST(HiddenMarkov, ExpectedCountsEqualThoseOfThePlainTwin) {
  for (uint64_t seed = 0; seed < 10; ++seed) {
    Dice dice(seed);
    History history = EmptyHistory();
    AddCueEpisodes(history, dice, true);
    kernels::Random random = kernels::Random::Stream(seed, 0);
    HiddenMarkovModel model(history, {2 + static_cast<int>(dice.Below(12)), 1, 2}, random);
    HiddenMarkovModel::Parameters fast = model.Chances();
    fast.Scale(0);
    HiddenMarkovModel::Parameters plain = fast;
    for (size_t episode = 0; episode < 20; ++episode) {
      model.CountExpected(history.EpisodeAt(episode), fast);
      model.CountExpectedPlainly(history.EpisodeAt(episode), plain);
    }
    for (size_t i = 0; i < fast.moves.size(); ++i) {
      EXPECT_TRUE(fast.moves[i].isApprox(plain.moves[i], 1e-4F)) << seed;
    }
    for (size_t i = 0; i < fast.signals.size(); ++i) {
      EXPECT_TRUE(fast.signals[i].isApprox(plain.signals[i], 1e-4F)) << seed;
    }
    const EpisodeSample sample = history.Sample(3000);
    const double before = model.LogLikelihood(sample);
    model.Fit(sample, 10'000, random);
    EXPECT_GT(model.LogLikelihood(sample), before) << seed;
  }
}

}  // namespace
}  // namespace shieldsmith
