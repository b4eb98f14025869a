#include "engine/spec/formula.h"

#include <fmt/format.h>

#include <algorithm>
#include <optional>
#include <utility>

#include "engine/base/error.h"
#include "engine/base/names.h"
#include "engine/base/text_file.h"
#include "engine/spec/property.h"

namespace shieldsmith {
namespace {

using Kind = Formula::Kind;

// Of the comparison that `text` starts with, such as "min(x,y) + 1 >= K", and 0 if there is none.
size_t LengthOfComparison(std::string_view text) {
  bool compares = false;
  size_t depth = 0;
  size_t at = 0;
  while (at < text.size()) {
    const std::string_view rest = text.substr(at);
    const char c = rest.front();
    const size_t word = std::ranges::find_if_not(rest, IsWordByte) - rest.begin();
    const bool is_operator =
        rest.starts_with("->") || rest.starts_with("=>") || rest.starts_with("<->") ||
        rest.starts_with("<=>") ||
        (std::string_view("&|!)\"").find(c) != std::string_view::npos && !rest.starts_with("!=")) ||
        (word == 1 && std::string_view("UWRGFX").find(c) != std::string_view::npos);
    if (depth == 0 && is_operator) break;
    compares |= depth == 0 && (c == '=' || c == '<' || c == '>');
    depth = depth + (c == '(' ? 1 : 0) - (c == ')' ? 1 : 0);
    at += std::max<size_t>(word, 1);
  }
  return compares && depth == 0 ? at : 0;
}

// Recursive descent that builds every subformula together with its negation, so "!" is a swap.
class FormulaParser {
 public:
  // In PRISM temporal operators bind loosest, and in a bare formula tightest.
  FormulaParser(std::string_view text, bool is_prism) : text_(text), is_prism_(is_prism) {}

  Formula Parse(bool is_negated) && {
    if (text_.size() > kMaxFormulaLength) {
      throw InputError(fmt::format("the formula is longer than {} characters", kMaxFormulaLength));
    }
    if (!IsUtf8(text_)) {
      throw InputError("the formula is not valid UTF-8; check the encoding of its source");
    }
    if (Trim(text_).empty()) throw InputError("the formula is empty");
    const Side root = (is_negated ? !Whole() : Whole()).holds;
    SkipBlanks();
    if (at_ < text_.size()) Fail("expected an operator, but found " + Quoted(text_.substr(at_)));
    if (root.unbounded_at) {
      at_ = *root.unbounded_at;
      Fail(fmt::format(
          "this '{}' is outside the safety fragment: it waits for something with no deadline, so "
          "no finite trace can violate that part; {}",
          text_[at_],
          is_prism_
              ? "a shield takes Pmax of what must always hold, or Pmin of what must never happen"
              : "give it a bound, as in 'F<=10', or use 'W' for 'U'"));
    }
    formula_.root = root.node;
    formula_.propositions = propositions_.List();
    return std::move(formula_);
  }

 private:
  struct Side {
    uint32_t node;
    std::optional<size_t> unbounded_at;  // the operator that takes it out of the fragment
  };

  struct Both {
    Side holds;
    Side fails;
    Both operator!() const { return {fails, holds}; }
  };

  [[noreturn]] void Fail(const std::string& cause) const {
    throw InputError(fmt::format("column {} of {}: {}", at_ + 1, Quoted(text_), cause));
  }

  void SkipBlanks() { at_ = std::min(text_.find_first_not_of(" \t\r\n", at_), text_.size()); }

  bool Take(std::string_view sign) {
    SkipBlanks();
    const bool found = text_.substr(at_).starts_with(sign);
    if (found) at_ += sign.size();
    return found;
  }

  std::string_view PeekWord() {
    SkipBlanks();
    size_t end = at_;
    while (end < text_.size() && IsWordByte(text_[end])) ++end;
    return text_.substr(at_, end - at_);
  }

  bool TakeWord(std::string_view word) { return PeekWord() == word && Take(word); }

  void Expect(std::string_view sign) {
    if (!Take(sign)) Fail(fmt::format("expected '{}'", sign));
  }

  Side Add(Formula::Node node, const std::vector<Side>& operands = {}) {
    Side side{static_cast<uint32_t>(formula_.nodes.size()), std::nullopt};
    for (const Side& operand : operands) {
      node.operands.push_back(operand.node);
      if (!side.unbounded_at) side.unbounded_at = operand.unbounded_at;
    }
    formula_.nodes.push_back(std::move(node));
    return side;
  }

  Both Constant() { return {Add({Kind::kTrue}), Add({Kind::kFalse})}; }

  Both All(const std::vector<Both>& operands) {
    if (operands.size() == 1) return operands.front();
    std::vector<Side> holds;
    std::vector<Side> fails;
    for (const Both& operand : operands) {
      holds.push_back(operand.holds);
      fails.push_back(operand.fails);
    }
    return {Add({Kind::kAnd}, JoinGlobally(holds)), Add({Kind::kOr}, fails)};
  }

  // "G a & G b" becomes "G (a & b)", which leaves a monitor one obligation however many there are.
  std::vector<Side> JoinGlobally(std::vector<Side> conjuncts) {
    const auto is_globally = [&](const Side& side) { return formula_.IsGlobally(side.node); };
    std::vector<Side> bodies;
    for (const Side& side : conjuncts) {
      if (!is_globally(side)) continue;
      bodies.push_back({formula_.nodes[side.node].operands.back(), side.unbounded_at});
    }
    if (bodies.size() < 2) return conjuncts;
    std::erase_if(conjuncts, is_globally);
    conjuncts.insert(conjuncts.begin(),
                     Add({Kind::kRelease}, {Add({Kind::kFalse}), Add({Kind::kAnd}, bodies)}));
    return conjuncts;
  }

  // "W" and "R" are safe, and their negations are not.
  Both Forever(Kind kind, const Both& left, const Both& right, size_t column) {
    return {Add({kind}, {left.holds, right.holds}), {Add({Kind::kUnbounded}).node, column}};
  }

  Both Always(uint32_t first, uint32_t last, const Both& operand) {
    return {Add({.kind = Kind::kAlways, .first = first, .last = last}, {operand.holds}),
            Add({.kind = Kind::kSometime, .first = first, .last = last}, {operand.fails})};
  }

  Both Nested(Both (FormulaParser::*rule)()) {
    if (++depth_ > kMaxFormulaDepth) Fail(fmt::format("nested over {} deep", kMaxFormulaDepth));
    const Both result = (this->*rule)();
    --depth_;
    return result;
  }

  Both Whole() { return is_prism_ ? Binary() : Implication(); }

  Both Implication() {
    const Both left = Disjunction();
    if (Take("->") || Take("=>")) return !All({left, !Nested(&FormulaParser::Implication)});
    if (!Take("<->") && !Take("<=>")) return left;
    const Both right = Nested(&FormulaParser::Implication);
    return !All({!All({left, right}), !All({!left, !right})});
  }

  Both Disjunction() {
    std::vector<Both> negated{!Conjunction()};
    while (Take("||") || Take("|")) negated.push_back(!Conjunction());
    return !All(negated);
  }

  Both Conjunction() {
    std::vector<Both> operands;
    do {
      operands.push_back(is_prism_ ? Unary() : Binary());
    } while (Take("&&") || Take("&"));
    return All(operands);
  }

  Both Binary() {
    const Both left = is_prism_ ? Implication() : Unary();
    SkipBlanks();
    const size_t column = at_;
    const auto right = [&] { return Nested(&FormulaParser::Binary); };
    if (TakeWord("W")) return Forever(Kind::kWeakUntil, left, right(), column);
    if (TakeWord("R")) return Forever(Kind::kRelease, left, right(), column);
    if (!TakeWord("U")) return left;
    const auto steps = StepRange();
    if (steps && steps->first > 0) Fail("the steps of an until must begin at 0");
    const Both goal = right();
    const Both never = Forever(Kind::kRelease, !left, !goal, column);
    if (!steps) return !never;
    // With a deadline, "U" and "W" come to the same, and each side takes the one that is safe.
    const Both too_late = Always(0, steps->second, !goal);
    return {All({Forever(Kind::kWeakUntil, left, goal, column), !too_late}).holds,
            All({!never, !too_late}).fails};
  }

  Both Unary() {
    SkipBlanks();
    const size_t column = at_;
    if (Take("!")) return !Nested(&FormulaParser::Unary);
    const auto operand_rule = is_prism_ ? &FormulaParser::Implication : &FormulaParser::Unary;
    if (TakeWord("X")) return Always(1, 1, Nested(operand_rule));
    const bool is_always = TakeWord("G");
    if (!is_always && !TakeWord("F")) return Atom();

    // "F x" is "!G !x".
    const auto steps = StepRange();
    Both operand = Nested(operand_rule);
    if (!is_always) operand = !operand;
    const Both always = steps ? Always(steps->first, steps->second, operand)
                              : Forever(Kind::kRelease, !Constant(), operand, column);
    return is_always ? always : !always;
  }

  uint32_t StepBound() {
    const std::string_view word = PeekWord();
    const std::optional<uint64_t> bound = ParseCount(word);
    if (!bound || *bound > kMaxStepBound) {
      Fail(fmt::format("expected a number of steps from 0 to {}", kMaxStepBound));
    }
    at_ += word.size();
    return static_cast<uint32_t>(*bound);
  }

  std::optional<std::pair<uint32_t, uint32_t>> StepRange() {
    if (Take("<=")) return std::pair{0U, StepBound()};
    uint32_t first = 0;
    uint32_t end = 0;
    if (Take("<")) {
      end = StepBound();
    } else if (Take("[")) {
      first = StepBound();
      if (!Take(":") && !Take("..")) Expect(",");
      end = StepBound() + 1;
      Expect("]");
    } else {
      return std::nullopt;
    }
    if (first >= end) Fail("the range of steps before this is empty");
    return std::pair{first, end - 1};
  }

  std::string QuotedName() {
    std::string name;
    for (; at_ < text_.size() && text_[at_] != '"'; ++at_) {
      if (text_[at_] == '\\' && at_ + 1 < text_.size()) ++at_;
      name += text_[at_];
    }
    Expect("\"");
    return name;
  }

  Both Proposition(const std::string& name) {
    const uint32_t proposition = propositions_.Intern(name);
    return {Add({.kind = Kind::kHolds, .proposition = proposition}),
            Add({.kind = Kind::kFails, .proposition = proposition})};
  }

  Both Atom() {
    if (const size_t length = LengthOfComparison(text_.substr(at_))) {
      std::string name(text_.substr(std::exchange(at_, at_ + length), length));
      std::erase_if(name, [](char c) { return c == ' ' || c == '\t' || c == '\r' || c == '\n'; });
      return Proposition(name);
    }
    if (Take("(")) {
      const Both inner = Nested(&FormulaParser::Whole);
      Expect(")");
      return inner;
    }
    if (TakeWord("true")) return Constant();
    if (TakeWord("false")) return !Constant();
    std::string name(PeekWord());
    if (Take("\"")) {
      name = QuotedName();
    } else if (name.empty() || name == "W" || name == "R" || name == "U") {
      Fail("expected a proposition");
    } else if (name.size() > 1 && name.find_first_not_of("GFX") == std::string::npos) {
      Fail("put blanks between the operators in " + Quoted(name) +
           ", or quote it as a proposition");
    } else {
      at_ += name.size();
    }
    return Proposition(name);
  }

  std::string_view text_;
  bool is_prism_;
  size_t at_ = 0;
  size_t depth_ = 0;
  Names propositions_;
  Formula formula_;
};

}  // namespace

Formula ParseFormula(std::string_view text) {
  return IsProperty(text) ? ParseProperty(text) : FormulaParser(text, false).Parse(false);
}

Formula ParsePathFormula(std::string_view text, bool is_negated) {
  return FormulaParser(text, true).Parse(is_negated);
}

bool IsComparison(std::string_view proposition) {
  return !proposition.empty() && LengthOfComparison(proposition) == proposition.size();
}

}  // namespace shieldsmith
