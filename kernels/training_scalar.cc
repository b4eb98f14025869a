#include "kernels/step.h"
#include "kernels/training.h"

namespace shieldsmith::kernels {

// Every call in here is inlined, so that the agent's state stays in registers.
[[gnu::flatten]] void TrainScalar(std::span<QLearner* const> agents) {
  for (QLearner* agent : agents) {
    if (agent->episodes_left > 0) Train(*agent);
  }
}

}  // namespace shieldsmith::kernels
