#include "engine/sweep/batching.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/sweep/run_memory.h"
#include "kernels/training.h"

namespace shieldsmith {
namespace {

size_t DivideUp(size_t amount, size_t parts) { return (amount + parts - 1) / parts; }

// With this many seeds, one world and arm fill enough vector lanes to be a batch of their own.
constexpr size_t kRunsWorthABatch = kernels::kMaxLanes * 3 / 4;

// Runs of different worlds differ in length, so a mixed batch has twice as many runs as lanes, and
// a waiting run takes each lane that comes free. A run that keeps traces counts as two, for its
// memory.
constexpr size_t kRunsPerMixedBatch = 2 * kernels::kMaxLanes;

constexpr size_t kRunsPerDeviceBatch = 1 << 16;

// Runs that learn wait for the host, so a larger batch of them would only be saved later.
constexpr size_t kLearnersPerDeviceBatch = 128;

uint64_t BytesOfLargestRun(const Study& study) {
  uint64_t largest = 1;
  for (size_t run = 0; run < study.Setup().RunCount(); run += study.Setup().seeds.size()) {
    largest = std::max(largest, BytesOfRun(study, run));
  }
  return largest;
}

const ArmParts& PartsOfRun(const Study& study, size_t run) {
  return study.PartsOf(study.Setup().KeyOf(run).arm);
}

// Cuts `runs` into even batches. `share_of(run)` is the part of a batch that a run takes up.
template <typename ShareOf>
void CutIntoBatches(std::span<const size_t> runs, ShareOf share_of, std::vector<BatchPlan>& plans) {
  constexpr double kRounding = 1e-9;
  double left = 0;
  for (const size_t run : runs) left += share_of(run);
  while (!runs.empty()) {
    const double even_share = left / std::ceil(left - kRounding);
    std::vector<size_t>& batch = plans.emplace_back().runs;
    double filled = 0;
    do {
      filled += share_of(runs.front());
      batch.push_back(runs.front());
      runs = runs.subspan(1);
    } while (!runs.empty() && filled < even_share - kRounding &&
             filled + share_of(runs.front()) <= 1 + kRounding);
    left -= filled;
  }
}

}  // namespace

Shard Shard::Parse(std::string_view text) {
  const std::vector<std::string_view> parts = Split(text, "/");
  const std::optional<uint64_t> index = ParseCount(parts.front());
  const std::optional<uint64_t> count = ParseCount(parts.back());
  if (parts.size() != 2 || !index || !count || *index >= *count || *count > kMaxRuns) {
    throw InputError("a shard is I/N with I from 0 to N - 1, not " + Quoted(text));
  }
  return {*index, *count};
}

std::string Shard::ToString() const { return fmt::format("{}/{}", index, count); }

// Stored shards rely on this rule. Blocks of seeds are dealt out in turn, arm after arm, so that
// each shard gets whole batches and its share of every arm.
std::vector<size_t> Shard::Runs(const Experiment& experiment) const {
  const size_t block_size = std::clamp<size_t>(experiment.RunCount() / (4 * count), 1, 32);
  const size_t blocks = DivideUp(experiment.seeds.size(), block_size);
  std::vector<size_t> runs;
  for (size_t run = 0; run < experiment.RunCount(); ++run) {
    const RunKey key = experiment.KeyOf(run);
    const size_t block = key.seed * blocks / experiment.seeds.size();
    const size_t turn = (key.arm * blocks + block) * experiment.worlds.size() + key.world;
    if (turn % count == index) runs.push_back(run);
  }
  return runs;
}

uint64_t BytesOfResults(const Experiment& experiment) {
  return 3 * experiment.RunCount() * sizeof(double) *
         RunRecord(0, experiment.iterations).values.size();
}

Capacity FitCapacity(const Study& study, size_t threads, uint64_t memory_bytes) {
  const uint64_t results = BytesOfResults(study.Setup());
  const uint64_t largest = BytesOfLargestRun(study);
  if (results + largest > memory_bytes) {
    throw InputError(fmt::format(
        "the results and one run may need {} MiB, but the memory budget is {} MiB; raise --memory",
        DivideUp(results + largest, 1 << 20), memory_bytes >> 20));
  }
  const uint64_t room = memory_bytes - results;
  const size_t batches = std::min<uint64_t>(threads, room / largest);
  return {room / batches, batches};
}

// A quarter of the device is left for value iteration, for the threads' stacks and for others.
Capacity FitDevice(const Study& study, uint64_t memory_bytes, uint64_t device_bytes, size_t threads,
                   bool keeps_logs) {
  uint64_t shared = 0;
  uint64_t largest = 1;
  for (size_t run = 0; run < study.Setup().RunCount(); run += study.Setup().seeds.size()) {
    const DeviceNeeds needs(study, {&run, 1}, keeps_logs);
    shared = std::max(shared, needs.worlds + needs.largest_tables);
    largest = std::max(largest, needs.agents + needs.share_of_tables);
  }
  const uint64_t usable = device_bytes / 4 * 3;
  if (shared + largest > usable) {
    throw InputError(
        fmt::format("the worlds and one run may need {} MiB, but the device has {} MiB to spare; "
                    "use --backend simd",
                    DivideUp(shared + largest, 1 << 20), usable >> 20));
  }
  Capacity capacity =
      FitCapacity(study, std::min<uint64_t>(threads, usable / (shared + largest)), memory_bytes);
  capacity.is_device = true;
  capacity.device_bytes_per_batch = usable / capacity.batches_in_flight - shared;
  capacity.keeps_logs = keeps_logs;
  return capacity;
}

std::vector<BatchPlan> PlanBatches(const Study& study, const std::vector<size_t>& all_runs,
                                   Capacity capacity, size_t processes) {
  // A simulator's run gains nothing from company, so it is a batch of its own.
  std::vector<BatchPlan> plans;
  std::vector<size_t> runs;
  for (const size_t run : all_runs) {
    const bool is_simulated = study.PlayerOf(study.Setup().KeyOf(run)) != nullptr;
    is_simulated ? plans.push_back({{run}}) : runs.push_back(run);
  }
  const size_t workers = capacity.batches_in_flight * processes;
  const Experiment& experiment = study.Setup();
  const auto share_among = [&](size_t most, size_t run) {
    const uint64_t fitting =
        std::max<uint64_t>(capacity.bytes_per_batch / BytesOfRun(study, run), 1);
    return 1 / static_cast<double>(std::min({most, DivideUp(runs.size(), workers), fitting}));
  };
  if (capacity.is_device) {
    const auto share_of_device = [&](size_t run) {
      const DeviceNeeds needs(study, {&run, 1}, capacity.keeps_logs);
      const size_t fitting =
          capacity.device_bytes_per_batch / (needs.agents + needs.share_of_tables);
      const bool learns = PartsOfRun(study, run).learns;
      return share_among(std::min(learns ? kLearnersPerDeviceBatch : kRunsPerDeviceBatch, fitting),
                         run);
    };
    const auto others = std::stable_partition(
        runs.begin(), runs.end(), [&](size_t run) { return PartsOfRun(study, run).learns; });
    CutIntoBatches({runs.begin(), others}, share_of_device, plans);
    CutIntoBatches({others, runs.end()}, share_of_device, plans);
    return plans;
  }
  std::vector<size_t> mixed;
  for (auto first = runs.begin(); first != runs.end();) {
    const size_t next_cell = *first - experiment.KeyOf(*first).seed + experiment.seeds.size();
    const std::span cell(first, std::lower_bound(first, runs.end(), next_cell));
    first += static_cast<ptrdiff_t>(cell.size());
    const size_t limit = PartsOfRun(study, cell.front()).most_runs_in_a_batch;
    if (limit > 0 || cell.size() >= kRunsWorthABatch) {
      const double share = share_among(limit > 0 ? limit : kernels::kMaxLanes, cell.front());
      CutIntoBatches(
          cell, [&](size_t) { return share; }, plans);
    } else {
      mixed.insert(mixed.end(), cell.begin(), cell.end());
    }
  }
  std::ranges::stable_sort(mixed, std::greater(), [&](size_t run) {
    const WorldTables& world = study.World(experiment.KeyOf(run).world);
    return std::tuple(world.View().width, PartsOfRun(study, run).has_budget,
                      PartsOfRun(study, run).cost, world.StateCount());
  });
  CutIntoBatches(
      mixed,
      [&](size_t run) {
        return share_among(kRunsPerMixedBatch / (PartsOfRun(study, run).keeps_traces ? 2 : 1), run);
      },
      plans);
  std::ranges::stable_sort(plans, std::greater(),
                           [&](const BatchPlan& plan) { return CostOf(study, plan); });
  return plans;
}

double CostOf(const Study& study, const BatchPlan& plan) {
  double cost = 0;
  for (const size_t run : plan.runs) {
    constexpr double kCostOfASimulator = 1000;  // its steps are far slower than a table's
    const size_t world = study.Setup().KeyOf(run).world;
    cost += study.PlayerOf(study.Setup().KeyOf(run)) != nullptr
                ? kCostOfASimulator
                : PartsOfRun(study, run).cost * std::sqrt(study.World(world).StateCount());
  }
  return cost;
}

}  // namespace shieldsmith
