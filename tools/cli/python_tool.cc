#include "tools/cli/python_tool.h"

#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <filesystem>
#include <system_error>

namespace shieldsmith::cli {
namespace {

// -c puts the working folder on the module path, where a stray file could shadow a package.
constexpr const char* kLauncher = R"(
import sys
sys.path.pop(0) if sys.path[0] == "" else None
try:
    from shieldsmith.report.command import main
except ImportError as error:
    sys.exit(f"shieldsmith: error: drawing needs the Python package, but {sys.executable} says: "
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

}  // namespace

void HandOverToPython(std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(), {FindPython(), "-c", kLauncher});
  std::vector<char*> words;
  words.reserve(arguments.size() + 1);
  for (std::string& argument : arguments) words.push_back(argument.data());
  words.push_back(nullptr);
  execvp(words.front(), words.data());
  throw std::system_error(errno, std::generic_category(),
                          "drawing needs Python, but cannot run " + arguments.front());
}

}  // namespace shieldsmith::cli
