#pragma once

#include <cstddef>
#include <string>

#include "experiments/sweep.h"

namespace shieldsmith::cli {

// The MPI processes (ranks) that work on one sweep, or this process alone. Each calls Lead if
// IsLeader, and else Help. The leader owns the results file. Helpers ask it for batches of runs,
// and send back the records.
class Cluster {
 public:
  // Ranks share a sweep if their `arguments` and their `options.out` are equal. Throws an
  // InputError if they name the same file for different sweeps.
  Cluster(bool uses_mpi, const std::string& arguments, const SweepOptions& options);
  Cluster(const Cluster&) = delete;
  Cluster& operator=(const Cluster&) = delete;
  ~Cluster();  // NOLINT(performance-trivially-destructible): only without MPI

  size_t Size() const { return size_; }
  bool IsLeader() const { return rank_ == 0; }

  // When an earlier sweep of this mpirun or srun task started MPI, which cannot start twice.
  std::optional<std::filesystem::file_time_type> EarlierStartOfMpi() const {
    return earlier_start_;
  }

  // Works on the sweep, and serves the others until they are done.
  void Lead(Sweep& sweep);

  // Runs batches for the leader until there are no more. Returns the exit status.
  int Help(const SweepOptions& options) const;

 private:
  size_t size_ = 1;
  size_t rank_ = 0;
  bool has_led_ = false;
  std::optional<std::filesystem::file_time_type> earlier_start_;
};

}  // namespace shieldsmith::cli
