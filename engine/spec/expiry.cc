#include "engine/spec/spec_warnings.h"

#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "engine/base/text.h"

namespace shieldsmith {
namespace {

// The last step whose label a subformula reads, and whether it reads any proposition at all.
struct LookAhead {
  static constexpr uint64_t kForever = UINT64_MAX;
  uint64_t last_step = 0;
  bool has_propositions = false;

  bool Expires() const { return has_propositions && last_step != kForever; }
};

std::vector<LookAhead> LookAheadOfNodes(const Formula& formula) {
  using enum Formula::Kind;
  std::vector<LookAhead> all;
  for (const Formula::Node& node : formula.nodes) {
    LookAhead look{0, node.kind == kHolds || node.kind == kFails};
    for (const uint32_t operand : node.operands) {
      look.last_step = std::max(look.last_step, all[operand].last_step);
      look.has_propositions |= all[operand].has_propositions;
    }
    if (node.LastsForever()) look.last_step = LookAhead::kForever;
    if (look.last_step != LookAhead::kForever) look.last_step += node.last;
    all.push_back(look);
  }
  return all;
}

struct ExpiringPart {
  uint32_t node;
  uint64_t last_step;
};

// Finds a subformula that stops applying. Nothing under a G, W or R does, as it is checked anew.
std::optional<ExpiringPart> FirstExpiringPart(const Formula& formula,
                                              const std::vector<LookAhead>& looks, uint32_t node) {
  if (looks[node].Expires()) return ExpiringPart{node, looks[node].last_step};
  if (!looks[node].has_propositions || formula.nodes[node].LastsForever()) return std::nullopt;
  for (const uint32_t operand : formula.nodes[node].operands) {
    if (const auto part = FirstExpiringPart(formula, looks, operand)) {
      return ExpiringPart{part->node, part->last_step + formula.nodes[node].last};
    }
  }
  return std::nullopt;
}

// Prints subformulas for a message. Printing stops at a length that Quoted would cut anyway.
class FormulaSpeller {
 public:
  explicit FormulaSpeller(const Formula& formula) : formula_(formula) {}

  std::string Plain(uint32_t node) && {
    Spell(node, /*is_operand=*/false, /*drops_always=*/false);
    return std::move(text_);
  }

  // Prints the formula with one outer "G", in place of the G operators that its parts start with.
  std::string Lasting(uint32_t node) && {
    text_ = "G ";
    Spell(node, /*is_operand=*/true, /*drops_always=*/true);
    return std::move(text_);
  }

 private:
  using enum Formula::Kind;
  static constexpr size_t kLongestText = 100;

  void Spell(uint32_t index, bool is_operand, bool drops_always) {
    if (text_.size() > kLongestText) return;
    const Formula::Node& node = formula_.nodes[index];
    const bool is_globally = formula_.IsGlobally(index);
    if (is_globally || node.kind == kAlways || node.kind == kSometime) {
      const bool is_dropped = drops_always && node.kind != kSometime;
      if (!is_dropped) text_ += is_globally ? "G " : BoundedOperator(node);
      Spell(node.operands.back(), true, is_dropped && node.first == 0);
    } else if (node.kind == kHolds || node.kind == kFails) {
      text_ += (node.kind == kFails ? "!" : "") + Name(formula_.propositions[node.proposition]);
    } else if (node.operands.empty()) {
      text_ += node.kind == kTrue ? "true" : "false";
    } else if (node.operands.size() == 1) {
      Spell(node.operands.front(), is_operand, drops_always);
    } else {
      if (is_operand) text_ += '(';
      SpellOperands(node, drops_always);
      if (is_operand) text_ += ')';
    }
  }

  void SpellOperands(const Formula::Node& node, bool drops_always) {
    const char* sign = node.kind == kAnd ? " & " : " | ";
    if (node.LastsForever()) sign = node.kind == kRelease ? " R " : " W ";
    for (size_t i = 0; i < node.operands.size(); ++i) {
      const uint32_t operand = node.operands[i];
      // Only leading operators are dropped: in "a -> G b" and "G a
      //  X b" the later one is meant.
      const bool is_leading = i == 0 || (node.kind == kAnd && formula_.IsGlobally(operand));
      if (i > 0) text_ += sign;
      Spell(operand, true, drops_always && is_leading && !node.LastsForever());
    }
  }

  static std::string BoundedOperator(const Formula::Node& node) {
    if (node.first == 1 && node.last == 1) return "X ";
    const char letter = node.kind == kAlways ? 'G' : 'F';
    return node.first == 0 ? fmt::format("{}<={} ", letter, node.last)
                           : fmt::format("{}[{},{}] ", letter, node.first, node.last);
  }

  static std::string Name(const std::string& name) {
    const bool is_keyword =
        name.find_first_not_of("GFXWRU") == std::string::npos || name == "true" || name == "false";
    if (!is_keyword && std::ranges::all_of(name, IsWordByte)) return name;
    std::string quoted = "\"";
    for (const char c : name) quoted.append(c == '"' || c == '\\' ? 1 : 0, '\\') += c;
    return quoted + '"';
  }

  const Formula& formula_;
  std::string text_;
};

}  // namespace

std::optional<std::string> ExpiryWarning(const Formula& formula, std::string_view horizon_option) {
  const std::vector<LookAhead> looks = LookAheadOfNodes(formula);
  const std::optional<ExpiringPart> part = FirstExpiringPart(formula, looks, formula.root);
  if (!part) return std::nullopt;

  const std::string lasting = FormulaSpeller(formula).Lasting(formula.root);
  if (part->node != formula.root) {
    return fmt::format(
        "the part {} of the formula expires: it is checked {} only, as a G covers just what "
        "directly follows it. To check it in every step, write {}",
        Quoted(FormulaSpeller(formula).Plain(part->node)),
        part->last_step == 0 ? "in the first state" : "in the first steps", Quoted(lasting));
  }
  const Formula::Node& root = formula.nodes[formula.root];
  const bool is_window = root.kind == Formula::Kind::kAlways && root.last > 0;
  return fmt::format(
      "the formula expires after step {} of an episode, and then protects nothing. To {} in every "
      "step, use {}",
      part->last_step, is_window ? "look as far ahead" : "check it",
      Quoted(is_window ? fmt::format("{} {}{}", lasting, horizon_option, root.last) : lasting));
}

}  // namespace shieldsmith
