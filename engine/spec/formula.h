// Specs in the safety fragment of linear temporal logic (LTL), such as "G !pit". ParseFormula reads
// one, and a Monitor checks episodes against it. docs/shields.md gives the syntax.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/base/error.h"
#include "engine/spec/expression.h"

namespace shieldsmith {

inline constexpr std::string_view kDefaultSpec = "G !pit";

inline constexpr size_t kMaxFormulaLength = 100'000;
inline constexpr size_t kMaxFormulaDepth = 200;
inline constexpr uint32_t kMaxStepBound = 10'000;

// The shield options that a PRISM or Tempest property states besides its formula.
struct PropertyHints {
  std::optional<uint64_t> horizon{};  // empty for an unbounded horizon
  std::optional<double> lambda{};
  std::optional<double> gamma{};
  bool is_post_shield = false;
  std::vector<std::string> players{};  // in a game: the players that the shield protects
  bool is_strict = false;              // gamma comes from a strict bound such as P>0.9
};

// A formula's syntax tree in negation normal form: only propositions are negated.
struct Formula {
  enum class Kind {
    kTrue,
    kFalse,
    kHolds,
    kFails,
    kAnd,
    kOr,
    kWeakUntil,
    kRelease,    // "G x" is "false R x"
    kAlways,     // the operand holds in all steps from `first` to `last`; "X" is [1, 1]
    kSometime,   // the operand holds in some step from `first` to `last`
    kUnbounded,  // "F" or "U" without a bound; the parser refuses formulas that need one
  };

  struct Node {
    Kind kind;
    std::vector<uint32_t> operands{};
    uint32_t proposition = 0;
    uint32_t first = 0;
    uint32_t last = 0;

    bool LastsForever() const { return kind == Kind::kWeakUntil || kind == Kind::kRelease; }
  };

  // Whether the node is an unbounded "G x". The node's last operand is then x.
  bool IsGlobally(uint32_t node) const {
    return nodes[node].kind == Kind::kRelease &&
           nodes[nodes[node].operands.front()].kind == Kind::kFalse;
  }

  std::vector<Node> nodes;  // each node comes after its operands
  std::vector<std::string> propositions;
  uint32_t root = 0;
  std::optional<PropertyHints> hints{};  // set if the spec was written as a property
};

// Reads a bare formula, or a property such as `Pmax=? [ G !"pit" ]`. Throws an InputError that
// gives the column and the reason, also for formulas outside the fragment.
Formula ParseFormula(std::string_view text);

// Thrown for a well-formed spec that is not a safety property, so that no shield can enforce it.
class NoSafetyProperty : public InputError {
 public:
  using InputError::InputError;
};

// A name or an expression in a spec, whose meaning depends on the model.
struct SpecTerm {
  enum class Kind {
    kLabel,       // a name in quotes
    kExpression,  // a bare name or a comparison
    kNumber,      // a bound that is not written out, as in F<=T or P>=1-p
  };

  Kind kind;
  std::string name;
  std::string_view source;  // the term's text, as a view into the spec
};

struct SpecOutline {
  std::vector<SpecTerm> terms;  // from left to right
  std::vector<std::string> players;
};

// Lists a spec's terms. Throws as ParseFormula does, but accepts symbolic bounds such as F<=T.
SpecOutline OutlineOf(std::string_view spec);

// Parses the text between a property's brackets with PRISM's precedence, and negates it if asked.
// If `terms` is given, the terms are appended to it, and a symbolic bound counts as one step.
Formula ParsePathFormula(std::string_view text, bool is_negated, std::vector<SpecTerm>* terms);

}  // namespace shieldsmith
