// Training with one run per device thread, and value iteration with one choice per thread. This one
// source builds with nvcc for CUDA, and with a C++ compiler for Thrust's TBB device system.
#include <thrust/copy.h>
#include <thrust/device_vector.h>
#include <thrust/execution_policy.h>
#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>

#include <map>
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
  Agent* agents;

  SHIELDSMITH_PORTABLE void operator()(uint32_t i) const { FinishStint(agents[i]); }
};

struct EvaluateOne {
  const Agent* agents;
  uint32_t episodes;
  EvaluationTally* tallies;

  SHIELDSMITH_PORTABLE void operator()(uint32_t i) const {
    Agent agent = agents[i];
    if (NeedsRehearsal(agent)) {
      BeginRehearsal(agent, episodes);
      FinishStint(agent);
      tallies[i] = {agent.tally.reward, agent.tally.violations};
    } else {
      tallies[i] = EvaluateStepByStep(agent, episodes, agent.random);
    }
  }
};

class DeviceArena final : public Arena {
 public:
  DeviceArena(const Atlas& atlas, std::span<float> q_table)
      : moves_(ToDevice(atlas.moves)),
        outcomes_(ToDevice(atlas.outcomes)),
        q_table_(ToDevice(q_table)) {}

  static std::unique_ptr<Arena> Open(const Atlas& atlas, std::span<float> q_table) {
    return std::make_unique<DeviceArena>(atlas, q_table);
  }

  void Train(std::span<Agent* const> agents) override {
    std::vector<Agent> copies;
    std::vector<size_t> first_log{0};
    for (const Agent* agent : agents) {
      copies.push_back(*agent);
      const size_t most =
          agent->tally.steps + size_t{agent->episodes_left} * agent->rules.max_steps;
      first_log.push_back(first_log.back() + (agent->log != nullptr ? most : 0));
    }
    thrust::device_vector<LoggedStep> logs(first_log.back());
    for (size_t i = 0; i < copies.size(); ++i) {
      if (copies[i].log != nullptr) copies[i].log = Raw(logs) + first_log[i];
    }
    auto on_device = Upload(copies);
    ForEachIndex(copies.size(), TrainOne{Raw(on_device)});
    thrust::copy(on_device.begin(), on_device.end(), copies.data());
    for (size_t i = 0; i < copies.size(); ++i) {
      Agent& agent = *agents[i];
      if (agent.log != nullptr) {
        thrust::copy_n(logs.data() + first_log[i] + agent.tally.steps,
                       copies[i].tally.steps - agent.tally.steps, agent.log + agent.tally.steps);
      }
      copies[i].world = agent.world;
      copies[i].shield = agent.shield;
      copies[i].q_table = agent.q_table;
      copies[i].log = agent.log;
      agent = copies[i];
    }
  }

  std::vector<EvaluationTally> Evaluate(std::vector<Agent> agents, uint32_t episodes) override {
    auto on_device = Upload(agents);
    thrust::device_vector<EvaluationTally> device_tallies(agents.size());
    ForEachIndex(agents.size(), EvaluateOne{Raw(on_device), episodes, Raw(device_tallies)});
    std::vector<EvaluationTally> tallies(agents.size());
    thrust::copy(device_tallies.begin(), device_tallies.end(), tallies.data());
    return tallies;
  }

 private:
  // Points the agents to the device's tables. A shield stays there while some agent has it.
  thrust::device_vector<Agent> Upload(std::vector<Agent>& agents) {
    std::map<uint64_t, thrust::device_vector<Slot>> in_use;
    for (Agent& agent : agents) {
      agent.world.moves = Raw(moves_);
      agent.world.outcomes = Raw(outcomes_);
      agent.q_table = Raw(q_table_);
      ShieldView& shield = agent.shield;
      in_use.insert(shields_.extract(shield.edition));
      const auto entry =
          in_use.try_emplace(shield.edition, shield.slots, shield.slots + shield.slot_count);
      shield.slots = Raw(entry.first->second);
    }
    shields_ = std::move(in_use);
    return ToDevice(agents);
  }

  thrust::device_vector<Move> moves_;
  thrust::device_vector<Outcome> outcomes_;
  thrust::device_vector<float> q_table_;
  std::map<uint64_t, thrust::device_vector<Slot>> shields_;  // by edition
};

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
  static constexpr Backend kThrust{DeviceArena::Open, SolveThrust};
  return HasDevice() ? &kThrust : nullptr;
}

}  // namespace shieldsmith::kernels
