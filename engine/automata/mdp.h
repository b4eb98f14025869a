#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "kernels/sparse_mdp.h"

namespace shieldsmith {

enum class ModelType {
  kMdp,
  kMarkovChain,  // has one action, whose name is empty
  kMealy,        // a stochastic Mealy machine: labels sit on edges, not on states
};

// Reads "mdp", "mc" or "smm".
ModelType ParseModelType(std::string_view name);
std::string_view NameOf(ModelType type);

// A labelled model. A state need not have a choice for every action.
struct Mdp {
  ModelType type = ModelType::kMdp;
  std::vector<std::string> actions;
  std::vector<std::string> labels;         // "__" separates the propositions of a label
  std::vector<std::string> state_names{};  // empty for q0, q1, ...

  kernels::SparseMdp graph{};
  uint32_t initial_state = 0;
  std::vector<uint32_t> choice_action{};
  std::vector<uint32_t> state_label{};  // empty in a Mealy machine
  std::vector<uint32_t> edge_label{};   // only in a Mealy machine

  // An action that a state lacks is not available there. In a learned model it was just not tried.
  bool is_exact = false;

  // Episodes may begin in these too.
  std::vector<uint32_t> other_starts{};

  // In a turn-based game: per state, whether the opponent chooses there.
  std::vector<uint8_t> is_opponent{};

  // From PRISM or JANI: per state, its variables as in "x=2 & y=1".
  std::vector<std::string> valuations{};

  // Propositions that have been worked out for every state, though none may have them.
  std::vector<std::string> decided{};

  std::vector<uint32_t> Starts() const;
  uint32_t StateCount() const { return graph.StateCount(); }
  std::string StateName(uint32_t state) const;
  const std::string& LabelOf(uint32_t state) const { return labels[state_label[state]]; }
  const std::string& ActionOf(uint32_t choice) const { return actions[choice_action[choice]]; }

  void EndChoice(uint32_t action) {
    graph.EndChoice();
    choice_action.push_back(action);
  }

  bool operator==(const Mdp&) const = default;
};

std::vector<std::string_view> PropositionsOf(std::string_view label);

// Moves the labels of a Mealy machine onto states: one for each state and label that leads to it,
// named as in "q3/ok", and the initial state with the label "init". Other models are unchanged.
Mdp WithStateLabels(Mdp model);

// For a model whose initial state only leads to the starts: the same with those as its starts.
Mdp WithoutRoot(const Mdp& model);

}  // namespace shieldsmith
