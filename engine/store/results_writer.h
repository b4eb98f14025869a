#pragma once

#include <filesystem>
#include <functional>
#include <mutex>
#include <optional>
#include <vector>

#include "engine/store/journal.h"

namespace shieldsmith {

// Writes results so that no crash loses a finished run, or leaves a file that does not open. Call
// Begin or Continue, then Add for finished runs, then Checkpoint or Close. Runs go to the journal
// at once. Now and then a whole new HDF5 file is renamed over the old one.
class ResultsWriter {
 public:
  // Locks the file against other writers, and changes nothing yet.
  explicit ResultsWriter(const std::filesystem::path& path);

  bool FileExists() const { return std::filesystem::exists(path_); }

  // Replaces the file with `results`. Later writes keep datasets that a user has added to the file.
  void Begin(Results results);

  // Resumes the file that `results` were read from. A complete file stays untouched if
  // `is_as_read`.
  void Continue(Results results, bool is_as_read);

  void Add(std::vector<RunRecord> records);

  // Moves the journal's runs, if there are any, into the results file.
  void Checkpoint();

  // Changes anything but the runs. The change is not journalled, so it waits for the next write.
  void Change(const std::function<void(Results&)>& change);

  // Writes the results file now, even if no run is new.
  void Replace();

  // Brings the file up to date, and gives up the lock. Any thread may call it at any time, so a
  // sweep that is stuck can be left behind. From then on, all changes throw kernels::Stopped.
  void Close();

  // Whether Begin or Continue has been called, which Current needs.
  bool HasResults() const { return results_.has_value(); }
  const Results& Current() const { return *results_; }

 private:
  std::unique_lock<std::mutex> LockWhileOpen();
  void WriteWholeFile(bool keep_additions = true);

  std::filesystem::path path_;
  std::mutex mutex_;
  std::optional<Journal> journal_;  // empty after Close
  std::optional<Results> results_;
  Stopwatch since_checkpoint_;
  double checkpoint_seconds_ = 0;
};

}  // namespace shieldsmith
