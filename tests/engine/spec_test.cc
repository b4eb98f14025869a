#include <fmt/format.h>
#include <fmt/ranges.h>

#include <functional>

#include "engine/spec/monitor.h"
#include "engine/spec/spec_warnings.h"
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

TEST(Monitor, WideFormulasAgreeWithTheirTruthTables) {
  constexpr uint32_t kPropositions = 6;
  std::vector<std::string> labels(1 << kPropositions);
  for (uint32_t label = 0; label < labels.size(); ++label) {
    for (uint32_t i = 0; i < kPropositions; ++i) {
      if ((label >> i & 1) != 0) labels[label] += fmt::format("__p{}", i);
    }
  }
  Dice dice(8);
  for (int round = 0; round < 100; ++round) {
    std::string text = "true";
    std::vector<bool> holds(labels.size(), true);
    for (uint32_t clauses = 1 + dice.Below(6); clauses > 0; --clauses) {
      uint32_t wanted = 0;
      uint32_t unwanted = 0;
      text += " & G (false";
      for (uint32_t literals = 1 + dice.Below(5); literals > 0; --literals) {
        const uint32_t i = dice.Below(kPropositions);
        const bool is_negated = dice.OneIn(2);
        (is_negated ? unwanted : wanted) |= 1 << i;
        text += fmt::format(" | {}p{}", is_negated ? "!" : "", i);
      }
      text += ')';
      for (uint32_t label = 0; label < labels.size(); ++label) {
        if ((label & wanted) == 0 && (~label & unwanted) == 0) holds[label] = false;
      }
    }
    const Monitor monitor(ParseFormula(text), labels);
    ASSERT_TRUE(monitor.IsInvariant()) << text;
    for (uint32_t label = 0; label < labels.size(); ++label) {
      ASSERT_EQ(monitor.Next(0, label) != monitor.Violated(), holds[label]) << text;
    }
  }
}

// Compiling is refused after a fixed amount of work, which 8,000 x 8,000 steps would exceed.
TEST(Monitor, ManyPropositionsTakeLinearWork) {
  std::vector<std::string> labels{"other"};
  for (int i = 0; i < 8000; ++i) labels.push_back(fmt::format("p{}", i));
  const auto names = std::span(labels).subspan(1);
  for (const std::string& text : {fmt::format("G !({})", fmt::join(names, "|")),
                                  fmt::format("G !{}", fmt::join(names, "&G !")),
                                  fmt::format("G (other | {})", fmt::join(names, "&"))}) {
    const Monitor monitor(ParseFormula(text), labels);
    EXPECT_EQ(StepsToViolation(monitor, {0, 0, 4321}), 3);
  }
}

TEST(Expiry, NamesThePartAndAFormulaThatLasts) {
  const std::vector<std::array<std::string, 3>> cases{
      {R"(G !"pit" & !"fire")", "'!fire' of the formula expires", "'G (!pit & !fire)'"},
      {"G !a | !b", "in the first state only", "'G (!a | !b)'"},
      {"!(F a | b)", "'!b'", "'G (!a & !b)'"},
      {"a -> G !b", "'!a'", "'G (!a | G !b)'"},
      {"G !a & G !b & F<3 c", "'F<=2 c'", "'G ((!a & !b) & F<=2 c)'"},
      {"X (G a & b)", "in the first steps only", "'G (G a & b)'"},
      {R"(G<3 !"pit")", "expires after step 2", "'G !pit --horizon 2'"},
      {"!F<=5 \"a b\"", "expires after step 5", "'G !\"a b\" --horizon 5'"},
      {"!pit", "expires after step 0", "'G !pit'"},
      {"a -> X F<=2 \"G\"", "expires after step 3", "'G (!a | X F<=2 \"G\")'"},
  };
  for (const auto& [text, cause, remedy] : cases) {
    const std::string warning = ExpiryWarning(ParseFormula(text)).value_or("");
    EXPECT_NE(warning.find(cause), std::string::npos) << text << ": " << warning;
    EXPECT_TRUE(warning.ends_with(remedy)) << text << ": " << warning;
  }
}

TEST(Expiry, LastingFormulasStayQuiet) {
  for (const char* text : {"G !a", "G !a & G !b", "G (a -> F<=3 b)", "!a W b", "X G a", "!F a",
                           "G a | G b", "G G<3 a", "true & G a", "true"}) {
    EXPECT_EQ(ExpiryWarning(ParseFormula(text)), std::nullopt) << text;
  }
}

TEST(Formula, RefusalsGiveTheReason) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"F goal", "column 1 of 'F goal': this 'F' is outside the safety fragment"},
      {"a U b", "this 'U' is outside"},
      {"G a -> b", "this 'G' is outside"},
      {"!(a W b)", "this 'W' is outside"},
      {" ", "empty"},
      {"G !\"\xff\"", "not valid UTF-8"},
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
