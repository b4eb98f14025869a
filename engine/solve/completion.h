#pragma once

#include <functional>
#include <string_view>

#include "engine/mdp/mdp.h"
#include "engine/solve/limits.h"

namespace shieldsmith {

// How a model is completed: what an action is assumed to do in a state where it was never tried.
enum class Completion {
  kSelfLoop,  // the action does nothing: for training, where the agent must be free to try it
  kSink,      // the action violates, as a choice without edges: for deployment
  kNone,      // the action is unavailable, but a state with no action gets self-loops
  kAuto,      // kNone for an exact model, and else kSelfLoop
};

// Parses a completion: "auto", "self-loop", "sink" or "none".
Completion ParseCompletion(std::string_view name);

// Resolves kAuto for this model. Any other completion is returned unchanged.
Completion CompletionFor(const Mdp& model, Completion completion);

ShieldSize CompletedSize(const Mdp& model, Completion completion);

// Gives the states their missing choices, and sorts each state's choices by action.
Mdp Complete(const Mdp& model, Completion completion);

// Completes each missing choice as `completion_of(state, action)` says: kSelfLoop or kSink.
Mdp Complete(const Mdp& model, const std::function<Completion(uint32_t, uint32_t)>& completion_of);

}  // namespace shieldsmith
