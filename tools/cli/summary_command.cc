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
  }

  int Run() override {
    const Results results = ReadResults(path_);
    Print(as_csv_ ? SummaryCsv(results) : SummaryText(results));
    if (!as_csv_) return kDone;  // the table ends with these remarks
    if (const std::string missing = DescribeMissing(results); !missing.empty()) Warn(missing);
    for (const std::string& warning : SummaryWarnings(results)) Warn(warning);
    return kDone;
  }

 private:
  std::filesystem::path path_;
  bool as_csv_ = false;
};

}  // namespace

std::unique_ptr<Subcommand> MakeSummaryCommand() { return std::make_unique<SummaryCommand>(); }

}  // namespace shieldsmith::cli
