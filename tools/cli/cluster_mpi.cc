#include <mpi.h>

#include <chrono>
#include <cstdlib>
#include <future>
#include <thread>

#include "engine/sweep/pipeline.h"
#include "tools/cli/cluster.h"
#include "tools/cli/command_line.h"

namespace shieldsmith::cli {
namespace {

enum Tag { kAskForBatch, kBatch, kRecords, kGoodbye };

// Indices are far below 2^53, so every message can be a list of doubles.
using Message = std::vector<double>;

bool IsLaunchedByMpi() {
  return std::getenv("OMPI_COMM_WORLD_SIZE") != nullptr || std::getenv("PMIX_RANK") != nullptr ||
         std::getenv("PMI_RANK") != nullptr;
}

void Send(const Message& message, int rank, Tag tag) {
  MPI_Send(message.data(), static_cast<int>(message.size()), MPI_DOUBLE, rank, tag, MPI_COMM_WORLD);
}

// A blocking receive would spin, and take a processor from the runs.
Message Receive(int rank, MPI_Status& status) {
  for (int has_message = 0;; std::this_thread::sleep_for(std::chrono::milliseconds(1))) {
    MPI_Iprobe(rank, MPI_ANY_TAG, MPI_COMM_WORLD, &has_message, &status);
    if (has_message != 0) break;
  }
  int count = 0;
  MPI_Get_count(&status, MPI_DOUBLE, &count);
  Message message(count);
  MPI_Recv(message.data(), count, MPI_DOUBLE, status.MPI_SOURCE, status.MPI_TAG, MPI_COMM_WORLD,
           &status);
  return message;
}

// An empty text tells the others that the leader has refused the sweep.
std::string Broadcast(std::string text) {
  uint64_t size = text.size();
  MPI_Bcast(&size, 1, MPI_UINT64_T, 0, MPI_COMM_WORLD);
  text.resize(size);
  MPI_Bcast(text.data(), static_cast<int>(size), MPI_CHAR, 0, MPI_COMM_WORLD);
  return text;
}

Message Encode(const std::optional<BatchPlan>& plan) {
  return plan ? Message(plan->runs.begin(), plan->runs.end()) : Message();
}

std::optional<BatchPlan> DecodePlan(const Message& message) {
  if (message.empty()) return std::nullopt;
  return BatchPlan{{message.begin(), message.end()}};
}

Message Encode(const std::vector<RunRecord>& records) {
  Message message;
  for (const RunRecord& record : records) {
    message.push_back(static_cast<double>(record.run));
    message.insert(message.end(), record.values.begin(), record.values.end());
  }
  return message;
}

std::vector<RunRecord> DecodeRecords(const Message& message, uint32_t iterations) {
  std::vector<RunRecord> records;
  for (auto at = message.begin(); at != message.end();) {
    for (double& value : records.emplace_back(static_cast<size_t>(*at++), iterations).values) {
      value = *at++;
    }
  }
  return records;
}

// The other ranks would wait for this one forever.
template <typename Action>
void AbortAllOnFailure(Action action) {
  try {
    action();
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
    if (status.MPI_TAG == kRecords) {
      sweep.Submit(DecodeRecords(message, sweep.Compiled().Setup().iterations));
    }
    if (status.MPI_TAG == kGoodbye) --helpers;
  }
}

}  // namespace

Cluster::Cluster() {
  if (!IsLaunchedByMpi()) return;
  int provided = 0;
  int size = 0;
  int rank = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided);
  if (provided < MPI_THREAD_SERIALIZED) throw std::runtime_error("this MPI does not allow threads");
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  size_ = size;
  rank_ = rank;

  MPI_Comm node = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, rank, MPI_INFO_NULL, &node);
  MPI_Comm_rank(node, &rank);
  MPI_Comm_free(&node);
  kernels::ChooseDeviceFor(rank);
}

Cluster::~Cluster() {
  if (!IsLaunchedByMpi()) return;
  if (IsLeader() && !has_led_) Broadcast("");
  MPI_Finalize();
}

void Cluster::Lead(Sweep& sweep) {
  if (size_ == 1) return sweep.Work();
  has_led_ = true;
  Broadcast(sweep.Compiled().Setup().ToJson());
  std::future<void> own_work = std::async(std::launch::async, [&] { sweep.Work(); });
  AbortAllOnFailure([&] { Serve(sweep, size_ - 1); });
  own_work.get();
}

int Cluster::Help(const SweepOptions& options) const {
  const std::string experiment = Broadcast("");
  if (experiment.empty()) return kDone;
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
      Send(Encode(records), 0, kRecords);
    };
    RunPipeline(study, {&BackendNamed(options.backend), options.stop}, options.threads,
                CapacityFor(study, options).batches_in_flight, {admit, write});
    Send({}, 0, kGoodbye);
  });
  return kDone;
}

}  // namespace shieldsmith::cli
