// Repeats single runs of a stored experiment, for export and for worker processes.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "engine/sweep/batch.h"
#include "engine/sweep/replay.h"
#include "experiments/request.h"

namespace shieldsmith {

// A stored experiment names a user's parts and simulators, but holds no code. This gives it the
// code of those given arms and worlds that have the same name and digest.
void AttachCode(Experiment& stored, const ExperimentRequest& code);

// Throws an InputError if `code` gives that arm other settings than it ran with.
void CheckSameSettings(const Experiment& stored, size_t arm, const ExperimentRequest& code);

// Does one run on the calling thread.
RunRecord RunAlone(const Study& study, RunKey key, const BatchContext& context);

// Where to write what a run has learned. An empty path stands for nothing.
struct ExportFiles {
  std::filesystem::path traces{};
  std::filesystem::path model{};
  std::filesystem::path shield{};
  std::filesystem::path policy{};
  std::filesystem::path picture{};  // only checked here, as Python draws it
  std::filesystem::path memory{};

  // Throws an InputError if a file cannot be written, has the wrong extension, or is `results`.
  void Check(const std::filesystem::path& results) const;
};

// Repeats a run and writes the files. The replay's warnings are then those that concern the files.
// Throws an InputError, before the run, if the arm has nothing to put in one of them.
Replay ExportRun(const Study& study, RunKey key, const ExportFiles& files, bool is_conservative);

}  // namespace shieldsmith
