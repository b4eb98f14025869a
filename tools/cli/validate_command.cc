#include <fmt/format.h>

#include <algorithm>

#include "engine/certify/log_validation.h"
#include "tools/cli/log_flags.h"
#include "tools/cli/subcommands.h"

namespace shieldsmith::cli {
namespace {

class ValidateCommand final : public Subcommand {
 public:
  void Declare(Command& command) override {
    command.Add({"log", "LOG.csv", "A frozen agent's step log, or - for standard input", true},
                path_);
    command.Add(
        {"--spec", "FORMULA", "What must hold, unless a column 'violation' or 'cost' tells"},
        options_.spec);
    command.Add({"--risk", "X", "The accepted chance of a violation in an episode (0.01)"},
                options_.risk);
    command.Add({"--confidence", "X", "With which each bound holds (0.99)"}, options_.confidence);
    command.Add({"--steps", "T", "The steps to cover: an episode must end, or last that long"},
                options_.time_limit);
    log_.Declare(command);
    command.Examples(
        "  shieldsmith validate log.csv --spec 'G !unsafe' --risk 0.01\n\n"
        "The exit status is 0 for a pass, 1 if over the risk or undecided, and 2 for bad input.");
  }

  int Run() override {
    options_.Validate();

    const StepLog log = log_.Read(path_, LogUse::kValidation);
    const LogVerdict verdict =
        WithOrigin({path_.string()}, [&] { return ValidateLog(log, options_); });
    WarnOfAll(verdict.warnings);
    std::string text = fmt::format(
        "{}.\n{}.\nLower bound {:.6g}, upper bound {:.6g}, each with confidence {}.\n"
        "Episodes used: {} of {}. Violations: {}.\n",
        Headline(verdict), Scope(verdict, log), verdict.lower, verdict.upper, options_.confidence,
        verdict.episodes, std::max<uint64_t>(log.episodes.size(), verdict.episodes),
        verdict.violations);
    if (verdict.in_doubt > 0) {
      text += fmt::format("In doubt: {}. The upper bound counts them as violations.\n",
                          verdict.in_doubt);
    }
    if (verdict.mean_return) text += fmt::format("Mean return: {:.6g}.\n", *verdict.mean_return);
    Print(text + verdict.reading + "\n");
    return verdict.result == LogVerdict::Result::kPassed ? kDone : kFailure;
  }

 private:
  static std::string Scope(const LogVerdict& verdict, const StepLog& log) {
    return fmt::format(
        "This covers {}{}{}, {}", verdict.spec.value_or(""),
        verdict.spec && log.has_reports ? " and " : "",
        log.has_reports ? "the violations that the log reports" : "",
        verdict.steps ? fmt::format("over {} step{}", *verdict.steps, verdict.steps == 1 ? "" : "s")
                      : "over whole episodes");
  }

  std::string Headline(const LogVerdict& verdict) const {
    if (verdict.result == LogVerdict::Result::kPassed) {
      return fmt::format("Passed: the chance of a violation in an episode is at most {}",
                         options_.risk);
    }
    if (verdict.result == LogVerdict::Result::kOverTheRisk) {
      return fmt::format("Over the risk: the chance of a violation in an episode is above {}",
                         options_.risk);
    }
    if (!verdict.objection.empty()) return "Undecided: " + verdict.objection;
    return fmt::format("Undecided: these episodes do not tell whether the risk of {} is kept",
                       options_.risk);
  }

  std::filesystem::path path_;
  LogValidationOptions options_;
  StepLogFlags log_;
};

}  // namespace

std::unique_ptr<Subcommand> MakeValidateCommand() { return std::make_unique<ValidateCommand>(); }

}  // namespace shieldsmith::cli
