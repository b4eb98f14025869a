// The Thrust back end. This one source builds with nvcc for CUDA, and with a C++ compiler for
// Thrust's TBB device system. Its value iteration has one choice for each device thread.
#include <bit>
#include <mutex>
#include <string>
#include <vector>

#include "kernels/thrust_runner.h"
#include "kernels/value_iteration.h"

namespace shieldsmith::kernels {
namespace {

using device::ForEachIndex;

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

// All batches share one pool for value iteration. It has this size unless one problem needs more.
constexpr size_t kBytesForProblems = 4 << 20;

// An upper bound, with the values and the padding.
size_t BytesOf(const SafetyProblem& problem) {
  const SparseMdp& graph = problem.graph;
  return (sizeof(uint32_t) + sizeof(double)) *
             (size_t{graph.StateCount()} + graph.ChoiceCount() + graph.EdgeCount()) +
         graph.StateCount() + 128;
}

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

std::vector<double> Solve(const SafetyProblem& problem, uint32_t horizon) {
  static std::mutex mutex;
  static device::Pool pool;
  const std::lock_guard lock(mutex);
  pool.Reset(std::max(kBytesForProblems, std::bit_ceil(BytesOf(problem))));
  const auto add = [](const auto& values) { return pool.Add(values.data(), values.size()); };
  const SparseMdp& graph = problem.graph;
  const ProblemView view{add(graph.first_choice), add(graph.first_edge), add(graph.target),
                         add(graph.probability), add(problem.violating)};
  double* states = add(InitialValues(problem));
  double* choices = add(ChoiceValues(graph.ChoiceCount()));
  pool.Send();
  for (uint32_t step = 1; step <= horizon; ++step) {
    if (step > 1) ForEachIndex(graph.StateCount(), MaximiseState{view, states, choices});
    ForEachIndex(graph.ChoiceCount(), SumChoice{view, states, choices});
  }
  return pool.Read(choices, graph.ChoiceCount());
}

std::vector<ChoiceValues> SolveThrust(std::span<const SafetyProblem* const> problems,
                                      uint32_t horizon) {
  std::vector<ChoiceValues> solutions;
  while (!problems.empty()) {
    size_t count = 1;
    for (size_t bytes = BytesOf(*problems[0]); count < problems.size(); ++count) {
      bytes += BytesOf(*problems[count]);
      if (bytes > kBytesForProblems) break;
    }
    const SafetyProblem all = Concatenate(problems.first(count));
    const std::vector<double> values = device::OnDevice([&] { return Solve(all, horizon); });
    const double* next = values.data();
    for (const SafetyProblem* problem : problems.first(count)) {
      next += solutions.emplace_back(next, next + problem->graph.ChoiceCount()).size();
    }
    problems = problems.subspan(count);
  }
  return solutions;
}

#ifdef __CUDACC__
constexpr const char* kDeviceSystem = "CUDA";

__global__ void Probe() {}

std::string FindObstacle() {
  cudaDeviceProp gpu{};
  try {
    device::Check(cudaGetDeviceProperties(&gpu, device::EnterDevice()));
    cudaFuncAttributes unused{};
    device::Check(cudaFuncGetAttributes(&unused, Probe));
    return "";
  } catch (const device::CudaError& error) {
    if (error.code == cudaErrorNoKernelImageForDevice ||
        error.code == cudaErrorInvalidDeviceFunction) {
      return std::string("this build has no code for the GPU ") + gpu.name + " (" + error.what() +
             "); configure with -DCMAKE_CUDA_ARCHITECTURES=" +
             std::to_string(10 * gpu.major + gpu.minor);
    }
    return std::string("the thrust backend was built for CUDA, but no usable GPU was found (") +
           error.what() + "); use --backend simd";
  }
}

uint64_t FreeDeviceBytes() {
  device::EnterDevice();
  size_t free = 0;
  size_t total = 0;
  device::Check(cudaMemGetInfo(&free, &total));
  return free;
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
DeviceTraffic ThrustTraffic() {
  return device::Count([](DeviceTraffic&) {});
}

const Backend* ThrustBackend() {
  static constexpr Backend kThrust{device::DeviceRunner::Open, SolveThrust, SolveRisksSimd,
                                   InduceSimd, FreeDeviceBytes};
  return FindObstacle().empty() ? &kThrust : nullptr;
}

}  // namespace shieldsmith::kernels
