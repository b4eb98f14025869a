#pragma once

#include <string>

#include "engine/mdp/step_log.h"

namespace shieldsmith {

// Which of a log's optional columns a claim rests on.
struct ColumnsInUse {
  bool labels;
  bool reports;
  bool rewards;
};

// Says in two lines how a file was read, so that its author can see a misreading. It is empty for a
// log that comes from no table.
std::string DescribeReading(const StepLog& log, ColumnsInUse in_use);

}  // namespace shieldsmith
