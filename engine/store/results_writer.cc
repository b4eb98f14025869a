#include "engine/store/results_writer.h"

#include <algorithm>

#include "engine/base/error.h"
#include "engine/store/results_file.h"

namespace shieldsmith {
namespace {

constexpr double kSecondsBetweenCheckpoints = 5;
// Of the time. So large files are replaced less often.
constexpr double kMaxShareOfCheckpoints = 0.005;

const std::filesystem::path& CheckedResultsPath(const std::filesystem::path& path) {
  CheckOutputPath(path);
  if (std::filesystem::is_other(path)) throw InputError({path.string()}, "is not a regular file");
  return path;
}

}  // namespace

ResultsWriter::ResultsWriter(const std::filesystem::path& path)
    : path_(CheckedResultsPath(path)), journal_(path) {}

void ResultsWriter::Begin(Results results) {
  results_ = std::move(results);
  Replace(false);
}

void ResultsWriter::Continue(Results results, bool is_as_read) {
  results_ = std::move(results);
  if (!is_as_read || !journal_.IsEmpty() || !results_->MissingRuns().empty()) Replace();
}

void ResultsWriter::Add(std::vector<RunRecord> records) {
  journal_.Append(records);
  for (RunRecord& record : records) results_->Add(std::move(record));
  if (since_checkpoint_.Seconds() >=
      std::max(kSecondsBetweenCheckpoints, checkpoint_seconds_ / kMaxShareOfCheckpoints)) {
    Checkpoint();
  }
}

void ResultsWriter::Checkpoint() {
  if (!journal_.IsEmpty()) Replace();
}

void ResultsWriter::Replace(bool keep_additions) {
  since_checkpoint_.Lap();
  const std::string bytes = EncodeResults(*results_, keep_additions && FileExists() ? path_ : "");
  // The lock makes a fixed scratch name safe, so crashes leave one stray file at most.
  ReplaceFile(path_, bytes, JournalPath(path_).replace_extension(".tmp"));
  journal_.Restart(*results_);
  checkpoint_seconds_ = since_checkpoint_.Lap();
}

}  // namespace shieldsmith
