#include "engine/store/results_writer.h"

#include <algorithm>
#include <cassert>

#include "engine/base/error.h"
#include "engine/store/results_file.h"
#include "kernels/stop.h"

namespace shieldsmith {
namespace {

constexpr double kSecondsBetweenCheckpoints = 5;
// Checkpoints may take this share of the sweep's time, so large files are replaced less often.
constexpr double kMaxShareOfCheckpoints = 0.005;

const std::filesystem::path& CheckedResultsPath(const std::filesystem::path& path) {
  CheckOutputPath(path);
  if (std::filesystem::is_other(path)) throw InputError({path.string()}, "is not a regular file");
  return path;
}

}  // namespace

ResultsWriter::ResultsWriter(const std::filesystem::path& path)
    : path_(CheckedResultsPath(path)), journal_(std::in_place, path) {}

void ResultsWriter::Begin(Results results) {
  const auto lock = LockWhileOpen();
  results_ = std::move(results);
  WriteWholeFile(/*keep_additions=*/false);
}

void ResultsWriter::Continue(Results results, bool is_as_read) {
  const auto lock = LockWhileOpen();
  results_ = std::move(results);
  if (!is_as_read || !journal_->IsEmpty() || !results_->MissingRuns().empty()) WriteWholeFile();
}

void ResultsWriter::Add(std::vector<RunRecord> records) {
  const auto lock = LockWhileOpen();
  assert(HasResults());
  journal_->Append(records);
  for (RunRecord& record : records) results_->Add(std::move(record));
  if (since_checkpoint_.Seconds() >=
      std::max(kSecondsBetweenCheckpoints, checkpoint_seconds_ / kMaxShareOfCheckpoints)) {
    WriteWholeFile();
  }
}

void ResultsWriter::Checkpoint() {
  const auto lock = LockWhileOpen();
  if (!journal_->IsEmpty()) WriteWholeFile();
}

void ResultsWriter::Change(const std::function<void(Results&)>& change) {
  const auto lock = LockWhileOpen();
  assert(HasResults());
  change(*results_);
}

void ResultsWriter::Replace() {
  const auto lock = LockWhileOpen();
  WriteWholeFile();
}

void ResultsWriter::Close() {
  const std::lock_guard lock(mutex_);
  try {
    if (journal_ && results_ && !journal_->IsEmpty()) WriteWholeFile();
  } catch (...) {
    journal_.reset();
    throw;
  }
  journal_.reset();
}

std::unique_lock<std::mutex> ResultsWriter::LockWhileOpen() {
  std::unique_lock lock(mutex_);
  if (!journal_) throw kernels::Stopped();
  return lock;
}

void ResultsWriter::WriteWholeFile(bool keep_additions) {
  since_checkpoint_.Lap();
  const std::string bytes = EncodeResults(*results_, keep_additions && FileExists() ? path_ : "");
  // The lock makes a fixed scratch name safe, so crashes leave one stray file at most.
  ReplaceFile(path_, bytes, JournalPath(path_).replace_extension(".tmp"));
  journal_->Restart(*results_);
  checkpoint_seconds_ = since_checkpoint_.Lap();
}

}  // namespace shieldsmith
