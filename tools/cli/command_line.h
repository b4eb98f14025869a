// The framework of the command line. Dispatch has each Subcommand declare its flags on a Command,
// parses the arguments, and runs the one that they name. This header hides CLI11, which is slow to
// compile.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace CLI {  // NOLINT(readability-identifier-naming)
class App;
}

namespace shieldsmith::cli {

inline constexpr int kDone = 0;
inline constexpr int kFailure = 1;
inline constexpr int kBadInput = 2;

struct Flag {
  const char* names;  // "--seeds", "-o,--out", or a word without dashes for a positional argument
  const char* value;  // what the help calls the value
  const char* help;
  bool is_required = false;
};

// These store a flag's text in a variable, or throw an InputError.
inline void ParseFlag(const std::string& text, std::string& target) { target = text; }
inline void ParseFlag(const std::string& text, std::filesystem::path& target) { target = text; }
void ParseFlag(const std::string& text, uint64_t& target);
void ParseFlag(const std::string& text, double& target);

template <typename Value>
void ParseFlag(const std::string& text, std::optional<Value>& target) {
  ParseFlag(text, target.emplace());
}

class Command {
 public:
  explicit Command(CLI::App& app) : app_(&app) {}

  void Switch(const char* name, const char* help, bool& target);
  void Add(const Flag& flag, std::vector<std::string>& target);

  // Without the flag, `target` keeps its value.
  template <typename Value>
  void Add(const Flag& flag, Value& target) {
    Add(flag, [&target](const std::string& text) { ParseFlag(text, target); });
  }

  // An InputError from `parse` is reported with the flag's name.
  void Add(const Flag& flag, const std::function<void(const std::string&)>& parse);

  // Adds a flag that may be repeated, and calls `parse` for each of its values.
  void AddEach(const Flag& flag, const std::function<void(const std::string&)>& parse);

  void AddThreads(size_t& target);
  void Examples(const std::string& text);

 private:
  CLI::App* app_;
};

class Subcommand {
 public:
  virtual ~Subcommand() = default;
  virtual void Declare(Command& command) = 0;
  virtual int Run() = 0;  // returns the exit status
};

struct SubcommandEntry {
  const char* name;
  const char* summary;
  std::unique_ptr<Subcommand> implementation;
};

// Runs the subcommand that the arguments name, and turns exceptions into messages and a status.
int Dispatch(int argc, char** argv, const std::vector<SubcommandEntry>& subcommands);

// Splits each word at its commas, unless a file has that name or the comma is inside brackets.
std::vector<std::string> SplitNames(const std::vector<std::string>& words);

void Print(const std::string& text);  // to standard output
void Note(const std::string& line);   // to standard error
void Warn(const std::string& line);   // to standard error, unless the line is empty
void WarnOfAll(const std::vector<std::string>& lines);

}  // namespace shieldsmith::cli
