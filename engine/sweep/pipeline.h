// The oneTBB flow graph that carries batches through the paper's loop:
//
//   admit -> explore -> learn -> synthesize -> evaluate -> conclude -> write
//     ^         ^                                 |                      |
//     |         +--------- next iteration --------+                      |
//     +---------------------------- free place --------------------------+
//
// The number of places bounds the runs in flight.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "engine/sweep/batch.h"

namespace shieldsmith {

struct PipelineEnds {
  // The source of batches and the sink of their results. Each is called by one thread at a time.
  std::function<std::optional<BatchPlan>()> admit;
  std::function<void(std::vector<RunRecord>)> write;

  // Called by any thread, after each iteration of a batch.
  std::function<void(const BatchPlan&)> on_iteration{};
};

// Returns when `admit` has no more batches and all are written, or soon after the stop flag is set.
void RunPipeline(const Study& study, const BatchContext& context, size_t threads, size_t places,
                 const PipelineEnds& ends);

}  // namespace shieldsmith
