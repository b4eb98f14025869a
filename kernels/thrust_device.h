// Wrappers for every Thrust launch and copy, which count them for ThrustTraffic.
#pragma once

#include <thrust/copy.h>
#include <thrust/device_vector.h>
#include <thrust/execution_policy.h>
#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>

#include <algorithm>
#include <atomic>
#include <mutex>
#include <vector>

#include "kernels/backend.h"

namespace shieldsmith::kernels::device {

inline DeviceTraffic AddTraffic(DeviceTraffic more) {
  static std::mutex mutex;
  static DeviceTraffic traffic;
  const std::lock_guard lock(mutex);
  traffic.launches += more.launches;
  traffic.most_runs_in_a_launch =
      std::max(traffic.most_runs_in_a_launch, more.most_runs_in_a_launch);
  traffic.bytes += more.bytes;
  return traffic;
}

// The rank of this process among those of its node.
inline std::atomic<uint32_t> local_rank = 0;

// Selects this process's GPU, and returns its number. CUDA keeps the current device per host
// thread, so every entry point of the back end calls this.
inline int EnterDevice() {
#ifdef __CUDACC__
  int count = 0;
  if (cudaGetDeviceCount(&count) != cudaSuccess || count == 0) return 0;
  const int device = static_cast<int>(local_rank % count);
  cudaSetDevice(device);
  return device;
#else
  return 0;
#endif
}

template <typename T>
T* Raw(thrust::device_vector<T>& vector) {
  return thrust::raw_pointer_cast(vector.data());
}

template <typename T>
thrust::device_vector<T> ToDevice(const T* values, size_t count) {
  AddTraffic({0, 0, count * sizeof(T)});
  return thrust::device_vector<T>(values, values + count);
}

template <typename Range>
auto ToDevice(const Range& values) {
  return ToDevice(values.data(), values.size());
}

template <typename T>
std::vector<T> ToHost(const thrust::device_vector<T>& values) {
  AddTraffic({0, 0, values.size() * sizeof(T)});
  std::vector<T> copy(values.size());
  thrust::copy(values.begin(), values.end(), copy.data());
  return copy;
}

template <typename Function>
void ForEachIndex(size_t count, Function function) {
  AddTraffic({1, 0, 0});
  thrust::for_each_n(thrust::device, thrust::counting_iterator<uint32_t>(0), count, function);
}

}  // namespace shieldsmith::kernels::device
