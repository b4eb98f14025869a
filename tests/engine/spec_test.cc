#include <fmt/format.h>

#include <functional>

#include "engine/spec/monitor.h"
#include "tests/support.h"

namespace shieldsmith {
namespace {

const std::vector<std::string> kLetters{"", "a", "b", "a__b"};
using Word = std::vector<uint32_t>;

// A formula as text, and its meaning straight from the definitions. Past the end of the word every
// formula holds if `hopeful`, and none does otherwise.
struct Reading {
  std::string text;
  std::function<bool(const Word&, size_t, bool)> inside;

  bool operator()(const Word& word, size_t at, bool hopeful) const {
    return at >= word.size() ? hopeful : inside(word, at, hopeful);
  }
};

Reading Bounded(bool is_always, size_t first, size_t last, const Reading& x) {
  return {fmt::format("{}[{},{}] ({})", is_always ? 'G' : 'F', first, last, x.text),
          [=](const Word& word, size_t at, bool hopeful) {
            for (size_t i = at + first; i <= at + last; ++i) {
              if (x(word, i, hopeful) != is_always) return !is_always;
            }
            return is_always;
          }};
}

Reading Unless(bool is_release, const Reading& x, const Reading& y) {
  return {fmt::format("({}) {} ({})", x.text, is_release ? 'R' : 'W', y.text),
          [=](const Word& word, size_t at, bool hopeful) {
            for (; at < word.size(); ++at) {
              const bool left = x(word, at, hopeful);
              const bool right = y(word, at, hopeful);
              if (is_release ? left && right : right) return true;
              if (is_release ? !right : !left) return false;
            }
            return hopeful;
          }};
}

// Unbounded operators are kept out from under negations.
Reading RandomReading(Dice& dice, int depth, bool may_be_unbounded) {
  const auto operand = [&](bool unbounded) {
    return RandomReading(dice, depth - 1, unbounded && may_be_unbounded);
  };
  const uint32_t kind = depth == 0 ? 0 : dice.Below(may_be_unbounded ? 10 : 7);
  if (kind == 0) {
    const uint32_t bit = 1 + dice.Below(2);
    return {kLetters[bit],
            [=](const Word& word, size_t at, bool) { return (word[at] & bit) != 0; }};
  }
  const Reading x = operand(kind > 2);
  const Reading y = operand(true);
  const size_t first = dice.Below(3);
  switch (kind) {
    case 1:
      return {"!(" + x.text + ")", [=](const Word& w, size_t i, bool h) { return !x(w, i, !h); }};
    case 2:
      return {"(" + x.text + ") -> (" + y.text + ")",
              [=](const Word& w, size_t i, bool h) { return !x(w, i, !h) || y(w, i, h); }};
    case 3:
      return {"(" + x.text + ") & (" + y.text + ")",
              [=](const Word& w, size_t i, bool h) { return x(w, i, h) && y(w, i, h); }};
    case 4:
      return {"(" + x.text + ") | (" + y.text + ")",
              [=](const Word& w, size_t i, bool h) { return x(w, i, h) || y(w, i, h); }};
    case 5:
      return {"X (" + x.text + ")",
              [=](const Word& w, size_t i, bool h) { return x(w, i + 1, h); }};
    case 6:
      return Bounded(dice.OneIn(2), first, first + dice.Below(3), x);
    case 7:
      return {"G (" + x.text + ")", Bounded(true, 0, 20, x).inside};
    default:
      return Unless(kind == 8, x, y);
  }
}

Monitor MonitorOf(const std::string& text) { return {ParseFormula(text), kLetters}; }

// The number of letters after which the monitor objects, or 0.
size_t StepsToViolation(const Monitor& monitor, const Word& word) {
  uint32_t state = 0;
  for (size_t i = 0; i < word.size(); ++i) {
    if ((state = monitor.Next(state, word[i])) == monitor.Violated()) return i + 1;
  }
  return 0;
}

}  // namespace

TEST(Monitor, AgreesWithABruteForceReading) {
  Dice dice(4);
  int violations = 0;
  for (int round = 0; round < 400; ++round) {
    const Reading reading = RandomReading(dice, 3, true);
    const Monitor monitor = MonitorOf(reading.text);
    for (int trial = 0; trial < 20; ++trial) {
      Word word;
      while (word.size() < 8 && reading(word, 0, true)) word.push_back(dice.Below(4));
      const bool is_refuted = !reading(word, 0, true);
      violations += is_refuted ? 1 : 0;
      ASSERT_EQ(StepsToViolation(monitor, word), is_refuted ? word.size() : 0) << reading.text;
    }
  }
  EXPECT_GT(violations, 2000);
  EXPECT_LT(violations, 6000);
}

TEST(Monitor, RecognisesInvariantsHoweverTheyAreWritten) {
  for (const char* text :
       {"G !a", "!F a", "!a W false", "G !a & G (b | !b)", "G G !\"a\"", "!(true U a)"}) {
    EXPECT_TRUE(MonitorOf(text).IsInvariant()) << text;
    EXPECT_EQ(StepsToViolation(MonitorOf(text), {0, 2, 3}), 3) << text;
  }
  EXPECT_FALSE(MonitorOf("b & G !a").IsInvariant());
}

TEST(Monitor, BindsOperatorsAsUsual) {
  EXPECT_EQ(StepsToViolation(MonitorOf("a | b & false"), {1}), 0);
  EXPECT_EQ(StepsToViolation(MonitorOf("a -> b -> false"), {2}), 0);
  EXPECT_EQ(StepsToViolation(MonitorOf("!a W b & b"), {0}), 1);
  EXPECT_EQ(StepsToViolation(MonitorOf("F<2 a"), {0, 0, 1}), 2);
  EXPECT_EQ(StepsToViolation(MonitorOf("F<=2 a"), {0, 0, 1}), 0);
}

TEST(Monitor, DeadlinesNeedLinearlyManyStates) {
  EXPECT_LE(MonitorOf("G (a -> F<=500 b)").MemoryCount(), 502);
  EXPECT_LE(MonitorOf("G (a -> G<=500 !b)").MemoryCount(), 502);
}

TEST(Monitor, APropositionIsAWholePartOfALabel) {
  const std::vector<std::string> labels{"c__pit_right", "x__pit"};
  const Monitor monitor(ParseFormula("G !(pit | lava)"), labels);
  EXPECT_EQ(StepsToViolation(monitor, {0, 1}), 2);
  EXPECT_EQ(monitor.UnknownPropositions(), std::vector<std::string>{"lava"});
}

TEST(Formula, RefusalsGiveTheReason) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"F goal", "column 1 of 'F goal': this 'F' is outside the safety fragment"},
      {"a U b", "this 'U' is outside"},
      {"G a -> b", "this 'G' is outside"},
      {"!(a W b)", "this 'W' is outside"},
      {" ", "empty"},
      {"G (a", "expected ')'"},
      {"a &", "expected a proposition"},
      {"a b", "expected an operator"},
      {"GF a", "put blanks"},
      {"F[3,2] a", "is empty"},
      {"F<=99999999 a", "from 0 to 10000"},
      {std::string(50'000, '(') + "a", "nested over 200 deep"},
      {std::string(50'000, '!') + "a", "nested over 200 deep"},
  };
  for (const auto& entry : cases) {
    EXPECT_TRUE(Refuses([&] { ParseFormula(entry.first); }, entry.second));
  }
}

}  // namespace shieldsmith
