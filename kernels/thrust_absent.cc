// Takes the place of thrust_backend.cu in a build without Thrust.
#include "kernels/backend.h"

namespace shieldsmith::kernels {

const char* ThrustSystemName() { return nullptr; }
const Backend* ThrustBackend() { return nullptr; }

std::string ThrustObstacle() {
  return "this build has no thrust backend; configure with -DSHIELDSMITH_THRUST=CUDA or TBB";
}
void ChooseDeviceFor(uint32_t /*local_rank*/) {}
DeviceTraffic ThrustTraffic() { return {}; }

}  // namespace shieldsmith::kernels
