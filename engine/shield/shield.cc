#include "engine/shield/shield.h"

#include <fmt/format.h>

#include <algorithm>
#include <cassert>
#include <cmath>
#include <iterator>
#include <optional>
#include <string>
#include <vector>

#include "engine/base/error.h"
#include "engine/base/machine.h"
#include "engine/base/text.h"
#include "engine/shield/model_for_spec.h"
#include "engine/solve/bounded_values.h"
#include "engine/solve/unbounded_values.h"
#include "engine/spec/property.h"
#include "engine/spec/spec_warnings.h"

namespace shieldsmith {
namespace {

// Each choice's chance of staying safe, and whether the shield allows it.
struct SolvedChoices {
  kernels::ChoiceValues values;
  double error_bound = 0;
  Permissions permissions;
};

SolvedChoices SolveAndThreshold(const kernels::SafetyProblem& problem,
                                const ShieldOptions& options) {
  SolvedChoices solved;
  if (options.horizon) {
    solved.values = BoundedValues(problem, *options.horizon);
  } else {
    UnboundedSolution solution = UnboundedValues(problem);
    solved.values = std::move(solution.values);
    solved.error_bound = solution.error_bound;
  }
  for (double& value : solved.values) value = std::min(value, 1.0);

  // The tolerance is capped, so that a large error bound cannot make unsafe actions pass.
  solved.permissions = ApplyThreshold(problem.graph, solved.values, options.threshold,
                                      std::min(solved.error_bound, kUnboundedPrecision));
  for (uint32_t state = 0; state < problem.is_opponent.size(); ++state) {
    if (problem.is_opponent[state] == 0) continue;
    for (const uint32_t choice : problem.graph.Choices(state)) {
      solved.permissions.allowed[choice] = 1;
    }
  }
  return solved;
}

// Per choice of `completed`: whether completion added it. The self-loops of a state without any
// action do not count, as every completion adds them.
std::vector<bool> InventedChoices(const Mdp& model, const Mdp& completed) {
  std::vector<bool> is_invented;
  for (const uint32_t state : model.graph.States()) {
    const size_t first = is_invented.size();
    is_invented.resize(first + completed.graph.Choices(state).size(),
                       !model.graph.Choices(state).empty());
    for (const uint32_t choice : model.graph.Choices(state)) {
      is_invented[first + model.choice_action[choice]] = false;
    }
  }
  return is_invented;
}

struct UncompletedProblem {
  kernels::SafetyProblem problem;
  std::vector<uint32_t> shield_choice;  // per choice of `problem`: its index in the shield
};

UncompletedProblem WithoutInventedChoices(const Mdp& model, const Shield& shield) {
  const std::vector<bool> is_invented = InventedChoices(model, shield.model);
  const kernels::SparseMdp& graph = shield.Graph();
  UncompletedProblem bare{{{}, shield.product.problem.violating}, {}};
  for (const uint32_t state : graph.States()) {
    uint32_t model_choice = shield.model.graph.first_choice[shield.product.model_state[state]];
    for (const uint32_t choice : graph.Choices(state)) {
      if (is_invented[model_choice++]) continue;
      for (const uint32_t edge : graph.Edges(choice)) {
        bare.problem.graph.AddEdge(graph.target[edge], graph.probability[edge]);
      }
      bare.problem.graph.EndChoice();
      bare.shield_choice.push_back(choice);
    }
    bare.problem.graph.EndState();
  }
  return bare;
}

// Solves the shield again without the self-loops that completed the model, and warns if that
// changes the value of one of the model's own choices, or whether it is allowed.
std::optional<std::string> CompletionWarning(const Mdp& model, const Shield& shield) {
  if (CompletedSize(model, Completion::kNone).choices == shield.model.graph.ChoiceCount()) {
    return std::nullopt;
  }
  const auto [problem, shield_choice] = WithoutInventedChoices(model, shield);
  const SolvedChoices without = SolveAndThreshold(problem, shield.options);
  const double tolerance = 1e-12 + shield.error_bound + without.error_bound;

  size_t changed_states = 0;
  std::string example;
  for (const uint32_t state : problem.graph.States()) {
    for (const uint32_t choice : problem.graph.Choices(state)) {
      const uint32_t twin = shield_choice[choice];
      const bool keeps_value = std::abs(shield.values[twin] - without.values[choice]) <= tolerance;
      if (keeps_value && shield.allowed[twin] == without.permissions.allowed[choice]) continue;
      if (++changed_states > 1) break;
      example = fmt::format(
          "in state {}, {} is {}", Quoted(model.StateName(shield.product.model_state[state])),
          Quoted(shield.ActionOf(state, twin)),
          keeps_value
              ? (shield.allowed[twin] != 0 ? "allowed for that reason" : "blocked for that reason")
              : fmt::format("worth {:.9g} instead of {:.9g}", shield.values[twin],
                            without.values[choice]));
      break;
    }
  }
  if (changed_states == 0) return std::nullopt;
  return fmt::format(
      "the model was completed with a self-loop for each action that a state lacks, which changes "
      "{} of {} states: {}. Use --complete none if the model is exact, --complete sink to block "
      "untried actions, or --complete self-loop to keep this",
      changed_states, problem.graph.StateCount(), example);
}

void BuildProduct(const Mdp& model, const Monitor& monitor, Shield& shield) {
  const uint64_t memory = UsableMemoryBytes();
  const ShieldSize size = CompletedSize(model, shield.options.completion);
  try {
    size.Check("the completed model", memory);
    shield.model = Complete(model, shield.options.completion);
    CheckReachableProductFits(shield.model, monitor, memory);
  } catch (const InputError& error) {
    if (size.choices == CompletedSize(model, Completion::kNone).choices) throw;
    throw InputError(fmt::format(
        "{}. Each state was given all {} actions; if the model is exact, use --complete none",
        error.what(), model.actions.size()));
  }
  shield.product = ReachableProduct(shield.model, monitor);
  if (model.is_opponent.empty()) return;
  for (const uint32_t state : shield.product.model_state) {
    shield.product.problem.is_opponent.push_back(model.is_opponent[state]);
  }
}

// Lists a few of the model's propositions for a warning, so that the user can spot a misspelling.
std::string SomePropositionsOf(const Mdp& model) {
  constexpr uint32_t kMostShown = 8;
  Names shown;
  std::string list;
  for (const std::string& label : model.labels) {
    for (const std::string_view name : PropositionsOf(label)) {
      if (shown.Contains(name)) continue;
      if (shown.Size() == kMostShown) return list + " and more";
      list += (shown.Intern(name) == 0 ? "The model has " : ", ") + Quoted(name);
    }
  }
  return list.empty() ? "The model has no labels" : list;
}

}  // namespace

void ShieldOptions::Validate() const {
  if (horizon && (*horizon == 0 || *horizon > kMaxHorizon)) {
    throw InputError(fmt::format("the horizon must be from 1 to {}, or inf", kMaxHorizon));
  }
  if (!(threshold.value >= 0 && threshold.value <= 1)) {
    throw InputError(fmt::format("{} must be from 0 to 1, not {}",
                                 threshold.is_relative ? "lambda" : "gamma", threshold.value));
  }
  ParseFormula(spec);
}

ShieldOptions ShieldOptions::For(const std::string& spec) {
  ShieldOptions options;
  options.spec = spec;
  const std::optional<PropertyHints> hints = ParseFormula(spec).hints;
  if (!hints) return options;
  options.horizon = hints->horizon;
  if (hints->lambda) options.threshold = {.value = *hints->lambda, .is_relative = true};
  if (hints->gamma) {
    options.threshold = {
        .value = *hints->gamma, .is_relative = false, .is_strict = hints->is_strict};
  }
  options.completion = Completion::kNone;
  options.is_post_shield = hints->is_post_shield;
  return options;
}

ShieldOptions ShieldOptions::For(const Mdp& model, const std::optional<std::string>& spec) {
  const std::string own = model.table ? model.table->spec : std::string(kDefaultSpec);
  ShieldOptions options = For(WithBoundsOf(model, spec.value_or(own)));
  if (model.table && !(spec && IsProperty(*spec))) options.horizon = model.table->max_steps;
  return options;
}

const std::string& Shield::ActionOf(uint32_t state, uint32_t choice) const {
  return model.ActionOf(model.graph.first_choice[product.model_state[state]] + choice -
                        Graph().first_choice[state]);
}

uint32_t Shield::Correct(uint32_t state, uint32_t choice) const {
  assert(choice - Graph().first_choice[state] < Graph().Choices(state).size());
  if (allowed[choice] != 0) return choice;
  const double* first = &values[Graph().first_choice[state]];
  return static_cast<uint32_t>(std::max_element(first, first + Graph().Choices(state).size()) -
                               values.data());
}

Shield Synthesize(const Mdp& model, const ShieldOptions& options) {
  options.Validate();
  const ModelForSpec posed(model, options.spec);
  const Mdp& labelled = posed.Model();
  const Formula& formula = posed.formula;
  if (!model.is_opponent.empty() && !options.horizon) {
    throw InputError("a game is solved at finite horizons only; give one, as with --horizon 100");
  }
  const Monitor monitor(formula, labelled.labels);
  Shield shield;
  shield.warnings = posed.warnings;
  shield.options = options;
  shield.options.completion = CompletionFor(model, options.completion);
  shield.has_memory = !monitor.IsInvariant();
  BuildProduct(labelled, monitor, shield);

  SolvedChoices solved = SolveAndThreshold(shield.product.problem, options);
  shield.values = std::move(solved.values);
  shield.error_bound = solved.error_bound;
  shield.allowed = std::move(solved.permissions.allowed);

  for (const std::string& proposition : monitor.UnknownPropositions()) {
    shield.warnings.push_back(fmt::format(
        "unknown proposition {}: no state of the model has it, so it is false everywhere. {}",
        Quoted(proposition), SomePropositionsOf(labelled)));
  }
  if (model.valuations.empty()) {  // PRISM declares its labels, so they cannot be misspelt
    std::ranges::move(NearMissWarnings(formula, labelled.labels),
                      std::back_inserter(shield.warnings));
  }
  if (auto warning = ExpiryWarning(formula)) shield.warnings.push_back(std::move(*warning));
  if (shield.error_bound > kUnboundedPrecision) {
    shield.warnings.push_back(fmt::format(
        "the model converges very slowly: values may be off by {:.3g}", shield.error_bound));
  }
  if (solved.permissions.states_below_threshold > 0) {
    shield.warnings.push_back(
        fmt::format("in {} of {} states no action {} gamma = {}; the best ones are allowed there",
                    solved.permissions.states_below_threshold, shield.Graph().StateCount(),
                    options.threshold.is_strict ? "exceeds" : "reaches", options.threshold.value));
  }
  if (options.completion == Completion::kAuto && !model.is_exact) {
    if (auto warning = CompletionWarning(labelled, shield)) {
      shield.warnings.push_back(std::move(*warning));
    }
  }
  return shield;
}

}  // namespace shieldsmith
