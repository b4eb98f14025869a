#include "engine/sweep/schedule.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "kernels/training.h"

namespace shieldsmith {
namespace {

// Their time goes into the learner and their memory into its tree, so lanes would gain nothing.
constexpr size_t kRunsPer2022Batch = 4;

size_t DivideUp(size_t amount, size_t parts) { return (amount + parts - 1) / parts; }

size_t BatchLimit(const ArmSettings& settings, size_t runs_per_batch) {
  const bool is_2022 = settings.model == ModelKind::kIoAlergia2022;
  return is_2022 ? std::min(runs_per_batch, kRunsPer2022Batch) : runs_per_batch;
}

uint64_t LargestBatchBytes(const Study& study, size_t runs_per_batch) {
  const Experiment& experiment = study.Setup();
  uint64_t largest = 1;
  for (size_t world = 0; world < experiment.worlds.size(); ++world) {
    for (size_t arm = 0; arm < experiment.arms.size(); ++arm) {
      const size_t runs = BatchLimit(experiment.arms[arm].settings, runs_per_batch);
      largest = std::max(largest, runs * Run::MemoryBound(study, world, arm));
    }
  }
  return largest;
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

Capacity FitCapacity(const Study& study, size_t threads, uint64_t memory_bytes) {
  const Experiment& experiment = study.Setup();
  // The results themselves, and two copies while the file is written.
  const uint64_t results = 3 * experiment.RunCount() * sizeof(double) *
                           RunRecord(0, experiment.iterations).values.size();
  if (const uint64_t least = results + LargestBatchBytes(study, 1); least > memory_bytes) {
    throw InputError(fmt::format(
        "the results and one run may need {} MiB, but the memory budget is {} MiB; raise --memory",
        DivideUp(least, 1 << 20), memory_bytes >> 20));
  }
  const uint64_t room = memory_bytes - results;
  size_t runs = std::min(kernels::kMaxLanes, experiment.seeds.size());
  while (runs > 1 && threads * LargestBatchBytes(study, runs) > room) --runs;
  return {runs, std::min<size_t>(threads, room / LargestBatchBytes(study, runs))};
}

std::vector<BatchPlan> PlanBatches(const Study& study, const std::vector<size_t>& runs,
                                   size_t runs_per_batch, size_t workers) {
  const Experiment& experiment = study.Setup();
  runs_per_batch = std::min(runs_per_batch, DivideUp(runs.size(), workers));
  std::vector<BatchPlan> plans;
  for (auto first = runs.begin(); first != runs.end();) {
    const RunKey key = experiment.KeyOf(*first);
    const size_t first_of_cell = *first - key.seed;
    const auto end = std::lower_bound(first, runs.end(), first_of_cell + experiment.seeds.size());
    const size_t limit = BatchLimit(experiment.arms[key.arm].settings, runs_per_batch);
    for (size_t batches = DivideUp(end - first, limit); batches > 0; --batches) {
      BatchPlan& plan = plans.emplace_back(BatchPlan{key.world, key.arm, {}});
      for (size_t left = DivideUp(end - first, batches); left > 0; --left) {
        plan.seeds.push_back(*first++ - first_of_cell);
      }
    }
  }
  std::ranges::stable_sort(plans, std::greater(),
                           [&](const BatchPlan& plan) { return CostOf(study, plan); });
  return plans;
}

double CostOf(const Study& study, const BatchPlan& plan) {
  constexpr std::array<double, 5> kCostOfModel{1, 12, 100, 1.5, 3.5};  // in the order of ModelKind
  const ModelKind model = study.Setup().arms[plan.arm].settings.model;
  return static_cast<double>(plan.seeds.size()) * kCostOfModel[static_cast<size_t>(model)] *
         std::sqrt(study.World(plan.world).TileCount());
}

}  // namespace shieldsmith
