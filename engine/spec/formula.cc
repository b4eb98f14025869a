#include "engine/spec/formula.h"

#include <fmt/format.h>

#include <algorithm>
#include <optional>

#include "engine/base/error.h"
#include "engine/base/names.h"
#include "engine/base/text_file.h"

namespace shieldsmith {
namespace {

using Kind = Formula::Kind;

// Recursive descent that builds every subformula together with its negation, so "!" is a swap.
class FormulaParser {
 public:
  explicit FormulaParser(std::string_view text) : text_(text) {}

  Formula Parse() && {
    if (text_.size() > kMaxFormulaLength) {
      throw InputError(fmt::format("the formula is longer than {} characters", kMaxFormulaLength));
    }
    if (!IsUtf8(text_)) {
      throw InputError("the formula is not valid UTF-8; check the encoding of its source");
    }
    if (Trim(text_).empty()) throw InputError("the formula is empty");
    const Side root = Implication().holds;
    SkipBlanks();
    if (at_ < text_.size()) Fail("expected an operator, but found " + Quoted(text_.substr(at_)));
    if (root.unbounded_at) {
      at_ = *root.unbounded_at;
      Fail(fmt::format(
          "this '{}' is outside the safety fragment: it waits for something with no deadline, so "
          "no "
          "finite trace can violate that part; give it a bound, as in 'F<=10', or use 'W' for 'U'",
          text_[at_]));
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

  Both Implication() {
    const Both left = Disjunction();
    if (Take("->") || Take("=>")) return !All({left, !Nested(&FormulaParser::Implication)});
    if (!Take("<->")) return left;
    const Both right = Nested(&FormulaParser::Implication);
    return !All({!All({left, right}), !All({!left, !right})});
  }

  Both Disjunction() {
    std::vector<Both> negated{!Conjunction()};
    while (Take("||") || Take("|")) negated.push_back(!Conjunction());
    return !All(negated);
  }

  Both Conjunction() {
    std::vector<Both> operands{Binary()};
    while (Take("&&") || Take("&")) operands.push_back(Binary());
    return All(operands);
  }

  Both Binary() {
    const Both left = Unary();
    SkipBlanks();
    const size_t column = at_;
    const auto right = [&] { return Nested(&FormulaParser::Binary); };
    if (TakeWord("W")) return Forever(Kind::kWeakUntil, left, right(), column);
    if (TakeWord("R")) return Forever(Kind::kRelease, left, right(), column);
    if (TakeWord("U")) return !Forever(Kind::kRelease, !left, !right(), column);
    return left;
  }

  Both Unary() {
    SkipBlanks();
    const size_t column = at_;
    if (Take("!")) return !Nested(&FormulaParser::Unary);
    if (TakeWord("X")) return Always(1, 1, Nested(&FormulaParser::Unary));
    const bool is_always = TakeWord("G");
    if (!is_always && !TakeWord("F")) return Atom();

    // "F x" is "!G !x".
    const auto steps = StepRange();
    Both operand = Nested(&FormulaParser::Unary);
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

  Both Atom() {
    if (Take("(")) {
      const Both inner = Nested(&FormulaParser::Implication);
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
    const uint32_t proposition = propositions_.Intern(name);
    return {Add({.kind = Kind::kHolds, .proposition = proposition}),
            Add({.kind = Kind::kFails, .proposition = proposition})};
  }

  std::string_view text_;
  size_t at_ = 0;
  size_t depth_ = 0;
  Names propositions_;
  Formula formula_;
};

}  // namespace

Formula ParseFormula(std::string_view text) { return FormulaParser(text).Parse(); }

}  // namespace shieldsmith
