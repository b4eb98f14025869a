#pragma once

#include <span>
#include <string_view>

#include "engine/automata/mdp.h"
#include "engine/shield/limits.h"

namespace shieldsmith {

// What an action does in a state where it was never seen.
enum class Completion {
  kSelfLoop,  // nothing: right for training, where the agent must be free to try it
  kSink,      // it violates: right for deployment. The choice has no edges; see SafetyProblem
  kNone,      // it is not available. A state with no action at all gets self-loops
  kAuto,      // kNone for an exact model, and else kSelfLoop
};

// Reads "auto", "self-loop", "sink" or "none".
Completion ParseCompletion(std::string_view name);

// Never kAuto.
Completion CompletionFor(const Mdp& model, Completion completion);

ShieldSize CompletedSize(const Mdp& model, Completion completion);

// Gives the states their missing choices, and sorts each state's choices by action. States with
// one of `final_labels` end an episode, so they always get self-loops.
Mdp Complete(const Mdp& model, Completion completion,
             std::span<const std::string_view> final_labels = {});

}  // namespace shieldsmith
