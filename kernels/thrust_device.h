// Every allocation, copy and launch of the Thrust back end, counted for ThrustTraffic. Each host
// thread has its own CUDA stream, so batches overlap, and each call here waits for its own work.
#pragma once

#include <thrust/copy.h>
#include <thrust/device_free.h>
#include <thrust/device_malloc.h>
#include <thrust/device_ptr.h>
#include <thrust/execution_policy.h>
#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>

#ifndef __CUDACC__
#include <tbb/task_arena.h>
#endif

#include <algorithm>
#include <atomic>
#include <mutex>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include "kernels/backend.h"

namespace shieldsmith::kernels::device {

inline std::mutex traffic_mutex;
inline DeviceTraffic traffic;

// Lets `change` update the counters, and returns them.
template <typename Change>
DeviceTraffic Count(Change change) {
  const std::lock_guard lock(traffic_mutex);
  change(traffic);
  return traffic;
}

// The rank of this process among those of its node.
inline std::atomic<uint32_t> local_rank = 0;

#ifdef __CUDACC__
struct CudaError : std::runtime_error {
  explicit CudaError(cudaError_t code)
      : std::runtime_error(std::string("CUDA: ") + cudaGetErrorString(code)), code(code) {}
  cudaError_t code;
};

inline void Check(cudaError_t code) {
  if (code != cudaSuccess) throw CudaError(code);
}

// Selects this process's GPU, and returns its number. CUDA keeps the current device per host
// thread, so every entry point of the back end calls this.
inline int EnterDevice() {
  int count = 0;
  Check(cudaGetDeviceCount(&count));
  Check(count > 0 ? cudaSuccess : cudaErrorNoDevice);
  const int device = static_cast<int>(local_rank % count);
  Check(cudaSetDevice(device));
  return device;
}

// A block is one warp, so that even a few hundred runs spread over many multiprocessors.
// thrust::for_each would put 512 runs on each.
inline constexpr uint32_t kThreadsOfABlock = 32;

template <typename Function>
__global__ void __launch_bounds__(kThreadsOfABlock) CallOnce(uint32_t count, Function function) {
  const uint32_t index = blockIdx.x * kThreadsOfABlock + threadIdx.x;
  if (index < count) function(index);
}
#else
inline int EnterDevice() { return 0; }
#endif

// For short work.
template <typename Function>
void ForEachIndex(size_t count, Function function) {
  Count([](DeviceTraffic& all) { ++all.launches; });
  thrust::for_each_n(thrust::device, thrust::counting_iterator<uint32_t>(0), count, function);
}

// For long work: a thread for each index, in small blocks.
template <typename Function>
void ForEachRun(size_t count, Function function) {
#ifdef __CUDACC__
  Count([](DeviceTraffic& all) { ++all.launches; });
  const auto blocks = static_cast<uint32_t>((count + kThreadsOfABlock - 1) / kThreadsOfABlock);
  CallOnce<<<blocks, kThreadsOfABlock>>>(static_cast<uint32_t>(count), function);
  Check(cudaGetLastError());
  Check(cudaStreamSynchronize(cudaStreamPerThread));
#else
  ForEachIndex(count, function);
#endif
}

// On TBB a thread that waits for the "device" would start on another batch, perhaps under a lock.
template <typename Work>
auto OnDevice(Work work) {
  EnterDevice();
#ifdef __CUDACC__
  return work();
#else
  return tbb::this_task_arena::isolate(work);
#endif
}

// Device memory that only grows. An allocation stalls every stream, so buffers are used again.
class Buffer {
 public:
  Buffer() = default;
  Buffer(const Buffer&) = delete;
  Buffer& operator=(const Buffer&) = delete;
  ~Buffer() { Free(); }

  size_t Size() const { return size_; }

  // Growing loses the content.
  void Reserve(size_t bytes) {
    if (bytes <= size_) return;
    Free();
    data_ = thrust::device_malloc<char>(bytes);
    size_ = bytes;
    Count([](DeviceTraffic& all) { ++all.allocations; });
  }

  template <typename T>
  T* At(size_t offset = 0) const {
    return reinterpret_cast<T*>(data_.get() + offset);
  }

  template <typename T>
  void Write(std::span<T> values, size_t offset = 0) {
    Reserve(offset + values.size_bytes());
    Count([&](DeviceTraffic& all) { all.bytes += values.size_bytes(); });
    thrust::copy_n(reinterpret_cast<const char*>(values.data()), values.size_bytes(),
                   data_ + offset);
  }

  template <typename T>
  std::vector<T> Read(size_t count, size_t offset = 0) const {
    std::vector<T> values(count);
    Count([&](DeviceTraffic& all) { all.bytes += count * sizeof(T); });
    thrust::copy_n(data_ + offset, count * sizeof(T), reinterpret_cast<char*>(values.data()));
    return values;
  }

 private:
  void Free() noexcept {
    if (size_ == 0) return;
    size_ = 0;
#ifdef __CUDACC__
    cudaFree(data_.get());  // Thrust's would throw after a device fault, which is reported already
#else
    thrust::device_free(data_);
#endif
  }

  thrust::device_ptr<char> data_;
  size_t size_ = 0;
};

// A bump allocator for read-only arrays. One copy sends all that were added since the last.
class Pool {
 public:
  static constexpr size_t Padded(size_t bytes) { return (bytes + 15) / 16 * 16; }

  size_t Size() const { return buffer_.Size(); }
  bool HasRoomFor(size_t bytes) const { return sent_ + unsent_.size() + bytes <= Size(); }

  // Drops every array, and makes room for `bytes`.
  void Reset(size_t bytes) {
    buffer_.Reserve(bytes);
    sent_ = 0;
    unsent_.clear();
  }

  // Returns where the array will be on the device. It must fit.
  template <typename T>
  T* Add(const T* values, size_t count) {
    T* place = buffer_.At<T>(sent_ + unsent_.size());
    const auto* bytes = reinterpret_cast<const char*>(values);
    unsent_.insert(unsent_.end(), bytes, bytes + count * sizeof(T));
    unsent_.resize(Padded(unsent_.size()));
    return place;
  }

  void Send() {
    if (unsent_.empty()) return;
    buffer_.Write(std::span(unsent_), sent_);
    sent_ += unsent_.size();
    unsent_.clear();
  }

  template <typename T>
  std::vector<T> Read(const T* place, size_t count) const {
    return buffer_.Read<T>(count, reinterpret_cast<const char*>(place) - buffer_.At<char>());
  }

 private:
  Buffer buffer_;
  size_t sent_ = 0;
  std::vector<char> unsent_;
};

}  // namespace shieldsmith::kernels::device
