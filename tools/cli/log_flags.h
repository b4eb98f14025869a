#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/formats/trace_file.h"
#include "tools/cli/command_line.h"

namespace shieldsmith::cli {

// How to read a file of traces or steps.
struct LogFlags {
  void Declare(Command& command) {
    command.Add(
        {"--columns", "ROLE=NAME,...", "A step log's own names, as in observation=x+y,action=move"},
        [this](const std::string& text) { columns = ParseColumnNames(text); });
    command.Add({"--separator", "C|tab", "Between cells (found by itself)"},
                [this](const std::string& text) {
                  if (text != "tab" && text.size() != 1) {
                    throw InputError("expected one character or the word tab, not " + Quoted(text));
                  }
                  separator = text == "tab" ? '\t' : text.front();
                });
  }

  ColumnNames columns;
  std::optional<char> separator;
};

// How to read a step log, and what the user knows beyond it.
class StepLogFlags {
 public:
  void Declare(Command& command) {
    command.AddEach({"--ends", "STATE,...", "The states in which an episode is over for good"},
                    [this](const std::string& text) { AddEnds(text); });
    command.Switch("--transition-labels",
                   "Labels belong to steps, so a start has none, and a blank one is not missing",
                   has_transition_labels_);
    file_.Declare(command);
  }

  StepLog Read(const std::filesystem::path& path, LogUse use) const {
    StepLog log = ParseStepLog(TextFile::Read(path), file_.separator, file_.columns, use);
    log.final_states = ends_;
    log.has_transition_labels = has_transition_labels_;
    return log;
  }

 private:
  // A comma between brackets belongs to a state, as in "(3, 4),goal".
  void AddEnds(std::string_view list) {
    ends_.emplace_back();
    int depth = 0;
    for (const char c : list) {
      depth += static_cast<int>(c == '(' || c == '[') - static_cast<int>(c == ')' || c == ']');
      if (c == ',' && depth == 0) {
        ends_.emplace_back();
      } else {
        ends_.back() += c;
      }
    }
  }

  std::vector<std::string> ends_;
  bool has_transition_labels_ = false;
  LogFlags file_;
};

}  // namespace shieldsmith::cli
