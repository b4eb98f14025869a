#include "engine/shield/completion_warning.h"

#include <fmt/format.h>

#include <cmath>
#include <vector>

#include "engine/base/text.h"
#include "engine/shield/permissions.h"

namespace shieldsmith {
namespace {

// Per choice of `completed`. A state with no action gets self-loops under any completion, so those
// do not count.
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
  std::vector<uint32_t> shield_choice;  // per choice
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

}  // namespace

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

}  // namespace shieldsmith
