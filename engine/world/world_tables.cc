#include "engine/world/world_tables.h"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cassert>
#include <cmath>

#include "engine/base/error.h"
#include "kernels/step.h"

namespace shieldsmith {
namespace {

using kernels::Move;

// Builds the search tree that samples an outcome. `thresholds[i]` separates outcome i from i + 1.
// Returns the root, and appends any inner nodes to `moves`.
Move BuildMoveTree(std::span<const int32_t> thresholds, uint32_t first_outcome,
                   std::vector<Move>& moves) {
  Move move;
  if (thresholds.size() <= move.thresholds.size()) {
    std::ranges::copy(thresholds, move.thresholds.begin());
    move.first_branch = first_outcome;
    return move;
  }
  constexpr size_t kBranches = 4;
  const size_t outcomes = thresholds.size() + 1;
  const size_t first_child = moves.size();
  moves.resize(first_child + kBranches);
  move.first_branch = Move::kNested + static_cast<uint32_t>(first_child);
  for (size_t branch = 0; branch < kBranches; ++branch) {
    const size_t from = outcomes * branch / kBranches;
    const size_t last = outcomes * (branch + 1) / kBranches - 1;
    if (branch + 1 < kBranches) move.thresholds[branch] = thresholds[last];
    const Move child = BuildMoveTree(thresholds.subspan(from, last - from),
                                     first_outcome + static_cast<uint32_t>(from), moves);
    moves[first_child + branch] = child;
  }
  return move;
}

}  // namespace

WorldTables::WorldTables(World world, const Formula& spec,
                         std::shared_ptr<kernels::TransitionTables> transitions)
    : world_(std::move(world)),
      monitor_(spec, world_.labels),
      perception_(world_),
      transitions_(std::move(transitions)),
      memory_bits_(std::bit_width(monitor_.MemoryCount() - 1)),
      view_{.first_move = static_cast<uint32_t>(transitions_->moves.size()),
            .start = {},
            .action_count = world_.ActionCount(),
            .width = kernels::RowWidth(world_.ActionCount()),
            .hidden_bits = world_.hidden_bits + memory_bits_,
            .usual_reward = static_cast<float>(world_.usual_reward),
            .lacks_actions = perception_.vocabulary.lacks_actions,
            .has_bonuses = world_.BonusCount() > 0},
      first_outcome_(static_cast<uint32_t>(transitions_->outcomes.size())) {
  const uint64_t states = uint64_t{world_.StateCount()} << memory_bits_;
  if (states > kernels::Outcome::kMaxStates || states * view_.width > kMaxWorldPairs) {
    throw InputError(
        fmt::format("with {} states of the spec's monitor, the world is over the limit of {} "
                    "states or {} pairs of a state and an action",
                    monitor_.MemoryCount(), kernels::Outcome::kMaxStates, kMaxWorldPairs));
  }
  const uint64_t outcomes = uint64_t{world_.graph.EdgeCount()} * monitor_.MemoryCount();
  const uint64_t most_rows = states * view_.width + 2 * (outcomes + world_.starts.size());
  if (std::max(view_.first_move, first_outcome_) + most_rows >
      kernels::TransitionTables::kMaxRows) {
    throw InputError(fmt::format("the worlds together are over the limit of {} rows",
                                 kernels::TransitionTables::kMaxRows));
  }

  transitions_->moves.resize(view_.first_move + states * view_.width);
  AddStarts();
  for (const uint32_t state : world_.graph.States()) {
    for (uint32_t memory = 0; memory < monitor_.MemoryCount(); ++memory) AddState(state, memory);
  }
  end_outcome_ = static_cast<uint32_t>(transitions_->outcomes.size());
  view_.nests_moves = transitions_->moves.size() > view_.first_move + states * view_.width;
}

void WorldTables::AddStarts() {
  std::vector<double> probabilities;
  for (size_t i = 0; i < world_.starts.size(); ++i) {
    AddOutcome(AgentStep::kStart, 0, perception_.true_place_of_start[i],
               {.label = world_.starts[i].label}, 0);
    start_states_.push_back(transitions_->outcomes.back().State());
    probabilities.push_back(world_.starts[i].probability);
  }
  view_.start = AddMove(probabilities);
}

void WorldTables::AddState(uint32_t state, uint32_t memory) {
  const kernels::SparseMdp& graph = world_.graph;
  const uint32_t row = state << memory_bits_ | memory;
  if (std::ranges::binary_search(start_states_, row)) {
    first_step_of_start_.push_back(static_cast<uint32_t>(transitions_->outcomes.size()));
  }
  for (const uint32_t choice : graph.Choices(state)) {
    const uint32_t action = world_.choice_action[choice];
    for (const uint32_t edge : graph.Edges(choice)) {
      AddOutcome(AgentStep::kOrdinary, action, perception_.true_place_of_edge[edge],
                 world_.effects[edge], memory);
    }
    const Move move = AddMove(
        std::span(graph.probability).subspan(graph.first_edge[choice], graph.Edges(choice).size()));
    transitions_->moves[view_.first_move + row * view_.width + action] = move;
  }
}

void WorldTables::AddOutcome(AgentStep::Kind kind, uint32_t action, uint32_t true_place,
                             const Effect& effect, uint32_t memory) {
  const auto [state, observation] = perception_.true_places[true_place];
  const bool is_only_start = kind == AgentStep::kStart && !GetVocabulary().before_episode;
  const Symbol symbol =
      is_only_start ? kEndOfTrace : perception_.vocabulary.alphabet.Intern(action, observation);
  const uint32_t verdict = monitor_.Next(memory, effect.label);
  uint32_t events = 0;
  if (GetVocabulary().observations[observation].is_goal) events |= kernels::kGoal;
  if (verdict == monitor_.Violated()) events |= kernels::kViolation;
  if (effect.is_terminal) events |= kernels::kEnd;
  const uint32_t next = state << memory_bits_ | monitor_.MemoryOf(verdict);
  transitions_->outcomes.push_back({kernels::Outcome::Arrival(next, events, effect.bonus), symbol,
                                    true_place, static_cast<float>(effect.reward)});
}

// Builds the Move that samples the most recently added outcomes with these probabilities.
Move WorldTables::AddMove(std::span<const double> probabilities) {
  std::vector<int32_t> thresholds;
  double below = 0;
  for (const double probability : probabilities.first(probabilities.size() - 1)) {
    below += probability;
    thresholds.push_back(static_cast<int32_t>(
        std::min<double>(std::round(std::ldexp(below, 31)), Move::kNever) - 1));
  }
  const auto first = static_cast<uint32_t>(transitions_->outcomes.size() - probabilities.size());
  return BuildMoveTree(thresholds, first, transitions_->moves);
}

kernels::WorldView WorldTables::View() const {
  kernels::WorldView view = view_;
  view.moves = transitions_->moves.data();
  view.outcomes = transitions_->outcomes.data();
  return view;
}

void WorldTables::FillQTable(std::span<float> q_table, float value) const {
  assert(q_table.size() >= QTableSize());
  if (std::abs(value) < kernels::kNegligible) value = 0;
  for (uint32_t visible = 0; visible < world_.VisibleStateCount(); ++visible) {
    kernels::ActionSet available = world_.ActionsOfAgentState(visible);
    if (available == 0) available = kernels::FirstActions(world_.ActionCount());
    for (uint32_t action = 0; action < view_.width; ++action) {
      q_table[size_t{visible} * view_.width + action] =
          kernels::Has(available, action) ? value : kernels::kUnavailable;
    }
  }
}

OutcomeId WorldTables::StartIn(TableStateId state) const {
  const auto found = std::ranges::lower_bound(start_states_, uint32_t{state});
  assert(found != start_states_.end() && *found == state);
  return OutcomeId(first_outcome_ + static_cast<uint32_t>(found - start_states_.begin()));
}

// Outcomes are stored state by state, so an outcome tells the state that its step began in.
OutcomeId WorldTables::StartBefore(OutcomeId first) const {
  const auto after = std::ranges::upper_bound(first_step_of_start_, uint32_t{first});
  assert(after != first_step_of_start_.begin());
  return OutcomeId(first_outcome_ + static_cast<uint32_t>(after - first_step_of_start_.begin()) -
                   1);
}

}  // namespace shieldsmith
