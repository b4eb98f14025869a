// Hands a run's logged episodes to its estimator.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "engine/method/estimator.h"
#include "engine/world/world_tables.h"

namespace shieldsmith {

class EstimatorFeeder {
 public:
  // A plain feeder tells every step by itself. Any other takes the shortcuts that are offered.
  EstimatorFeeder(const WorldTables& world, const Monitor& monitor, Estimator& model,
                  bool is_plain);

  // Returns whether the episodes are worth a new shield at once.
  bool Feed(std::span<const kernels::LoggedStep> log, uint32_t episodes);

  // Repeats of harmless steps wait for this, which must come before the model is read.
  void TellRepeats();

 private:
  static constexpr uint32_t kNowhere = Place::kUnknown - 1;

  struct Familiar {
    size_t key;
    StepCounts::Repeat repeat;
  };

  bool FeedNewsAndRepeats(std::span<const kernels::LoggedStep> log, uint32_t episodes);
  void FeedWholeTraces(std::span<const kernels::LoggedStep> log);
  // For a step that may be new or harmful, or come from another place than before, or be followed
  // by a start that must be told.
  bool LookAt(std::span<const kernels::LoggedStep> log, size_t index);
  bool Tell(const AgentStep& before, kernels::LoggedStep logged);
  AgentStep StartBefore(kernels::LoggedStep first) const;
  std::optional<StepCounts::Repeat> RepeatOf(uint32_t place, const AgentStep& step);
  bool IsOnlyPlaceOfItsState(uint32_t place) const;
  size_t KeyOf(kernels::LoggedStep step) const { return step.bits - first_key_; }

  const WorldTables& world_;
  const Monitor& monitor_;
  Estimator& model_;
  RepeatTaker* repeat_taker_;
  TraceTaker* trace_taker_;
  Trail trail_;
  size_t first_key_;
  bool repeats_start_ = false;
  size_t untold_steps_ = 0;

  // By key, which is an outcome of the world and whether the episode ends with it.
  std::vector<uint32_t> repeats_;  // since the model last heard of it
  std::vector<uint32_t> from_;     // the place from which it is familiar, or kNowhere

  std::vector<Familiar> familiar_;
};

}  // namespace shieldsmith
