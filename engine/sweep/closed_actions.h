// While a paced rebuild is put off, the actions that have just violated are blocked on top of the
// shield.
#pragma once

#include <span>
#include <vector>

#include "engine/world/world_tables.h"

namespace shieldsmith {

class ClosedActions {
 public:
  ClosedActions(const WorldTables& world, const Monitor& monitor)
      : world_(world), monitor_(monitor) {}

  // Closes the actions that violated the world's spec in the last episode of the log.
  void CloseAfter(std::span<const kernels::LoggedStep> log);
  void OpenAll();

  kernels::ClosedView View() const;

 private:
  const WorldTables& world_;
  const Monitor& monitor_;
  std::vector<kernels::ActionSet> closed_;  // by visible state
  std::vector<uint32_t> states_;            // the states in which some action is closed
  uint64_t edition_ = 0;
};

}  // namespace shieldsmith
