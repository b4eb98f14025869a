#include "engine/spec/formula.h"

#include <fmt/format.h>

#include <algorithm>
#include <optional>
#include <utility>

#include "engine/base/error.h"
#include "engine/base/names.h"
#include "engine/base/text_file.h"
#include "engine/spec/formula_builder.h"
#include "engine/spec/property.h"

namespace shieldsmith {
namespace {

class FormulaParser : FormulaBuilder {
 public:
  // In PRISM temporal operators bind loosest, and in a bare formula tightest.
  FormulaParser(std::string_view text, bool is_prism, std::vector<SpecTerm>* terms)
      : text_(text), is_prism_(is_prism), terms_(terms) {}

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
      Fail<NoSafetyProperty>(fmt::format(
          "this '{}' is outside the safety fragment: it waits for something with no deadline, so "
          "no finite trace can violate that part; {}",
          text_[at_],
          is_prism_
              ? "a shield takes Pmax of what must always hold, or Pmin of what must never happen"
              : "give it a bound, as in 'F<=10', or use 'W' for 'U'"));
    }
    return Finish(root, propositions_.List());
  }

 private:
  template <typename Error = InputError>
  [[noreturn]] void Fail(const std::string& cause) const {
    throw Error(fmt::format("column {} of {}: {}", at_ + 1, Quoted(text_), cause));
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

  Both Nested(Both (FormulaParser::*rule)()) {
    if (++depth_ > kMaxFormulaDepth) Fail(fmt::format("nested over {} deep", kMaxFormulaDepth));
    const Both result = (this->*rule)();
    --depth_;
    return result;
  }

  Both Whole() { return is_prism_ ? Binary() : Conditional(); }

  Both Conditional() {
    const Both condition = Implication();
    if (!Take("?")) return condition;
    ++open_conditionals_;
    const Both yes = Nested(&FormulaParser::Conditional);
    --open_conditionals_;
    Expect(":");
    return Choice(condition, yes, Nested(&FormulaParser::Conditional));
  }

  Both Implication() {
    const size_t first = at_;
    std::vector<Both> operands{Equivalence()};
    bool is_prisms_arrow = false;
    while (Take("->") || Take("=>")) {
      is_prisms_arrow = is_prism_ && text_[at_ - 2] == '=';
      operands.push_back(Equivalence());
    }
    // Chains of "=>" over labels pass: Storm refuses them, so only PRISM's grouping applies.
    if (is_prisms_arrow && operands.size() > 2 && text_.find('"', first) >= at_) {
      Fail("PRISM groups a => b => c from the right, and Storm from the left; add brackets");
    }
    operands.back() = !operands.back();
    return !All(operands);
  }

  Both Equivalence() {
    const Both left = Disjunction();
    if (!Take("<->") && !Take("<=>")) return left;
    const Both right =
        Nested(is_prism_ ? &FormulaParser::Equivalence : &FormulaParser::Implication);
    return Choice(left, right, !right);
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
    const Both left = is_prism_ ? Conditional() : Unary();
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
    // "a U<=k b" is "a W b and F<=k b". Its negation uses "R", so that both are safety formulas.
    const Both too_late = Always(0, steps->second, !goal);
    return {All({Forever(Kind::kWeakUntil, left, goal, column), !too_late}).holds,
            All({!never, !too_late}).fails};
  }

  Both Unary() {
    SkipBlanks();
    const size_t column = at_;
    if (Take("!")) return !Nested(&FormulaParser::Unary);
    const auto operand_rule = is_prism_ ? &FormulaParser::Conditional : &FormulaParser::Unary;
    if (TakeWord("X")) return Always(1, 1, Nested(operand_rule));
    const bool is_always = TakeWord("G");
    if (!is_always && !TakeWord("F")) return Equality();

    // "F x" is built as its dual, "!G !x".
    const auto steps = StepRange();
    Both operand = Nested(operand_rule);
    if (!is_always) operand = !operand;
    const Both always = steps ? Always(steps->first, steps->second, operand)
                              : Forever(Kind::kRelease, !Constant(), operand, column);
    return is_always ? always : !always;
  }

  // Reads a number of steps. A symbolic bound such as T is added to `terms_`, and gives nothing.
  std::optional<uint32_t> StepBound() {
    SkipBlanks();
    const std::string_view source = text_.substr(at_, LengthOfBound(text_.substr(at_)));
    const std::optional<uint64_t> bound = ParseCount(source);
    const bool is_open = terms_ != nullptr && !source.empty() && !ParseNumber(source);
    if (!is_open && (!bound || *bound > kMaxStepBound)) {
      Fail(fmt::format("expected a number of steps from 0 to {}", kMaxStepBound));
    }
    at_ += source.size();
    if (bound) return static_cast<uint32_t>(*bound);
    terms_->push_back({SpecTerm::Kind::kNumber, WithoutIdleBlanks(source), source});
    return std::nullopt;
  }

  std::optional<std::pair<uint32_t, uint32_t>> StepRange() {
    std::optional<uint32_t> first = 0;
    std::optional<uint32_t> last;
    uint32_t left_out = 0;
    if (Take("<")) {
      left_out = Take("=") ? 0 : 1;
      last = StepBound();
    } else if (Take("=")) {
      first = last = StepBound();
    } else if (Take("[")) {
      first = StepBound();
      if (!Take(":") && !Take("..")) Expect(",");
      last = StepBound();
      Expect("]");
    } else {
      if (Take(">")) Fail("a bound needs a last step, as in <=9 or [3,9]");
      return std::nullopt;
    }
    if (!first || !last) return std::pair{0U, 1U};
    if (*first + left_out > *last) Fail("the range of steps before this is empty");
    return std::pair{*first, *last - left_out};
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

  // Adds the proposition `name`, whose source text runs from `first` to the current position.
  Both Proposition(const std::string& name, size_t first) {
    if (terms_ != nullptr) {
      terms_->push_back({text_[first] == '"' ? SpecTerm::Kind::kLabel : SpecTerm::Kind::kExpression,
                         name, text_.substr(first, at_ - first)});
    }
    const uint32_t proposition = propositions_.Intern(name);
    return {Add({.kind = Kind::kHolds, .proposition = proposition}),
            Add({.kind = Kind::kFails, .proposition = proposition})};
  }

  // Reads PRISM's "a"="b" and "a"!="b" between labels. Atom has taken any other "=" already.
  Both Equality() {
    const Both left = Atom();
    SkipBlanks();
    if (!is_prism_ || text_.substr(at_).starts_with("=>")) return left;
    const bool is_equal = Take("=");
    if (!is_equal && !Take("!=")) return left;
    const Both right = Nested(&FormulaParser::Unary);
    return Choice(is_equal ? left : !left, right, !right);
  }

  Both Atom() {
    const size_t first = at_;
    if (const size_t length = LengthOfComparison(text_.substr(at_), open_conditionals_ > 0)) {
      at_ += length;
      return Proposition(WithoutIdleBlanks(text_.substr(first, length)), first);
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
    } else if (name.empty() || name == "U" || (!is_prism_ && (name == "W" || name == "R"))) {
      Fail("expected a proposition");
    } else if (name.size() > 1 && name.find_first_not_of("GFX") == std::string::npos) {
      Fail("put blanks between the operators in " + Quoted(name) +
           ", or quote it as a proposition");
    } else {
      at_ += name.size();
    }
    return Proposition(name, first);
  }

  std::string_view text_;
  bool is_prism_;
  std::vector<SpecTerm>* terms_;
  size_t at_ = 0;
  size_t open_conditionals_ = 0;
  size_t depth_ = 0;
  Names propositions_;
};

Formula ParseSpec(std::string_view text, std::vector<SpecTerm>* terms) {
  return IsProperty(text) ? ParseProperty(text, terms)
                          : FormulaParser(text, false, terms).Parse(false);
}

}  // namespace

Formula ParseFormula(std::string_view text) { return ParseSpec(text, nullptr); }

SpecOutline OutlineOf(std::string_view spec) {
  SpecOutline outline;
  outline.players = ParseSpec(spec, &outline.terms).hints.value_or(PropertyHints()).players;
  return outline;
}

Formula ParsePathFormula(std::string_view text, bool is_negated, std::vector<SpecTerm>* terms) {
  return FormulaParser(text, true, terms).Parse(is_negated);
}

}  // namespace shieldsmith
