// The Thrust back end. This one source builds with nvcc for CUDA, and with a C++ compiler for
// Thrust's TBB device system. Its value iteration has one choice for each device thread.
#include <string>
#include <vector>

#include "kernels/thrust_runner.h"
#include "kernels/value_iteration.h"

namespace shieldsmith::kernels {
namespace {

using device::ForEachIndex;
using device::Raw;
using device::ToDevice;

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

// Joins the problems into one disconnected MDP, so that one launch does a step of them all.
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
  device::EnterDevice();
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
  const std::vector<double> values = device::ToHost(choices);
  const double* next = values.data();
  for (const SafetyProblem* problem : problems) {
    next += solutions.emplace_back(next, next + problem->graph.ChoiceCount()).size();
  }
  return solutions;
}

#ifdef __CUDACC__
constexpr const char* kDeviceSystem = "CUDA";

__global__ void Probe() {}

std::string FindObstacle() {
  cudaDeviceProp gpu{};
  if (cudaGetDeviceProperties(&gpu, device::EnterDevice()) != cudaSuccess) {
    return "the thrust backend was built for CUDA, but no usable GPU was found; use --backend simd";
  }
  cudaFuncAttributes unused{};
  if (cudaFuncGetAttributes(&unused, Probe) == cudaSuccess) return "";
  return std::string("this build has no code for the GPU ") + gpu.name +
         "; configure with -DCMAKE_CUDA_ARCHITECTURES=" +
         std::to_string(10 * gpu.major + gpu.minor);
}

uint64_t FreeDeviceBytes() {
  device::EnterDevice();
  size_t free = 0;
  size_t total = 0;
  return cudaMemGetInfo(&free, &total) == cudaSuccess ? free : 0;
}
#else
constexpr const char* kDeviceSystem = "TBB";
std::string FindObstacle() { return ""; }
uint64_t FreeDeviceBytes() { return UINT64_MAX; }  // TBB runs in host memory
#endif

}  // namespace

const char* ThrustSystemName() { return kDeviceSystem; }
std::string ThrustObstacle() { return FindObstacle(); }
void ChooseDeviceFor(uint32_t local_rank) { device::local_rank = local_rank; }
DeviceTraffic ThrustTraffic() { return device::AddTraffic({}); }

const Backend* ThrustBackend() {
  static constexpr Backend kThrust{device::DeviceRunner::Open, SolveThrust, SolveRisksSimd,
                                   InduceSimd, FreeDeviceBytes};
  return FindObstacle().empty() ? &kThrust : nullptr;
}

}  // namespace shieldsmith::kernels
