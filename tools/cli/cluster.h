#pragma once

#include <cstddef>

#include "experiments/sweep.h"

namespace shieldsmith::cli {

// The processes that mpirun or srun started together, or this one alone. The leader owns the
// results file. The others ask it for a batch whenever they have room, and send back the records.
class Cluster {
 public:
  Cluster();
  Cluster(const Cluster&) = delete;
  Cluster& operator=(const Cluster&) = delete;
  ~Cluster();  // NOLINT(performance-trivially-destructible): only without MPI

  size_t Size() const { return size_; }
  bool IsLeader() const { return rank_ == 0; }

  // Works on the sweep, and serves the others until they are done.
  void Lead(Sweep& sweep);

  // Returns the exit status.
  int Help(const SweepOptions& options) const;

 private:
  size_t size_ = 1;
  size_t rank_ = 0;
  bool has_led_ = false;
};

}  // namespace shieldsmith::cli
