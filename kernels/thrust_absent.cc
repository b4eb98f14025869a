// Takes the place of thrust_backend.cu in a build without Thrust.
#include "kernels/backend.h"

namespace shieldsmith::kernels {

const char* ThrustSystemName() { return nullptr; }
const Backend* ThrustBackend() { return nullptr; }

}  // namespace shieldsmith::kernels
