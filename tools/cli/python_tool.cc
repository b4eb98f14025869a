#include "tools/cli/python_tool.h"

#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <system_error>
#include <thread>

#include "engine/base/error.h"
#include "kernels/stop.h"

namespace shieldsmith::cli {
namespace {

// Runs a module's `main`. It drops the working folder from the path, lest a file shadow a package.
constexpr const char* kLauncher = R"(
import importlib, sys
sys.path.pop(0) if sys.path[0] == "" else None
module, purpose, install, *arguments = sys.argv[1:]
try:
    main = importlib.import_module(module).main
except ImportError as error:
    print(f"shieldsmith: error: {purpose} needs the Python package, but {sys.executable} says: "
          f"{error}\nInstall it with `{install}` in a checkout, or point "
          "SHIELDSMITH_PYTHON at a Python that has it.", file=sys.stderr)
    sys.exit(1)
sys.exit(main(arguments))
)";

// The Python to run: SHIELDSMITH_PYTHON, this program's virtual environment, or python3.
std::string FindPython() {
  if (const char* chosen = std::getenv("SHIELDSMITH_PYTHON")) return chosen;
  std::error_code ignored;
  const std::filesystem::path folder =
      std::filesystem::read_symlink("/proc/self/exe", ignored).parent_path();
  // auditwheel moves the program from bin/ to a folder in lib/python3.*/site-packages/.
  for (const char* up : {"..", "../../../.."}) {
    const std::filesystem::path venv = (folder / up).lexically_normal();
    if (std::filesystem::exists(venv / "pyvenv.cfg", ignored)) return venv / "bin/python3";
  }
  const std::filesystem::path in_build = folder.parent_path() / "venv/bin/python3";
  return std::filesystem::exists(in_build, ignored) ? in_build : "python3";
}

std::vector<char*> AsWords(std::vector<std::string>& arguments) {
  std::vector<char*> words;
  words.reserve(arguments.size() + 1);
  for (std::string& argument : arguments) words.push_back(argument.data());
  words.push_back(nullptr);
  return words;
}

}  // namespace

void HandOverToPython(std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(), {FindPython(), "-c", kLauncher, "shieldsmith.report.command",
                                       "drawing", "pip install ."});
  execvp(arguments.front().c_str(), AsWords(arguments).data());
  throw std::system_error(errno, std::generic_category(),
                          "drawing needs Python, but cannot run " + arguments.front());
}

bool RunStorm(std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(),
                   {FindPython(), "-c", kLauncher, "shieldsmith._storm",
                    "reading PRISM or JANI with stormpy", "pip install '.[storm]'"});
  pid_t child = 0;
  if (posix_spawnp(&child, arguments.front().c_str(), nullptr, nullptr, AsWords(arguments).data(),
                   environ) != 0) {
    throw InputError("reading PRISM or JANI needs Python with stormpy, but " + arguments.front() +
                     " does not run. Install the package with `pip install '.[storm]'` in a "
                     "checkout, or set SHIELDSMITH_PYTHON");
  }
  int status = 0;
  while (waitpid(child, &status, WNOHANG) == 0) {
    if (kernels::CurrentStopFlag()) kill(child, SIGKILL);
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }
  kernels::ThrowIfStopped();
  return WIFEXITED(status) && WEXITSTATUS(status) == 0;
}

}  // namespace shieldsmith::cli
