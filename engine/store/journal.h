// The append-only log beside a results file. It holds the runs that finished since the file was
// last replaced, and its lock keeps a second writer away.
//
// An entry is little-endian: the fingerprint of the experiment (u32), a CRC-32 of the rest (u32),
// the run's index (u64), and the values of its metrics (f64), which the results file names in
// order. From format 4 on, the last of those is `extra_bytes`: the length of a CBOR map that
// follows, with the run's `recorded` values, its `warnings` and what it has `learned`. Reading
// stops at the first entry that is torn, or that belongs to another experiment.
#pragma once

#include <filesystem>
#include <optional>
#include <span>

#include "engine/base/error.h"
#include "engine/base/output_file.h"
#include "engine/base/stopwatch.h"
#include "engine/store/results.h"

namespace shieldsmith {

std::filesystem::path JournalPath(const std::filesystem::path& results_path);

// What the entries of a new journal hold, as in "train_return[] final_return". A name with brackets
// has a value for each iteration.
std::string JournalLayout();

// The journal's layout in the formats 1 and 2, whose results files do not state it.
std::string JournalLayoutOfFormat(int64_t format_version);

bool IsInLayout(const MetricInfo& info, std::string_view layout);

// Adds the journal's runs, if there is a journal. `experiment_json` is the text in the results
// file, since this version may spell the same experiment in another way.
void ReadJournal(const std::filesystem::path& results_path, const std::string& experiment_json,
                 std::string_view layout, Results& results);

class FileInUse : public InputError {
 public:
  using InputError::InputError;
};

class Journal {
 public:
  // Throws FileInUse if another process is writing these results.
  explicit Journal(const std::filesystem::path& results_path);
  Journal(const Journal&) = delete;
  Journal& operator=(const Journal&) = delete;
  ~Journal();  // removes the file if it is empty

  bool IsEmpty() const;

  // Empties the journal. Call it once all of `results` are safe in the results file.
  void Restart(const Results& results);
  void Append(std::span<const RunRecord> records);

 private:
  std::filesystem::path path_;
  std::optional<OutputFile> file_;  // empty in a forked child
  uint32_t fingerprint_ = 0;
  Stopwatch since_sync_;
};

}  // namespace shieldsmith
