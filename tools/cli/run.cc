#include <csignal>

#include "shieldsmith.h"
#include "tools/cli/subcommands.h"

int shieldsmith::RunCommandLine(int argc, char** argv) {
  std::signal(SIGXFSZ, SIG_IGN);  // a file size limit becomes an error that can be reported

  std::vector<cli::SubcommandEntry> all;
  all.push_back({"sweep", "Train agents on worlds x arms x seeds, and write the results as HDF5",
                 cli::MakeSweepCommand(argv[0])});
  all.push_back({"worlds", "List the built-in worlds, or draw one", cli::MakeWorldsCommand()});
  all.push_back({"summary", "Print one row for each world and arm", cli::MakeSummaryCommand()});
  all.push_back({"report", "Write tables and figures as one HTML page", cli::MakeReportCommand()});
  all.push_back({"merge", "Join the results of shards", cli::MakeMergeCommand()});
  all.push_back({"export", "Repeat one run, and write its traces, model, shield or policy",
                 cli::MakeExportCommand()});
  all.push_back({"learn", "Learn a model from traces with IOAlergia", cli::MakeLearnCommand()});
  all.push_back(
      {"shield", "Turn a model and a safety formula into a shield", cli::MakeShieldCommand()});
  all.push_back({"certify", "Bound the risk from a step log, and write the shield that keeps it",
                 cli::MakeCertifyCommand()});
  all.push_back({"plan", "Turn a step log with rewards into the best policy within a risk",
                 cli::MakePlanCommand()});
  all.push_back({"validate", "Test from a frozen agent's step log whether it keeps a risk",
                 cli::MakeValidateCommand()});
  all.push_back({"check", "Check a back end against the scalar one, or a method for conformance",
                 cli::MakeCheckCommand()});
  return cli::Dispatch(argc, argv, all);
}
