// What the environment says about the task that mpirun or srun started this process in.
#pragma once

#include <filesystem>
#include <optional>

namespace shieldsmith::cli {

bool IsOneOfSeveralMpiTasks();

// A second MPI_Init in one task aborts the job, even in another process. So the first caller leaves
// a mark in the launcher's folder for the job, and each later one gets the time of that mark.
std::optional<std::filesystem::file_time_type> ClaimMpiForThisTask();

}  // namespace shieldsmith::cli
