#include "kernels/step.h"
#include "kernels/training.h"

namespace shieldsmith::kernels {

void TrainScalar(const WorldView& world, const Rules& rules, std::span<QRow> q_rows,
                 std::span<Agent> agents) {
  for (Agent& agent : agents) FinishStint(world, rules, q_rows.data(), agent);
}

}  // namespace shieldsmith::kernels
