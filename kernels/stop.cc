#include "kernels/stop.h"

#include <utility>

namespace shieldsmith::kernels {
namespace {

constinit const StopFlag kNeverSet = false;
thread_local const StopFlag* current_stop_flag = &kNeverSet;

}  // namespace

StopScope::StopScope(const StopFlag& flag) : outer_(std::exchange(current_stop_flag, &flag)) {}

StopScope::~StopScope() { current_stop_flag = outer_; }

const StopFlag& CurrentStopFlag() { return *current_stop_flag; }

}  // namespace shieldsmith::kernels
