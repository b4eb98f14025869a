#include "engine/shield/completion.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/shield/limits.h"

namespace shieldsmith {

Completion ParseCompletion(std::string_view name) {
  if (name == "self-loop") return Completion::kSelfLoop;
  if (name == "sink") return Completion::kSink;
  if (name == "none") return Completion::kNone;
  throw InputError("the completion must be self-loop, sink or none, not " + Quoted(name));
}

Mdp Complete(const Mdp& model, Completion completion,
             std::span<const std::string_view> final_labels) {
  const kernels::SparseMdp& graph = model.graph;
  const auto action_count = static_cast<uint32_t>(model.actions.size());
  const auto is_filled = [&](uint32_t state) {
    return completion != Completion::kNone || graph.Choices(state).empty();
  };
  uint64_t choice_count = 0;
  for (const uint32_t state : graph.States()) {
    choice_count += is_filled(state) ? action_count : graph.Choices(state).size();
  }
  if (choice_count > kMaxShieldChoices) {
    throw InputError(fmt::format("the completed model has {} choices, over the limit of {}",
                                 choice_count, kMaxShieldChoices));
  }

  Mdp complete{model.type, model.actions,       model.labels, model.state_names,
               {},         model.initial_state, {},           model.state_label,
               {}};
  std::vector<std::pair<uint32_t, uint32_t>> known;  // action and choice
  for (const uint32_t state : graph.States()) {
    known.clear();
    for (const uint32_t choice : graph.Choices(state)) {
      known.emplace_back(model.choice_action[choice], choice);
    }
    std::ranges::sort(known);
    const bool loops = completion != Completion::kSink ||
                       std::ranges::find(final_labels, model.LabelOf(state)) != final_labels.end();
    uint32_t next_action = 0;
    const auto fill_up_to = [&](uint32_t end) {
      for (; is_filled(state) && next_action < end; ++next_action) {
        if (loops) complete.graph.AddEdge(state, 1);
        complete.EndChoice(next_action);
      }
    };
    for (const auto& [action, choice] : known) {
      fill_up_to(action);
      for (const uint32_t edge : graph.Edges(choice)) {
        complete.graph.AddEdge(graph.target[edge], graph.probability[edge]);
      }
      complete.EndChoice(action);
      next_action = action + 1;
    }
    fill_up_to(action_count);
    complete.graph.EndState();
  }
  return complete;
}

}  // namespace shieldsmith
