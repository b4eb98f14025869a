#pragma once

#include <filesystem>
#include <functional>
#include <mutex>
#include <optional>
#include <vector>

#include "engine/store/journal.h"

namespace shieldsmith {

// Writes results so that no crash loses a finished run, or leaves a file that does not open. Runs
// go to the journal at once. Now and then a whole new HDF5 file is renamed over the old one.
class ResultsWriter {
 public:
  // Takes the lock, and changes nothing yet.
  explicit ResultsWriter(const std::filesystem::path& path);

  bool FileExists() const { return std::filesystem::exists(path_); }

  // Replaces the file. From then on, what a user adds to it is kept.
  void Begin(Results results);

  // Goes on with the file, from which `results` came. If it holds just these, it is left untouched.
  void Continue(Results results, bool is_as_read);

  void Add(std::vector<RunRecord> records);

  // Brings the file up to date.
  void Checkpoint();

  // For a change other than runs. It reaches the file with the next replacement.
  void Change(const std::function<void(Results&)>& change);

  // Writes the file anew.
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
  std::optional<Journal> journal_;  // empty once it is closed
  std::optional<Results> results_;
  Stopwatch since_checkpoint_;
  double checkpoint_seconds_ = 0;
};

}  // namespace shieldsmith
