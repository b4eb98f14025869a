#include "engine/store/journal.h"

#include <fcntl.h>
#include <zlib.h>

#include <bit>
#include <cstddef>
#include <fstream>

#include "engine/base/error.h"

namespace shieldsmith {
namespace {

static_assert(std::endian::native == std::endian::little);

struct EntryHeader {
  uint32_t fingerprint;
  uint32_t checksum;
  uint64_t run;
};

uint32_t Crc(uint32_t so_far, const void* bytes, size_t size) {
  return static_cast<uint32_t>(crc32_z(so_far, static_cast<const Bytef*>(bytes), size));
}

uint32_t FingerprintOf(const std::string& experiment_json, Shard shard) {
  const std::string text = experiment_json + shard.ToString();
  return Crc(0, text.data(), text.size());
}

uint32_t ChecksumOf(uint64_t run, std::span<const double> values) {
  return Crc(Crc(0, &run, sizeof(run)), values.data(), values.size() * sizeof(double));
}

}  // namespace

std::filesystem::path JournalPath(const std::filesystem::path& results_path) {
  return std::filesystem::weakly_canonical(FollowLinks(results_path)).string() + ".journal";
}

void ReadJournal(const std::filesystem::path& results_path, const std::string& experiment_json,
                 int64_t format_version, Results& results) {
  std::ifstream file(JournalPath(results_path), std::ios::binary);
  if (!file) return;
  const uint32_t fingerprint = FingerprintOf(experiment_json, results.shard);
  RunRecord record(0, results.experiment.iterations);
  const auto stored =
      std::span(record.values)
          .first(format_version == 1 ? record.SizeInFormat1() : record.values.size());
  const auto size = static_cast<std::streamsize>(stored.size_bytes());
  EntryHeader header{};
  while (file.read(reinterpret_cast<char*>(&header), sizeof(header)) &&
         file.read(reinterpret_cast<char*>(record.values.data()), size) &&
         header.fingerprint == fingerprint && header.run < results.records.size() &&
         header.checksum == ChecksumOf(header.run, stored)) {
    record.run = header.run;
    results.Add(record);
  }
}

Journal::Journal(const std::filesystem::path& results_path) : path_(JournalPath(results_path)) {
  // The last writer may remove the file between our opening and our locking it.
  do {
    file_.emplace(path_, O_WRONLY | O_CREAT | O_APPEND);
    if (!file_->TryLock()) {
      throw InputError({results_path.string()}, "another process is writing this file");
    }
  } while (!file_->IsAtPath());
  // The runs are as private here as in the results file. But the next writer must get in.
  file_->ShareAccessWith(results_path);
  std::error_code ignored;
  std::filesystem::permissions(path_, std::filesystem::perms::owner_write,
                               std::filesystem::perm_options::add, ignored);
}

Journal::~Journal() {
  std::error_code ignored;
  if (IsEmpty()) std::filesystem::remove(path_, ignored);
}

bool Journal::IsEmpty() const {
  std::error_code ignored;
  return std::filesystem::file_size(path_, ignored) == 0;
}

void Journal::Restart(const Results& results) {
  file_->Clear();
  fingerprint_ = FingerprintOf(results.experiment.ToJson(), results.shard);
}

void Journal::Append(std::span<const RunRecord> records) {
  std::string bytes;
  for (const RunRecord& record : records) {
    const EntryHeader header{fingerprint_, ChecksumOf(record.run, record.values), record.run};
    bytes.append(reinterpret_cast<const char*>(&header), sizeof(header));
    bytes.append(reinterpret_cast<const char*>(record.values.data()),
                 record.values.size() * sizeof(double));
  }
  file_->Write(bytes);  // this much outlives the process; the sync is for power cuts
  if (since_sync_.Seconds() >= 1) {
    file_->Sync();
    since_sync_.Lap();
  }
}

}  // namespace shieldsmith
