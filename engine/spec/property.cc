#include "engine/spec/property.h"

#include <algorithm>

#include "engine/base/error.h"
#include "engine/base/text.h"

namespace shieldsmith {
namespace {

// Removes text such as "<<a, b>>" from the front of `rest`, and returns what is inside.
std::optional<std::string_view> TakeEnclosed(std::string_view& rest, std::string_view open,
                                             std::string_view close) {
  const size_t end = rest.find(close, open.size());
  if (!rest.starts_with(open) || end == std::string_view::npos) return std::nullopt;
  const std::string_view inside = rest.substr(open.size(), end - open.size());
  rest = Trim(rest.substr(end + close.size()));
  return inside;
}

std::string_view WithoutName(std::string_view text) {
  std::string_view rest = Trim(text);
  return TakeEnclosed(rest, "\"", "\"") && rest.starts_with(':') ? Trim(rest.substr(1))
                                                                 : Trim(text);
}

double ParseChance(std::string_view text) {
  const std::optional<double> chance = ParseNumber(text);
  if (!chance || *chance < 0 || *chance > 1) {
    throw InputError("expected a number from 0 to 1, not " + Quoted(text));
  }
  return *chance;
}

// Reads the shield prefix of a Tempest property, such as "name, PreSafety, lambda=0.9".
void ReadShieldPrefix(std::string_view prefix, PropertyHints& hints) {
  bool has_kind = false;
  for (const std::string_view part : Split(prefix, ",")) {
    const std::vector<std::string_view> sides = Split(part, "=");
    if (sides.size() == 2 && (sides[0] == "lambda" || sides[0] == "gamma")) {
      (sides[0] == "lambda" ? hints.lambda : hints.gamma) = ParseChance(sides[1]);
    } else if (sides.size() > 1) {
      throw InputError("a shield takes lambda or gamma, not " + Quoted(part));
    }
    has_kind |= part == "PreSafety" || part == "PostSafety";
    hints.is_post_shield |= part == "PostSafety";
  }
  if (!has_kind) throw InputError("of Tempest's shields, only PreSafety and PostSafety are built");
}

bool TakePrefix(std::string_view& rest, std::string_view prefix) {
  const bool is_there = rest.starts_with(prefix);
  if (is_there) rest = Trim(rest.substr(prefix.size()));
  return is_there;
}

// Reads an operator such as "Pmax=?" or "P<=0.1". Returns whether the formula is to be avoided.
bool ReadOperator(std::string_view text, PropertyHints& hints, std::vector<SpecTerm>* terms) {
  const std::string cause =
      "a shield needs Pmax=? of what must hold, Pmin=? of what must not happen, or a bound such "
      "as P>=0.9, not " +
      Quoted(text);
  const std::string word = WithoutIdleBlanks(text);
  if (word == "Pmax=?" || word == "Pmin=?") return word == "Pmin=?";
  if (word == "P=?" || word.find_first_of("RSTL") == 0) throw NoSafetyProperty(cause);
  std::string_view rest = text;
  const bool is_upper = word.starts_with("P<") || word.starts_with("Pmin<");
  if (!is_upper && !word.starts_with("P>") && !word.starts_with("Pmax>")) throw InputError(cause);
  rest = Trim(rest.substr(rest.find_first_of("<>") + 1));
  const bool is_strict = !TakePrefix(rest, "=");
  if (terms != nullptr && !rest.empty() && !ParseNumber(rest)) {
    terms->push_back({SpecTerm::Kind::kNumber, WithoutIdleBlanks(rest), rest});
    return is_upper;
  }
  const double bound = ParseChance(rest);
  if (!hints.lambda && !hints.gamma) {
    hints.gamma = is_upper ? 1 - bound : bound;
    hints.is_strict = is_strict;
  }
  return is_upper;
}

bool IsAboutOneState(const Formula& formula, uint32_t root) {
  std::vector<bool> is_timeless;
  for (const Formula::Node& node : formula.nodes) {
    is_timeless.push_back(
        node.kind <= Formula::Kind::kOr &&
        std::ranges::all_of(node.operands, [&](uint32_t operand) { return is_timeless[operand]; }));
  }
  return is_timeless[root];
}

void TurnBoundIntoHorizon(Formula& formula) {
  const Formula::Node root = formula.nodes[formula.root];
  if (root.kind != Formula::Kind::kAlways || root.first > 0 ||
      !IsAboutOneState(formula, root.operands.front())) {
    return;
  }
  if (root.last == 0) throw InputError("this bound leaves no step to look ahead; G<2 is one step");
  formula.hints->horizon = root.last;
  formula.nodes.push_back({Formula::Kind::kFalse});
  const auto never = static_cast<uint32_t>(formula.nodes.size() - 1);
  formula.nodes.push_back({Formula::Kind::kRelease, {never, root.operands.front()}});
  formula.root = never + 1;
}

}  // namespace

bool IsProperty(std::string_view text) {
  text = WithoutName(text);
  const std::string_view head = text.substr(0, text.find('['));
  if (head.size() == text.size()) return false;
  const bool ends_like_one = text.ends_with(']') || text.ends_with(';');
  return head.starts_with('<') || head.starts_with("P<") || head.starts_with("P>") ||
         head.starts_with("filter(") || head.starts_with("multi(") ||
         (head.find_first_of("PRSTL") == 0 && ends_like_one) ||
         (!head.starts_with('"') && Trim(head).ends_with('?'));
}

Formula ParseProperty(std::string_view text, std::vector<SpecTerm>* terms) {
  PropertyHints hints;
  std::string_view rest = WithoutName(text);
  if (rest.ends_with(';')) rest = Trim(rest.substr(0, rest.size() - 1));
  if (!rest.starts_with("<<")) {
    if (const auto prefix = TakeEnclosed(rest, "<", ">")) ReadShieldPrefix(*prefix, hints);
  }
  if (const auto players = TakeEnclosed(rest, "<<", ">>")) {
    for (const std::string_view player : Split(*players, ",")) hints.players.emplace_back(player);
  }
  const size_t open = rest.find('[');
  if (open == std::string_view::npos || !rest.ends_with(']')) {
    throw InputError("the property " + Quoted(text) +
                     " does not end with its formula in square brackets");
  }
  const bool is_negated = ReadOperator(Trim(rest.substr(0, open)), hints, terms);
  Formula formula =
      ParsePathFormula(Trim(rest.substr(open + 1, rest.size() - open - 2)), is_negated, terms);
  formula.hints = hints;
  TurnBoundIntoHorizon(formula);
  return formula;
}

}  // namespace shieldsmith
