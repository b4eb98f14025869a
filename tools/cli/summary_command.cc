#include "engine/base/error.h"
#include "engine/store/merge.h"
#include "engine/store/results_file.h"
#include "engine/store/summary.h"
#include "tools/cli/subcommands.h"

namespace shieldsmith::cli {
namespace {

class SummaryCommand final : public Subcommand {
 public:
  void Declare(Command& command) override {
    command.Add({"results", "FILE.h5", "A results file, finished or not", true}, path_);
    command.Switch("--csv", "Print CSV, with more columns", as_csv_);
    command.Switch("--brief", "Print one row for each arm, over all worlds", is_brief_);
  }

  int Run() override {
    if (as_csv_ && is_brief_) throw InputError("--brief and --csv exclude each other");
    const Results results = ReadResults(path_);
    if (!as_csv_) {
      Print(is_brief_ ? SummaryBrief(results) : SummaryText(results));
      return kDone;
    }
    Print(SummaryCsv(results));
    Warn(DescribeMissing(results));
    WarnOfAll(SummaryWarnings(results));
    return kDone;
  }

 private:
  std::filesystem::path path_;
  bool as_csv_ = false;
  bool is_brief_ = false;
};

}  // namespace

std::unique_ptr<Subcommand> MakeSummaryCommand() { return std::make_unique<SummaryCommand>(); }

}  // namespace shieldsmith::cli
