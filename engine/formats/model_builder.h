#pragma once

#include <cstdint>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "engine/base/names.h"
#include "engine/base/text_file.h"
#include "engine/mdp/mdp.h"

namespace shieldsmith {

// ModelBuilder assembles an MDP for the parsers of model files, and checks its probabilities.
// Intern the `states`, add choices (a state's actions) and their edges in any order, and then call
// Build.
class ModelBuilder {
 public:
  explicit ModelBuilder(const TextFile& file) : file_(file) {}

  Names states;

  uint32_t AddChoice(uint32_t state, std::string_view action, size_t line);
  // Reuses the choice if it exists, for formats that repeat the state and action on every edge.
  uint32_t FindOrAddChoice(uint32_t state, std::string_view action, size_t line);
  void AddEdge(uint32_t choice, uint32_t target, double probability);
  void LabelLastEdge(std::string_view label) { edges_.back().label = labels_.Intern(label); }

  // `state_labels` has one label for each state or none at all, and is ignored in a Mealy machine.
  Mdp Build(ModelType type, const std::vector<uint32_t>& starts,
            const std::vector<std::string>& state_labels = {}) &&;

 private:
  struct Choice {
    uint32_t state;
    uint32_t action;
    size_t line;
    double sum = 0;
  };

  struct Edge {
    uint32_t choice;
    uint32_t target;
    uint32_t label;
    double probability;
  };

  void RenameRepeatedActions(const std::vector<uint32_t>& order);

  const TextFile& file_;
  Names actions_;
  Names labels_;
  std::vector<Choice> choices_;
  std::unordered_map<uint64_t, uint32_t> found_choices_;  // by state and action
  std::vector<Edge> edges_;
};

// The comment line that marks a written model as exact, or "" for a learned model.
std::string_view ExactnessComment(const Mdp& model);

// Parses a decimal or a fraction, such as "0.25" or "1/4". Throws an InputError for no probability.
double ParseProbability(std::string_view text);

}  // namespace shieldsmith
