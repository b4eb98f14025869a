#include "engine/store/journal.h"

#include <fcntl.h>
#include <pthread.h>
#include <zlib.h>

#include <algorithm>
#include <bit>
#include <cstddef>
#include <fstream>
#include <mutex>
#include <nlohmann/json.hpp>
#include <set>

#include "engine/base/error.h"
#include "engine/base/text.h"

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

uint32_t ChecksumOf(uint64_t run, std::span<const double> values, std::string_view extra) {
  const uint32_t crc = Crc(Crc(0, &run, sizeof(run)), values.data(), values.size_bytes());
  return extra.empty() ? crc : Crc(crc, extra.data(), extra.size());
}

constexpr std::string_view kEachIteration = "[]";
constexpr std::string_view kExtraBytes = "extra_bytes";

std::string NameInLayout(const MetricInfo& info) {
  return std::string(info.name).append(info.IsPerIteration() ? kEachIteration : "");
}

// Where each metric that this version knows begins in a journal entry. Others are skipped.
struct EntryLayout {
  EntryLayout(std::string_view layout, uint32_t iterations) {
    for (const std::string_view name : Split(layout, " ")) {
      const auto known = std::ranges::find(AllMetrics(), name, NameInLayout);
      if (known != AllMetrics().end()) offsets.emplace_back(known->metric, size);
      size += name.ends_with(kEachIteration) ? iterations : 1;
    }
  }

  std::vector<std::pair<Metric, size_t>> offsets;
  size_t size = 0;
};

// The open journals, which a forked child closes, lest it hold their locks after its parent dies.
struct LockedJournals {
  // The registry is never destroyed, as a sweep may still run while the process exits.
  static LockedJournals& All() {
    static LockedJournals& all = *new LockedJournals;
    return all;
  }

  LockedJournals() {
    const auto in_child = [] {
      for (std::optional<OutputFile>* file : All().files) file->reset();
      All().files.clear();
      All().mutex.unlock();
    };
    pthread_atfork([] { All().mutex.lock(); }, [] { All().mutex.unlock(); }, in_child);
  }

  std::mutex mutex;
  std::set<std::optional<OutputFile>*> files;
};

}  // namespace

std::string JournalLayout() {
  std::string layout;
  for (const MetricInfo& info : AllMetrics()) layout += NameInLayout(info) + ' ';
  return layout.append(kExtraBytes);
}

std::string JournalLayoutOfFormat(int64_t format_version) {
  const std::string first =
      "train_return[] train_violations[] train_spec_violations[] train_goals[] train_timeouts[] "
      "train_steps[] eval_return[] eval_violations[] model_states[] blocked_fraction[] "
      "tree_nodes[] compatibility_tests[] merges[] seconds_explore[] seconds_learn[] "
      "seconds_synthesize[] seconds_evaluate[] final_return final_violations";
  return format_version == 1 ? first : first + " certified_risk needed_risk";
}

bool IsInLayout(const MetricInfo& info, std::string_view layout) {
  return std::ranges::count(Split(layout, " "), NameInLayout(info)) > 0;
}

std::filesystem::path JournalPath(const std::filesystem::path& results_path) {
  return std::filesystem::weakly_canonical(FollowLinks(results_path)).string() + ".journal";
}

void ReadJournal(const std::filesystem::path& results_path, const std::string& experiment_json,
                 std::string_view layout, Results& results) {
  std::error_code is_absent;
  const uintmax_t bytes = std::filesystem::file_size(JournalPath(results_path), is_absent);
  const uint32_t iterations = results.experiment.iterations;
  const EntryLayout entry(layout, iterations);
  if (is_absent || bytes < entry.size * sizeof(double)) return;

  std::ifstream file(JournalPath(results_path), std::ios::binary);
  const uint32_t fingerprint = FingerprintOf(experiment_json, results.shard);
  std::vector<double> stored(entry.size);
  const auto size = static_cast<std::streamsize>(entry.size * sizeof(double));
  EntryHeader header{};
  std::string extra;
  const auto read_extra = [&] {
    const double length = layout.ends_with(kExtraBytes) ? stored.back() : 0;
    if (!(length >= 0 && length <= static_cast<double>(bytes))) return false;
    extra.resize(static_cast<size_t>(length));
    return file.read(extra.data(), std::ssize(extra)).good();
  };
  while (file.read(reinterpret_cast<char*>(&header), sizeof(header)) &&
         file.read(reinterpret_cast<char*>(stored.data()), size) && read_extra() &&
         header.fingerprint == fingerprint && header.run < results.records.size() &&
         header.checksum == ChecksumOf(header.run, stored, extra)) {
    RunRecord record = RunRecord::Unknown(header.run, iterations);
    if (!extra.empty()) {
      const nlohmann::json fields = nlohmann::json::from_cbor(extra);
      fields.at("recorded").get_to(record.recorded);
      fields.at("warnings").get_to(record.warnings);
      const nlohmann::json::binary_t& learned = fields.at("learned").get_binary();
      record.learned.assign(learned.begin(), learned.end());
    }
    for (const auto& [metric, offset] : entry.offsets) {
      std::copy_n(&stored[offset], record[metric].size(), record[metric].begin());
    }
    results.Add(std::move(record));
  }
}

Journal::Journal(const std::filesystem::path& results_path) : path_(JournalPath(results_path)) {
  const std::lock_guard no_fork(LockedJournals::All().mutex);
  // The last writer may remove the file between our opening and our locking it.
  do {
    file_.emplace(path_, O_WRONLY | O_CREAT | O_APPEND);
    if (!file_->TryLock()) {
      throw FileInUse({results_path.string()}, "another process is writing this file");
    }
  } while (!file_->IsAtPath());
  // The journal gets the results file's permissions, but stays writable for the next writer.
  file_->ShareAccessWith(results_path);
  std::error_code ignored;
  std::filesystem::permissions(path_, std::filesystem::perms::owner_write,
                               std::filesystem::perm_options::add, ignored);
  LockedJournals::All().files.insert(&file_);
}

Journal::~Journal() {
  std::error_code ignored;
  if (file_ && IsEmpty()) std::filesystem::remove(path_, ignored);
  const std::lock_guard no_fork(LockedJournals::All().mutex);
  LockedJournals::All().files.erase(&file_);
  file_.reset();
}

bool Journal::IsEmpty() const {
  std::error_code ignored;
  return std::filesystem::file_size(path_, ignored) == 0;
}

void Journal::Restart(const Results& results) {
  file_.value().Clear();
  fingerprint_ = FingerprintOf(results.experiment.ToJson(), results.shard);
}

void Journal::Append(std::span<const RunRecord> records) {
  std::string bytes;
  for (const RunRecord& record : records) {
    std::string extra;
    if (!record.recorded.empty() || !record.warnings.empty() || !record.learned.empty()) {
      nlohmann::json::to_cbor(
          {{"recorded", record.recorded},
           {"warnings", record.warnings},
           {"learned", nlohmann::json::binary({record.learned.begin(), record.learned.end()})}},
          extra);
    }
    std::vector<double> values = record.values;
    values.push_back(static_cast<double>(extra.size()));
    const EntryHeader header{fingerprint_, ChecksumOf(record.run, values, extra), record.run};
    bytes.append(reinterpret_cast<const char*>(&header), sizeof(header));
    bytes.append(reinterpret_cast<const char*>(values.data()), values.size() * sizeof(double));
    bytes.append(extra);
  }
  file_.value().Write(bytes);  // survives a crash of the process; Sync is for power cuts
  if (since_sync_.Seconds() >= 1) {
    file_->Sync();
    since_sync_.Lap();
  }
}

}  // namespace shieldsmith
