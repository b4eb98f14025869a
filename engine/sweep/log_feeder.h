// Hands the episodes that the kernels have logged to a Method.
//
// The plain way decodes every step and calls Method::Observe. There are two shortcuts, for methods
// that offer them. Nearly every step has been seen before, so the first only counts such repeats.
// The second copies whole traces.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "engine/sweep/log_decoder.h"

namespace shieldsmith {

class LogFeeder {
 public:
  LogFeeder(const WorldTables& world, const Monitor& monitor, bool takes_shortcuts);

  // `log` holds that many whole episodes. Returns whether they are news, as Method::Observe does.
  bool Feed(std::span<const kernels::LoggedStep> log, uint32_t episodes, Method& method);

  // Hands over the repeats that are only counted so far. It must come before Method::Learn.
  bool Flush(Method& method);

 private:
  using Log = std::span<const kernels::LoggedStep>;

  // The top bit of a count: such a step cannot just be counted, and goes to Inspect.
  static constexpr uint32_t kInspect = 1U << 31;
  static constexpr uint32_t kNoRepeats = Place::kUnknown - 1;

  bool FeedCountingRepeats(Log log, uint32_t episodes, Method& method);
  bool RepeatsSpentBonus(kernels::LoggedStep step) const;
  bool ObserveStartBefore(kernels::LoggedStep first, Method& method);
  bool Inspect(Log log, size_t index, Method& method);
  bool IsOnlyPlaceOfItsState(uint32_t place) const;
  void FeedTraces(Log log, TraceTaker& taker) const;
  size_t KeyOf(kernels::LoggedStep step) const { return step.bits - first_key_; }

  const WorldTables& world_;
  const Monitor& monitor_;
  bool takes_shortcuts_;
  LogDecoder decoder_;
  EpisodeProgress episode_;

  // A key stands for an outcome of the world, and for whether the episode ends with it.
  size_t first_key_;
  std::vector<uint32_t> counts_;        // by key: the repeats since the last Flush
  std::vector<uint32_t> repeats_from_;  // by key: the place that a repeat starts in, or kNoRepeats
  std::vector<size_t> repeated_keys_;   // in the order in which Method::AllowRepeats accepted them
  size_t unflushed_steps_ = 0;
  bool counts_starts_ = false;  // the world has one start, and the method lets it be counted
};

}  // namespace shieldsmith
