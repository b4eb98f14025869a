// The report is drawn with matplotlib, so this hands over to the Python package.
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <system_error>

#include "engine/base/output_file.h"
#include "engine/store/results_file.h"
#include "tools/cli/subcommands.h"

namespace shieldsmith::cli {
namespace {

// -c puts the working folder on the module path, where a stray file could shadow a package.
constexpr const char* kLauncher = R"(
import sys
sys.path.pop(0) if sys.path[0] == "" else None
try:
    from shieldsmith.report.command import main
except ImportError as error:
    sys.exit(f"shieldsmith: error: report needs the Python package, but {sys.executable} says: "
             f"{error}\nInstall it with `pip install .` in a checkout, or point "
             "SHIELDSMITH_PYTHON at a Python that has it.")
sys.exit(main(sys.argv[1:]))
)";

// The one that pip installed this program beside, the one of a checkout's build, or any.
std::string FindPython() {
  if (const char* chosen = std::getenv("SHIELDSMITH_PYTHON")) return chosen;
  std::error_code ignored;
  const std::filesystem::path folder =
      std::filesystem::read_symlink("/proc/self/exe", ignored).parent_path();
  if (std::filesystem::exists(folder / "../pyvenv.cfg", ignored)) return folder / "python3";
  const std::filesystem::path in_build = folder.parent_path() / "venv/bin/python3";
  return std::filesystem::exists(in_build, ignored) ? in_build : "python3";
}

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
    ReadResults(path_);  // a bad file gets the same message as from the other subcommands

    const std::string python = FindPython();
    execlp(python.c_str(), python.c_str(), "-c", kLauncher, path_.c_str(), out_.c_str(),
           figures_.c_str(), nullptr);
    throw std::system_error(errno, std::generic_category(),
                            "report needs Python, but cannot run " + python);
  }

 private:
  std::filesystem::path path_;
  std::filesystem::path out_;
  std::filesystem::path figures_;
};

}  // namespace

std::unique_ptr<Subcommand> MakeReportCommand() { return std::make_unique<ReportCommand>(); }

}  // namespace shieldsmith::cli
