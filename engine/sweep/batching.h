// Which runs go together, in which order, and how many at once.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "engine/sweep/study.h"

namespace shieldsmith {

// One of `count` parts of an experiment. Which runs it has depends on the experiment alone.
struct Shard {
  uint64_t index = 0;
  uint64_t count = 1;

  // Reads "I/N", counted from 0.
  static Shard Parse(std::string_view text);
  std::string ToString() const;

  // The indices of this shard's runs in the experiment.
  std::vector<size_t> Runs(const Experiment& experiment) const;

  bool operator==(const Shard&) const = default;
};

struct BatchPlan {
  std::vector<size_t> runs;  // indices in the experiment, of any worlds and arms
};

struct Capacity {
  uint64_t bytes_per_batch;
  size_t batches_in_flight;
  bool is_device = false;               // a GPU, which takes thousands of runs in one batch
  uint64_t device_bytes_per_batch = 0;  // without the worlds and the largest shield
  bool keeps_logs = false;
};

// The memory for a sweep's results: once for themselves, and twice more while the file is written.
uint64_t BytesOfResults(const Experiment& experiment);

// A batch for each of `threads`, or as many as fit in `memory_bytes` beside the results. Throws an
// InputError if not even one run fits.
Capacity FitCapacity(const Study& study, size_t threads, uint64_t memory_bytes);

// The capacity with a GPU. The batches in flight share `device_bytes` too, and so the device works
// for some while the host learns for others. `keeps_logs` is as in DeviceNeeds.
Capacity FitDevice(const Study& study, uint64_t memory_bytes, uint64_t device_bytes,
                   size_t threads = 1, bool keeps_logs = false);

// Groups `all_runs`, which must be ascending, for `processes` that each have this capacity. The
// seeds of a world and an arm stay among themselves if they fill the vector lanes, and else join
// others. The costliest batches come first, so that no thread is left alone with a long one at the
// end.
std::vector<BatchPlan> PlanBatches(const Study& study, const std::vector<size_t>& all_runs,
                                   Capacity capacity, size_t processes = 1);

// A rough estimate of a batch's running time, in arbitrary units.
double CostOf(const Study& study, const BatchPlan& plan);

}  // namespace shieldsmith
