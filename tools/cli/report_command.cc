#include "engine/base/output_file.h"
#include "engine/store/results_file.h"
#include "tools/cli/python_tool.h"
#include "tools/cli/subcommands.h"

namespace shieldsmith::cli {
namespace {

class ReportCommand final : public Subcommand {
 public:
  void Declare(Command& command) override {
    command.Add({"results", "FILE.h5", "A results file, finished or not", true}, path_);
    command.Add({"-o,--out", "FILE.html", "The page to write", true}, out_);
    command.Add({"--figures", "DIR", "Also write each figure as PDF and PNG"}, figures_);
    command.Examples("  shieldsmith report paper.h5 -o report.html --figures figures");
  }

  int Run() override {
    CheckOutputPath(out_);
    CheckDistinctFiles(out_, path_);
    ReadResultsAsStored(path_);  // a bad file gets the same message as from the other subcommands
    HandOverToPython({"report", path_, out_, figures_});
  }

 private:
  std::filesystem::path path_;
  std::filesystem::path out_;
  std::filesystem::path figures_;
};

}  // namespace

std::unique_ptr<Subcommand> MakeReportCommand() { return std::make_unique<ReportCommand>(); }

}  // namespace shieldsmith::cli
