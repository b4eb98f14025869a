#include "engine/sweep/run_memory.h"

#include <algorithm>

#include "engine/sweep/run.h"
#include "kernels/device_work.h"

namespace shieldsmith {
namespace {

WorldSize SizeOf(const Study& study, RunKey key) {
  const WorldTables& tables = study.World(key.world);
  return {.states = tables.TileCount(),
          .places = tables.GetPerception().true_places.size(),
          .edges = tables.Source().graph.EdgeCount(),
          .actions = tables.GetVocabulary().ActionCount(),
          .monitor_states = study.MonitorOf(key.world, key.arm).MemoryCount(),
          .symbols = tables.GetVocabulary().alphabet.Size()};
}

bool HasLog(const Study& study, RunKey key) {
  return study.PartsOf(key.arm).learns ||
         study.SettingsOf(key.world, key.arm).spec != study.SpecOf(key.world);
}

// The size of one run's shield and policy, as the kernels read them. It is an upper bound, except
// for a learned automaton with far more states than the world.
uint64_t BytesOfTables(const ArmSettings& settings, const ArmParts& parts, const WorldSize& size) {
  constexpr uint64_t kSlotsOfAnEdge = 4;  // rows overlap, but leave gaps
  const uint64_t row = kernels::RowWidth(size.actions) * sizeof(float);
  uint64_t bytes = 0;
  if (parts.rule != nullptr) {
    const uint64_t edges = std::max(size.places * size.actions, size.edges) + size.symbols;
    bytes += kSlotsOfAnEdge * sizeof(kernels::Slot) * edges * size.monitor_states;
  }
  if (parts.has_budget) bytes += row * size.places * size.monitor_states * settings.max_steps;
  if (parts.has_policy) bytes += (row + sizeof(uint32_t)) * (size.states + 2) * settings.max_steps;
  return bytes;
}

}  // namespace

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
  if (settings.memory_entry && settings.memory_entry->learns) {
    bytes += 2 * steps * kBytesPerKeptStep;
  }
  if (parts.reads_traces) bytes += steps * kBytesPerKeptStep;
  if (parts.estimator != nullptr) bytes += steps * parts.estimator->bytes_per_step;
  return bytes;
}

uint64_t BytesOfRun(const Study& study, size_t run) {
  const Experiment& experiment = study.Setup();
  const RunKey key = experiment.KeyOf(run);
  const ArmSettings& settings = study.SettingsOf(key.world, key.arm);
  const ArmParts& parts = study.PartsOf(key.arm);
  if (study.PlayerOf(key) != nullptr) return BytesOfRun(experiment, settings, parts, {});

  const uint64_t steps = uint64_t{experiment.iterations} * experiment.episodes * settings.max_steps;
  const uint64_t logged = HasLog(study, key) ? std::min<uint64_t>(steps, kMaxRolloutSteps) : 0;
  return logged * sizeof(kernels::LoggedStep) +
         BytesOfRun(experiment, settings, parts, SizeOf(study, key));
}

DeviceNeeds::DeviceNeeds(const Study& study, std::span<const size_t> runs, bool keeps_logs)
    : worlds(std::span(study.Tables().moves).size_bytes() +
             std::span(study.Tables().outcomes).size_bytes()) {
  for (const size_t run : runs) {
    const RunKey key = study.Setup().KeyOf(run);
    if (study.PlayerOf(key) != nullptr) continue;
    const uint64_t agent = kernels::device::BytesOfAgent(study.World(key.world).QTableSize(),
                                                         keeps_logs || HasLog(study, key));
    const uint64_t tables = BytesOfTables(study.SettingsOf(key.world, key.arm),
                                          study.PartsOf(key.arm), SizeOf(study, key));
    agents += agent;
    share_of_tables += tables > 0 ? agent : 0;
    largest_tables = std::max(largest_tables, tables);
  }
}

}  // namespace shieldsmith
