#pragma once

#include <filesystem>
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

  // Writes it anew, for a change other than runs.
  void Replace(bool keep_additions = true);

  Results& Current() { return *results_; }

 private:
  std::filesystem::path path_;
  Journal journal_;
  std::optional<Results> results_;
  Stopwatch since_checkpoint_;
  double checkpoint_seconds_ = 0;
};

}  // namespace shieldsmith
