#include "tools/cli/command_line.h"

#include <CLI/CLI.hpp>
#include <cerrno>
#include <cstdio>
#include <system_error>

#include "engine/base/error.h"
#include "engine/base/machine.h"
#include "engine/base/text.h"
#include "engine/base/threads.h"
#include "engine/method/settings.h"

namespace shieldsmith::cli {
namespace {

int Fail(int status, const std::string& message) {
  Note("shieldsmith: error: " + message);
  return status;
}

int ParseAndRun(int argc, char** argv, const std::vector<SubcommandEntry>& subcommands) {
  CLI::App app("Safe reinforcement learning with learned shields.", "shieldsmith");
  app.set_version_flag("--version", std::string("shieldsmith ") + Version());
  app.require_subcommand(0, 1);
  app.footer("Exit status: 0 done, 2 bad input or usage, 1 any other failure.");
  for (const SubcommandEntry& entry : subcommands) {
    Command command(*app.add_subcommand(entry.name, entry.summary));
    entry.implementation->Declare(command);
  }
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    if (error.get_exit_code() == 0) return app.exit(error);
    throw InputError(std::string(error.what()) + "\nRun with --help for the options.");
  }
  for (const SubcommandEntry& entry : subcommands) {
    if (app.got_subcommand(entry.name)) return entry.implementation->Run();
  }
  throw InputError("a subcommand is required\n\n" + app.help());
}

}  // namespace

void ParseFlag(const std::string& text, uint64_t& target) {
  const std::optional<uint64_t> count = ParseCount(text);
  if (!count) throw InputError(Quoted(text) + " is not a whole number of 0 or more");
  target = *count;
}

void ParseFlag(const std::string& text, double& target) {
  const std::optional<double> number = ParseNumber(text);
  if (!number) throw InputError(Quoted(text) + " is not a number");
  target = *number;
}

void Command::Switch(const char* name, const char* help, bool& target) {
  app_->add_flag(name, target, help);
}

void Command::Add(const Flag& flag, const std::function<void(const std::string&)>& parse) {
  const auto callback = [parse, name = std::string(flag.names)](const std::string& text) {
    WithOrigin({name}, [&] {
      if (text.empty()) throw InputError("the value is empty");
      parse(text);
    });
  };
  app_->add_option_function<std::string>(flag.names, callback, flag.help)
      ->type_name(flag.value)
      ->required(flag.is_required);
}

void Command::Add(const Flag& flag, std::vector<std::string>& target) {
  app_->add_option(flag.names, target, flag.help)
      ->type_name(flag.value)
      ->required(flag.is_required);
}

void Command::AddEach(const Flag& flag, const std::function<void(const std::string&)>& parse) {
  app_->add_option_function<std::vector<std::string>>(
          flag.names,
          [parse](const std::vector<std::string>& all) {
            for (const std::string& text : all) parse(text);
          },
          flag.help)
      ->type_name(flag.value)
      ->allow_extra_args(false);
}

void Command::AddThreads(size_t& target) {
  Add({"--threads", "N", "Threads (all processors)"}, [&target](const std::string& text) {
    target = ParseCountSetting("the number of threads", text, 1, kMaxThreads);
  });
}

void Command::Examples(const std::string& text) { app_->footer("Examples:\n" + text); }

int Dispatch(int argc, char** argv, const std::vector<SubcommandEntry>& subcommands) {
  try {
    return ParseAndRun(argc, argv, subcommands);
  } catch (const InputError& error) {
    return Fail(kBadInput, error.what());
  } catch (const std::bad_alloc&) {
    return Fail(kFailure, "out of memory");
  } catch (const std::exception& error) {
    return Fail(kFailure, error.what());
  }
}

std::vector<std::string> SplitNames(const std::vector<std::string>& words) {
  std::vector<std::string> names;
  for (const std::string& word : words) {
    std::error_code ignored;
    for (std::string& name :
         std::filesystem::exists(word, ignored) ? std::vector{word} : SplitList(word)) {
      names.push_back(std::move(name));
    }
  }
  return names;
}

void Print(const std::string& text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
    throw std::system_error(errno, std::generic_category(), "cannot write to standard output");
  }
}

void Note(const std::string& line) { std::fputs((line + '\n').c_str(), stderr); }

void Warn(const std::string& line) {
  if (!line.empty()) Note("shieldsmith: warning: " + line);
}

void WarnOfAll(const std::vector<std::string>& lines) {
  for (const std::string& line : lines) Warn(line);
}

}  // namespace shieldsmith::cli
