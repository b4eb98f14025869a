#include <fmt/format.h>

#include "engine/base/error.h"
#include "engine/store/merge.h"
#include "engine/store/results_writer.h"
#include "tools/cli/subcommands.h"

namespace shieldsmith::cli {
namespace {

class MergeCommand final : public Subcommand {
 public:
  void Declare(Command& command) override {
    command.Add(
        {"parts", "PART.h5", "Shards, or sweeps over different worlds, arms or seeds", true},
        parts_);
    command.Add({"-o,--out", "FILE.h5", "The results file to write", true}, out_);
    command.Switch("--allow-missing",
                   "Merge even if runs are missing; `sweep --resume` does the rest",
                   allow_missing_);
    command.Switch("--assume-same-code",
                   "Merge even if the parts seem to have run different versions of your own method",
                   assume_same_code_);
    command.Switch("--force", "Replace the file if it exists", force_);
    command.Examples("  shieldsmith merge part-*.h5 --out all.h5");
  }

  int Run() override {
    ResultsWriter writer(out_);
    if (writer.FileExists() && !force_) {
      throw InputError({out_.string()}, "the file exists; replace it with --force");
    }
    std::vector<std::string> warnings;
    writer.Begin(MergeResults(std::vector<std::filesystem::path>(parts_.begin(), parts_.end()),
                              allow_missing_, &warnings, assume_same_code_));
    WarnOfAll(warnings);
    Warn(DescribeMissing(writer.Current()));
    Warn(DescribeMissingYardsticks(writer.Current()));
    Note(fmt::format("{} runs are in {}", writer.Current().DoneCount(), out_.string()));
    return kDone;
  }

 private:
  std::vector<std::string> parts_;
  std::filesystem::path out_;
  bool allow_missing_ = false;
  bool assume_same_code_ = false;
  bool force_ = false;
};

}  // namespace

std::unique_ptr<Subcommand> MakeMergeCommand() { return std::make_unique<MergeCommand>(); }

}  // namespace shieldsmith::cli
