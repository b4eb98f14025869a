// The cluster of a build without MPI: one process, which leads.
#include <stdexcept>

#include "tools/cli/cluster.h"

namespace shieldsmith::cli {

Cluster::Cluster(bool /*uses_mpi*/, const std::string& /*arguments*/,
                 const SweepOptions& /*options*/) {}
Cluster::~Cluster() = default;

void Cluster::Lead(Sweep& sweep) { sweep.Work(); }

int Cluster::Help(const SweepOptions& /*options*/) const {
  throw std::logic_error("a process without MPI always leads");
}

}  // namespace shieldsmith::cli
