#include "kernels/sliced_problem.h"

#include <algorithm>
#include <span>

namespace shieldsmith::kernels {
namespace {

constexpr uint32_t kZeroCell = 0;
constexpr uint32_t kOneCell = 1;

}  // namespace

void SlicedProblem::Assign(const SafetyProblem& problem, uint32_t steps) {
  const SparseMdp& graph = problem.graph;
  FindOpenStates(problem, steps);
  const auto open_count = static_cast<uint32_t>(open_states_.size());
  first_sum_cell = kFirstStateCell + (open_count + kLanes - 1) / kLanes * kLanes;
  sum_lengths.clear();
  term_cells.clear();
  term_weights.clear();
  option_counts.clear();
  option_cells.clear();
  slice_by_length_.clear();
  for (uint32_t first = 0; first < open_count; first += kLanes) {
    const auto states =
        std::span(open_states_).subspan(first, std::min(kLanes, open_count - first));
    size_t options = 0;
    for (const uint32_t state : states) {
      options = std::max<size_t>(options, graph.Choices(state).size());
    }
    option_counts.push_back(static_cast<uint32_t>(options));
    size_t lane = option_cells.size();
    option_cells.resize(lane + options * kLanes, kZeroCell);
    for (const uint32_t state : states) {
      size_t option = lane++;
      for (const uint32_t choice : graph.Choices(state)) {
        option_cells[option] = SliceChoice(graph, choice);
        option += kLanes;
      }
    }
  }
  initial_cells.assign(first_sum_cell + sum_lengths.size() * kLanes, 1);
  initial_cells[kZeroCell] = 0;
}

// Finds the states whose value can drop below 1 within `steps` steps, one pass per step.
void SlicedProblem::FindOpenStates(const SafetyProblem& problem, uint32_t steps) {
  open_states_.clear();
  cell_of_state.resize(problem.graph.StateCount());
  for (const uint32_t state : problem.graph.States()) {
    cell_of_state[state] = problem.violating[state] != 0 ? kZeroCell : kOneCell;
  }
  for (uint32_t pass = 0; pass < steps; ++pass) {
    const size_t before = open_states_.size();
    for (const uint32_t state : problem.graph.States()) {
      if (cell_of_state[state] != kOneCell || KeepsValueOne(problem.graph, state)) continue;
      cell_of_state[state] = kFirstStateCell + static_cast<uint32_t>(open_states_.size());
      open_states_.push_back(state);
    }
    if (open_states_.size() == before) return;
  }
}

bool SlicedProblem::KeepsValueOne(const SparseMdp& graph, uint32_t state) const {
  for (const uint32_t choice : graph.Choices(state)) {
    double sum = 0;
    for (const uint32_t edge : graph.Edges(choice)) {
      sum += cell_of_state[graph.target[edge]] == kOneCell ? graph.probability[edge] : 0;
    }
    if (sum >= 1) return true;
  }
  return graph.Choices(state).empty();
}

// Returns the cell that holds the choice's value.
uint32_t SlicedProblem::SliceChoice(const SparseMdp& graph, uint32_t choice) {
  const uint32_t first = graph.first_edge[choice];
  const size_t length = graph.Edges(choice).size();
  if (length == 1 && graph.probability[first] == 1) return cell_of_state[graph.target[first]];
  if (length >= slice_by_length_.size()) slice_by_length_.resize(length + 1);
  OpenSlice& slice = slice_by_length_[length];
  if (slice.next_cell % kLanes == 0) {
    slice = {first_sum_cell + static_cast<uint32_t>(sum_lengths.size()) * kLanes,
             static_cast<uint32_t>(term_cells.size())};
    sum_lengths.push_back(static_cast<uint32_t>(length));
    term_cells.resize(term_cells.size() + length * kLanes, kZeroCell);
    term_weights.resize(term_cells.size());
  }
  for (size_t i = 0; i < length; ++i) {
    term_cells[slice.next_term + i * kLanes] = cell_of_state[graph.target[first + i]];
    term_weights[slice.next_term + i * kLanes] = graph.probability[first + i];
  }
  ++slice.next_term;
  return slice.next_cell++;
}

}  // namespace shieldsmith::kernels
