#include "engine/sweep/run_memory.h"

#include <algorithm>

#include "engine/sweep/run.h"

namespace shieldsmith {

uint64_t BytesOfRun(const Experiment& experiment, const ArmSettings& settings,
                    const ArmParts& parts, const WorldSize& size) {
  // Measured on the largest built-in worlds, and rounded up.
  constexpr uint64_t kBytesPerModelChoice = 256;
  constexpr uint64_t kBytesPerModelEdge = 64;
  constexpr uint64_t kBytesPerKeptStep = 4;
  constexpr uint64_t kCopiesOfCosts = 4;  // two shields, and a third that doubles as it grows

  const uint64_t steps = uint64_t{experiment.iterations} * experiment.episodes * settings.max_steps;
  const uint64_t row = kernels::RowWidth(size.actions) * sizeof(float);
  uint64_t bytes = size.states * row + AllMetrics().size() * experiment.iterations * sizeof(double);
  if (parts.rule != nullptr || parts.reads_experience) {
    bytes += size.monitor_states * std::max(kBytesPerModelChoice * size.places * size.actions,
                                            kBytesPerModelEdge * size.edges);
  }
  if (parts.has_budget) {
    bytes += kCopiesOfCosts * std::min(size.places, steps) * row * size.monitor_states *
             settings.max_steps;
  }
  bytes +=
      parts.agent->bytes_per_state_and_step * settings.max_steps * std::min(size.states, steps);
  if (parts.keeps_traces && size.symbols > 256) bytes += steps * 2 * sizeof(Symbol);
  if (settings.memory_entry && settings.memory_entry->learns)
    bytes += 2 * steps * kBytesPerKeptStep;
  if (parts.reads_traces) bytes += steps * kBytesPerKeptStep;
  if (parts.estimator != nullptr) bytes += steps * parts.estimator->bytes_per_step;
  return bytes;
}

uint64_t BytesOfRun(const Study& study, size_t run) {
  const Experiment& experiment = study.Setup();
  const auto [world, arm, seed] = experiment.KeyOf(run);
  const ArmSettings& settings = study.SettingsOf(world, arm);
  const ArmParts& parts = study.PartsOf(arm);
  if (study.PlayerOf({world, arm, seed}) != nullptr)
    return BytesOfRun(experiment, settings, parts, {});

  const WorldTables& tables = study.World(world);
  const uint64_t steps = uint64_t{experiment.iterations} * experiment.episodes * settings.max_steps;
  const bool has_log = parts.learns || settings.spec != study.SpecOf(world);
  return (has_log ? std::min<uint64_t>(steps, kMaxRolloutSteps) * sizeof(kernels::LoggedStep) : 0) +
         BytesOfRun(experiment, settings, parts,
                    {.states = tables.TileCount(),
                     .places = tables.GetPerception().true_places.size(),
                     .edges = tables.Source().graph.EdgeCount(),
                     .actions = tables.GetVocabulary().ActionCount(),
                     .monitor_states = study.MonitorOf(world, arm).MemoryCount(),
                     .symbols = tables.GetVocabulary().alphabet.Size()});
}

}  // namespace shieldsmith
