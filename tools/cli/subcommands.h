#pragma once

#include <memory>

#include "tools/cli/command_line.h"

namespace shieldsmith::cli {

// `program` is how this program was called, for the hint on how to resume.
std::unique_ptr<Subcommand> MakeSweepCommand(const std::string& program);
std::unique_ptr<Subcommand> MakeWorldsCommand();
std::unique_ptr<Subcommand> MakeSummaryCommand();
std::unique_ptr<Subcommand> MakeReportCommand();
std::unique_ptr<Subcommand> MakeMergeCommand();
std::unique_ptr<Subcommand> MakeExportCommand();
std::unique_ptr<Subcommand> MakeLearnCommand();
std::unique_ptr<Subcommand> MakeShieldCommand();
std::unique_ptr<Subcommand> MakeCheckCommand();
std::unique_ptr<Subcommand> MakeCertifyCommand();
std::unique_ptr<Subcommand> MakePlanCommand();
std::unique_ptr<Subcommand> MakeValidateCommand();

}  // namespace shieldsmith::cli
