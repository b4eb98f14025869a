#include "tools/cli/mpi_task.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <string>

namespace shieldsmith::cli {
namespace {

std::string FromEnvironment(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

}  // namespace

bool IsOneOfSeveralMpiTasks() {
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"}) {
    if (const std::string size = FromEnvironment(name); !size.empty()) return size != "1";
  }
  const bool has_rank =
      !FromEnvironment("PMIX_RANK").empty() || !FromEnvironment("PMI_RANK").empty();
  return has_rank && FromEnvironment("SLURM_STEP_NUM_TASKS") != "1";
}

std::optional<std::filesystem::file_time_type> ClaimMpiForThisTask() {
  const std::filesystem::path folder = FromEnvironment("PMIX_SERVER_TMPDIR");
  if (folder.empty()) return std::nullopt;
  std::string name =
      "shieldsmith." + FromEnvironment("PMIX_NAMESPACE") + "." + FromEnvironment("PMIX_RANK");
  std::ranges::replace(name, '/', '_');
  const std::filesystem::path mark = folder / name;
  std::error_code is_absent;
  const auto marked = std::filesystem::last_write_time(mark, is_absent);
  if (!is_absent) return marked;
  if (const int file = open(mark.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600); file >= 0) {
    close(file);
  }
  return std::nullopt;
}

}  // namespace shieldsmith::cli
