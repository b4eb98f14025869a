// Training with one run per device thread, and value iteration with one choice per thread. This one
// source builds with nvcc for CUDA, and with a C++ compiler for Thrust's TBB device system.
#include <thrust/copy.h>
#include <thrust/device_vector.h>
#include <thrust/execution_policy.h>
#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>

#include <vector>

#include "kernels/backend.h"
#include "kernels/step.h"
#include "kernels/value_iteration.h"

namespace shieldsmith::kernels {
namespace {

template <typename T>
T* Raw(thrust::device_vector<T>& vector) {
  return thrust::raw_pointer_cast(vector.data());
}

template <typename Range>
auto ToDevice(const Range& values) {
  return thrust::device_vector<typename Range::value_type>(values.data(),
                                                           values.data() + values.size());
}

template <typename Function>
void ForEachIndex(size_t count, Function function) {
  thrust::for_each_n(thrust::device, thrust::counting_iterator<uint32_t>(0), count, function);
}

struct TrainOne {
  WorldView world;
  Rules rules;
  QRow* q_rows;
  Agent* agents;

  SHIELDSMITH_PORTABLE void operator()(uint32_t i) const {
    FinishStint(world, rules, q_rows, agents[i]);
  }
};

void TrainThrust(const WorldView& world, const Rules& rules, std::span<QRow> q_rows,
                 std::span<Agent> agents) {
  std::vector<Agent*> active;
  std::vector<Slot> slots;
  std::vector<size_t> first_slot;
  std::vector<size_t> first_log{0};
  for (Agent& agent : agents) {
    if (agent.episodes_left == 0) continue;
    active.push_back(&agent);
    first_slot.push_back(slots.size());
    slots.insert(slots.end(), agent.shield.slots.begin(), agent.shield.slots.end());
    const size_t most_steps = agent.tally.steps + size_t{agent.episodes_left} * rules.max_steps;
    first_log.push_back(first_log.back() + (rules.keep_log ? most_steps : 0));
  }
  auto device_moves = ToDevice(world.moves);
  auto device_outcomes = ToDevice(world.outcomes);
  auto device_slots = ToDevice(slots);
  auto device_q = ToDevice(q_rows);
  thrust::device_vector<LoggedStep> device_log(first_log.back());

  std::vector<Agent> copies;
  for (size_t i = 0; i < active.size(); ++i) {
    Agent& copy = copies.emplace_back(*active[i]);
    copy.shield.slots = {Raw(device_slots) + first_slot[i], copy.shield.slots.size()};
    copy.log = Raw(device_log) + first_log[i];
  }
  auto device_agents = ToDevice(copies);
  WorldView device_world = world;
  device_world.moves = {Raw(device_moves), world.moves.size()};
  device_world.outcomes = {Raw(device_outcomes), world.outcomes.size()};
  ForEachIndex(active.size(), TrainOne{device_world, rules, Raw(device_q), Raw(device_agents)});

  thrust::copy(device_q.begin(), device_q.end(), q_rows.data());
  thrust::copy(device_agents.begin(), device_agents.end(), copies.data());
  for (size_t i = 0; i < active.size(); ++i) {
    Agent& agent = *active[i];
    if (rules.keep_log) {
      thrust::copy_n(device_log.data() + first_log[i] + agent.tally.steps,
                     copies[i].tally.steps - agent.tally.steps, agent.log + agent.tally.steps);
    }
    copies[i].shield = agent.shield;
    copies[i].log = agent.log;
    agent = copies[i];
  }
}

struct SumChoice {
  ProblemView problem;
  const double* states;
  double* choices;

  SHIELDSMITH_PORTABLE void operator()(uint32_t i) const {
    choices[i] = problem.ChoiceValue(i, states);
  }
};

struct MaximiseState {
  ProblemView problem;
  double* states;
  const double* choices;

  SHIELDSMITH_PORTABLE void operator()(uint32_t i) const {
    states[i] = problem.StateValue(i, choices);
  }
};

// The problems side by side as one, so that a step of all of them is one launch.
SafetyProblem Concatenate(std::span<const SafetyProblem* const> problems) {
  SafetyProblem all;
  for (const SafetyProblem* problem : problems) {
    const SparseMdp& graph = problem->graph;
    const uint32_t offset = all.graph.StateCount();
    for (const uint32_t state : graph.States()) {
      for (const uint32_t choice : graph.Choices(state)) {
        for (const uint32_t edge : graph.Edges(choice)) {
          all.graph.AddEdge(offset + graph.target[edge], graph.probability[edge]);
        }
        all.graph.EndChoice();
      }
      all.graph.EndState();
      all.violating.push_back(problem->violating[state]);
    }
  }
  return all;
}

std::vector<ChoiceValues> SolveThrust(std::span<const SafetyProblem* const> problems,
                                      uint32_t horizon) {
  const SafetyProblem all = Concatenate(problems);
  auto first_choice = ToDevice(all.graph.first_choice);
  auto first_edge = ToDevice(all.graph.first_edge);
  auto target = ToDevice(all.graph.target);
  auto probability = ToDevice(all.graph.probability);
  auto violating = ToDevice(all.violating);
  const ProblemView view{Raw(first_choice), Raw(first_edge), Raw(target), Raw(probability),
                         Raw(violating)};

  auto states = ToDevice(InitialValues(all));
  thrust::device_vector<double> choices(all.graph.ChoiceCount());
  for (uint32_t step = 1; step <= horizon; ++step) {
    if (step > 1) ForEachIndex(states.size(), MaximiseState{view, Raw(states), Raw(choices)});
    ForEachIndex(choices.size(), SumChoice{view, Raw(states), Raw(choices)});
  }

  std::vector<ChoiceValues> solutions;
  auto next = choices.data();
  for (const SafetyProblem* problem : problems) {
    ChoiceValues& values = solutions.emplace_back(problem->graph.ChoiceCount());
    thrust::copy_n(next, values.size(), values.data());
    next += static_cast<std::ptrdiff_t>(values.size());
  }
  return solutions;
}

#ifdef __CUDACC__
constexpr const char* kDeviceSystem = "CUDA";
bool HasDevice() {
  int count = 0;
  return cudaGetDeviceCount(&count) == cudaSuccess && count > 0;
}
#else
constexpr const char* kDeviceSystem = "TBB";
bool HasDevice() { return true; }
#endif

}  // namespace

const char* ThrustSystemName() { return kDeviceSystem; }

const Backend* ThrustBackend() {
  static constexpr Backend kThrust{TrainThrust, EvaluateByJumps, SolveThrust};
  return HasDevice() ? &kThrust : nullptr;
}

}  // namespace shieldsmith::kernels
