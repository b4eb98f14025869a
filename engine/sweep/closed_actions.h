// While a paced rebuild waits, the actions that have just violated stay closed.
#pragma once

#include <span>
#include <vector>

#include "engine/world/world_tables.h"

namespace shieldsmith {

class ClosedActions {
 public:
  explicit ClosedActions(const WorldTables& world) : world_(world) {}

  // Those that violated in the last episode of the log.
  void CloseAfter(std::span<const kernels::LoggedStep> log);
  void OpenAll();

  kernels::ClosedView View() const;

 private:
  const WorldTables& world_;
  std::vector<kernels::ActionSet> closed_;  // by visible state
  std::vector<uint32_t> states_;            // that have any
  uint64_t edition_ = 0;
};

}  // namespace shieldsmith
