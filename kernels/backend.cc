#include "kernels/backend.h"

#include "kernels/training.h"
#include "kernels/value_iteration.h"

namespace shieldsmith::kernels {

const Backend& ScalarBackend() {
  static constexpr Backend kScalar{TrainScalar, EvaluateStepByStep, SolveScalar};
  return kScalar;
}

const Backend& SimdBackend() {
  static constexpr Backend kSimd{TrainSimd, EvaluateByJumps, SolveSimd};
  return kSimd;
}

}  // namespace shieldsmith::kernels
