#include <fcntl.h>
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <mpi.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstdlib>
#include <filesystem>
#include <future>
#include <map>
#include <string>
#include <thread>

#include "engine/base/text.h"
#include "engine/sweep/pipeline.h"
#include "tools/cli/cluster.h"
#include "tools/cli/command_line.h"

namespace shieldsmith::cli {
namespace {

std::string FromEnvironment(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

bool IsOneOfSeveralMpiTasks() {
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"}) {
    if (const std::string size = FromEnvironment(name); !size.empty()) return size != "1";
  }
  const bool has_rank =
      !FromEnvironment("PMIX_RANK").empty() || !FromEnvironment("PMI_RANK").empty();
  return has_rank && FromEnvironment("SLURM_STEP_NUM_TASKS") != "1";
}

// A second MPI_Init in one mpirun or srun task aborts the job, even in another process. So the
// first caller leaves a marker file and gets nothing, and each later caller gets that file's time.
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

enum Tag { kAskForBatch, kBatch, kRecords, kGoodbye };

using Message = std::string;

// The ranks that share this process's sweep. It is null unless MPI is running.
MPI_Comm team = MPI_COMM_NULL;

void Send(const Message& message, int rank, Tag tag) {
  MPI_Send(message.data(), static_cast<int>(message.size()), MPI_CHAR, rank, tag, team);
}

// Polls for a message, as MPI's blocking receive would spin and take a processor from the runs.
Message Receive(int rank, MPI_Status& status) {
  for (int has_message = 0;; std::this_thread::sleep_for(std::chrono::milliseconds(1))) {
    MPI_Iprobe(rank, MPI_ANY_TAG, team, &has_message, &status);
    if (has_message != 0) break;
  }
  int count = 0;
  MPI_Get_count(&status, MPI_CHAR, &count);
  Message message(count, '\0');
  MPI_Recv(message.data(), count, MPI_CHAR, status.MPI_SOURCE, status.MPI_TAG, team, &status);
  return message;
}

std::string Broadcast(std::string text, MPI_Comm ranks = team) {
  uint64_t size = text.size();
  MPI_Bcast(&size, 1, MPI_UINT64_T, 0, ranks);
  text.resize(size);
  MPI_Bcast(text.data(), static_cast<int>(size), MPI_CHAR, 0, ranks);
  return text;
}

int RankIn(MPI_Comm ranks) {
  int rank = 0;
  MPI_Comm_rank(ranks, &rank);
  return rank;
}

int SizeOf(MPI_Comm ranks) {
  int size = 0;
  MPI_Comm_size(ranks, &size);
  return size;
}

// The hash of each rank's text, by rank.
std::vector<uint64_t> GatherHashes(const std::string& text) {
  const uint64_t own = std::hash<std::string>()(text);
  std::vector<uint64_t> all(SizeOf(MPI_COMM_WORLD));
  MPI_Allgather(&own, 1, MPI_UINT64_T, all.data(), 1, MPI_UINT64_T, MPI_COMM_WORLD);
  return all;
}

// The folder that --out is relative to: this rank's own, unless the launcher started the rank
// elsewhere because its node lacks the working folder of rank 0.
std::filesystem::path MeantWorkingFolder() {
  std::error_code ignored;
  const std::filesystem::path own = std::filesystem::current_path(ignored);
  const std::filesystem::path first = Broadcast(own, MPI_COMM_WORLD);
  const bool is_elsewhere =
      std::filesystem::exists(first, ignored) && !std::filesystem::equivalent(first, own, ignored);
  return is_elsewhere ? own : first;
}

// Returns a communicator of the ranks that name the same results file as this one.
MPI_Comm FormTeam(const std::string& arguments, const std::filesystem::path& out) {
  const std::vector<uint64_t> files = GatherHashes((MeantWorkingFolder() / out).lexically_normal());
  const std::vector<uint64_t> sweeps = GatherHashes(arguments);
  std::map<uint64_t, int> leader_of_file;
  for (int rank = 0; rank < std::ssize(files); ++rank) {
    const int leader = leader_of_file.try_emplace(files[rank], rank).first->second;
    if (sweeps[rank] == sweeps[leader]) continue;
    MPI_Finalize();
    throw InputError(fmt::format(
        "the MPI ranks {} and {} have the same --out, but differ in other arguments; give each an "
        "--out of its own, or let them differ in --threads, --memory and --backend alone",
        leader, rank));
  }
  const int rank = RankIn(MPI_COMM_WORLD);
  MPI_Comm ranks = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, leader_of_file[files[rank]], rank, &ranks);
  return ranks;
}

void LeaveMpi() {
  MPI_Comm_free(&team);
  MPI_Finalize();
}

Message Encode(const std::optional<BatchPlan>& plan) {
  return plan ? fmt::to_string(fmt::join(plan->runs, " ")) : "";
}

std::optional<BatchPlan> DecodePlan(const Message& message) {
  if (message.empty()) return std::nullopt;
  BatchPlan plan;
  for (const std::string_view run : Split(message, " ")) plan.runs.push_back(*ParseCount(run));
  return plan;
}

// Ends the whole MPI job if `action` throws, as the other ranks would wait for this one forever.
template <typename Action>
void AbortAllOnFailure(Action action) {
  try {
    action();
  } catch (const kernels::Stopped&) {
    return;
  } catch (const std::exception& error) {
    Note(std::string("shieldsmith: error: ") + error.what() +
         "\nFinished runs are kept; go on with --resume.");
    MPI_Abort(MPI_COMM_WORLD, kFailure);
  }
}

void Serve(Sweep& sweep, size_t helpers) {
  while (helpers > 0) {
    MPI_Status status;
    const Message message = Receive(MPI_ANY_SOURCE, status);
    if (status.MPI_TAG == kAskForBatch) Send(Encode(sweep.TakeBatch()), status.MPI_SOURCE, kBatch);
    if (status.MPI_TAG == kRecords) sweep.Submit(DecodeRecords(message));
    if (status.MPI_TAG == kGoodbye) --helpers;
  }
}

}  // namespace

Cluster::Cluster(bool uses_mpi, const std::string& arguments, const SweepOptions& options) {
  if (!uses_mpi || !IsOneOfSeveralMpiTasks()) return;
  earlier_start_ = ClaimMpiForThisTask();
  if (earlier_start_) return;
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided);
  if (provided < MPI_THREAD_SERIALIZED) throw std::runtime_error("this MPI does not allow threads");

  MPI_Comm node = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
  kernels::ChooseDeviceFor(RankIn(node));
  MPI_Comm_free(&node);

  team = FormTeam(arguments, options.out);
  size_ = SizeOf(team);
  rank_ = RankIn(team);
  if (Broadcast(options.profile) != options.profile.string() && !options.profile.empty()) {
    Warn(options.profile.string() +
         " is not written, as only the first rank of a sweep has a --profile");
  }
  // If no ranks share a sweep, leave MPI now, as MPI_Finalize at the end would wait for all ranks.
  int largest = SizeOf(team);
  MPI_Allreduce(MPI_IN_PLACE, &largest, 1, MPI_INT, MPI_MAX, MPI_COMM_WORLD);
  if (largest == 1) LeaveMpi();
}

Cluster::~Cluster() {
  if (team == MPI_COMM_NULL) return;
  if (IsLeader() && !has_led_) Broadcast("");  // tells the helpers that the sweep was refused
  LeaveMpi();
}

void Cluster::Lead(Sweep& sweep) {
  if (size_ == 1) return sweep.Work();
  has_led_ = true;
  Broadcast(sweep.Compiled().Setup().ToJson());
  Broadcast(sweep.KeepsLearned() ? "learned" : "");
  std::future<void> own_work = std::async(std::launch::async, [&] { sweep.Work(); });
  AbortAllOnFailure([&] { Serve(sweep, size_ - 1); });
  own_work.get();
}

int Cluster::Help(const SweepOptions& options) const {
  const std::string experiment = Broadcast("");
  if (experiment.empty()) return kDone;
  const bool keeps_learned = !Broadcast("").empty();
  AbortAllOnFailure([&] {
    const Study study(Experiment::FromJson(experiment));
    std::mutex mpi_mutex;
    const auto admit = [&] {
      const std::lock_guard lock(mpi_mutex);
      MPI_Status status;
      Send({}, 0, kAskForBatch);
      return DecodePlan(Receive(0, status));
    };
    const auto write = [&](const std::vector<RunRecord>& records) {
      const std::lock_guard lock(mpi_mutex);
      Send(EncodeRecords(records), 0, kRecords);
    };
    const Capacity capacity = CapacityFor(study, options);
    RunPipeline(study,
                {.backend = &BackendNamed(options.backend),
                 .memory_bytes = capacity.bytes_per_batch,
                 .keeps_learned = keeps_learned},
                options.threads, capacity.batches_in_flight, {admit, write});
  });
  Send({}, 0, kGoodbye);
  return kDone;
}

}  // namespace shieldsmith::cli
