#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "engine/mdp/vocabulary.h"
#include "engine/route/route.h"
#include "engine/shield/budget.h"
#include "engine/solve/completion.h"
#include "engine/solve/product.h"

namespace shieldsmith {

// A state as the agent sees it, and what the monitor remembers there.
struct StateAndMemory {
  uint32_t state = 0;
  uint32_t memory = 0;
};

// A safety problem in which each state has one choice per action, in order, or none at all. The
// choice of an action that is not available has no edges.
struct PosedProblem {
  Product product;
  RouteQuery route;
  std::vector<StartChance> starts{};     // the start distribution, which only a budget needs
  std::optional<double> risk_of_task{};  // a recent Estimator::RiskOfTheTask, if one is at hand

  // For exporting a budget: the agent's state behind a posed state, or nothing where no agent acts.
  // The function is valid only while the estimator lives.
  std::function<std::optional<StateAndMemory>(uint32_t)> meaning_of{};
};

// Gives each untried action an outcome, as `completion` says. The model's labels are observations
// of the vocabulary, and states that end an episode get self-loops.
Mdp CompleteEpisodic(const Mdp& model, const Vocabulary& vocabulary, Completion completion);

// Applies CompleteEpisodic, and forms the product with the monitor. The route's targets are the
// goals that end an episode.
PosedProblem PoseMdp(const Mdp& model, const Vocabulary& vocabulary, const Monitor& monitor,
                     Completion completion);

}  // namespace shieldsmith
