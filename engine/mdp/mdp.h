#pragma once

#include <cstdint>
#include <map>
#include <optional>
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

// Parses "mdp", "mc" (Markov chain) or "smm" (stochastic Mealy machine).
ModelType ParseModelType(std::string_view name);
std::string_view NameOf(ModelType type);

// Extra facts about a model that was read from a table world. A table puts labels and ends on
// outcomes, so the model has one copy of a table's state for each way of arriving there.
struct TableFacts {
  std::vector<std::string> state_names;  // per model state: its name in the table
  std::vector<uint8_t> is_final;         // per state: the episode is over, and no label follows
  std::vector<double> start_chances;     // in the order of Mdp::Starts
  std::string spec;
  uint32_t max_steps = 0;
  std::vector<std::string> warnings;

  bool operator==(const TableFacts&) const = default;
};

// A labelled MDP with names, as learned by LearnMdp or read by ParseModel, and as Synthesize takes
// it. `graph` holds the transitions. A state need not have a choice for every action.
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

  // Whether an action that a state lacks is unavailable. In a learned model it is merely untried.
  bool is_exact = false;

  // Start states besides `initial_state`.
  std::vector<uint32_t> other_starts{};

  // In a turn-based game: per state, whether the opponent chooses there.
  std::vector<uint8_t> is_opponent{};

  // For a model from PRISM or JANI: each state's variables, as in "x=2 & y=1".
  std::vector<std::string> valuations{};

  // Propositions that the labels already account for, even those that hold in no state.
  std::vector<std::string> decided{};

  // The states where "init" or an expression holds. Each joins the labels once a spec names it.
  std::map<std::string, std::vector<uint32_t>> state_sets{};

  // The values of constant expressions that a spec uses as bounds, such as the T in F<=T.
  std::map<std::string, double> numbers{};

  // The players of a game. If `is_opponent` is empty, the first player makes every choice.
  std::vector<std::string> players{};

  std::optional<TableFacts> table{};

  std::vector<uint32_t> Starts() const;
  bool IsFinal(uint32_t state) const { return table && table->is_final[state] != 0; }
  uint32_t StateCount() const { return graph.StateCount(); }
  std::string StateName(uint32_t state) const;
  // The state's name in its source file, which all copies of a table's state share.
  std::string GivenName(uint32_t state) const {
    return table ? table->state_names[state] : StateName(state);
  }
  const std::string& LabelOf(uint32_t state) const { return labels[state_label[state]]; }
  const std::string& ActionOf(uint32_t choice) const { return actions[choice_action[choice]]; }

  void EndChoice(uint32_t action) {
    graph.EndChoice();
    choice_action.push_back(action);
  }

  bool operator==(const Mdp&) const = default;
};

std::vector<std::string_view> PropositionsOf(std::string_view label);

// The inverse of PropositionsOf. A name that "__" would blur is quoted, as in `"far_"__pit`.
std::string JoinPropositions(std::vector<std::string> names);

// Turns a Mealy machine into an MDP with a state for each pair of state and incoming label, named
// as in "q3/ok". Start states get the label "init". Other models are returned unchanged.
Mdp WithStateLabels(Mdp model);

// Removes an artificial initial state, and makes its successors the model's start states.
Mdp WithoutRoot(const Mdp& model);

}  // namespace shieldsmith
