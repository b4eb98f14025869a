#include <fmt/format.h>

#include <algorithm>

#include "engine/base/output_file.h"
#include "engine/certify/certificate.h"
#include "engine/formats/shield_file.h"
#include "tools/cli/log_flags.h"
#include "tools/cli/subcommands.h"

namespace shieldsmith::cli {
namespace {

class CertifyCommand final : public Subcommand {
 public:
  void Declare(Command& command) override {
    command.Add({"log", "LOG.csv", "A step log, or - for standard input", true}, path_);
    command.Add({"-o,--out", "SHIELD.json", "The budget shield to write", true}, out_);
    command.Add({"--spec", "FORMULA", "What must hold ('G !pit')"}, options_.spec);
    command.Add({"--steps", "T", "The most steps that an episode under the shield takes", true},
                options_.steps);
    command.Add({"--risk", "X", "The accepted chance of a violation in an episode (0.01)"},
                options_.risk);
    command.Add({"--confidence", "X", "With which the certificate holds (0.99)"},
                options_.confidence);
    log_.Declare(command);
    command.Examples(
        "  shieldsmith certify log.csv --spec 'G !unsafe' --steps 200 --risk 0.05 -o shield.json");
  }

  int Run() override {
    options_.Validate();
    CheckBudgetPath(out_);
    CheckOutputPath(out_);
    CheckDistinctFiles(out_, path_);

    const StepLog log = log_.Read(path_, LogUse::kCertificate);
    const BudgetShield shield =
        WithOrigin({path_.string()}, [&] { return Certify(log, options_); });
    WarnOfAll(shield.warnings);
    ReplaceFile(out_, FormatBudgetShield(shield));
    if (shield.basis == BudgetShield::Basis::kRefuted) {
      Print("Certified risk 1: the log contradicts what a certificate assumes.\n" + shield.reading +
            "\n");
      return kDone;
    }
    Print(fmt::format(
        "Certified risk {:.4g}, from {} episodes.\nIf the assumptions in the file hold, then with "
        "confidence {} every agent under this shield violates {} in at most {:.4g} of its "
        "episodes of {} steps.\n{}\n",
        shield.budget.least_risk, log.episodes.size(), options_.confidence, options_.spec,
        std::max(shield.budget.least_risk, options_.risk), options_.steps, shield.reading));
    return kDone;
  }

 private:
  std::filesystem::path path_;
  std::filesystem::path out_;
  BudgetOptions options_;
  StepLogFlags log_;
};

}  // namespace

std::unique_ptr<Subcommand> MakeCertifyCommand() { return std::make_unique<CertifyCommand>(); }

}  // namespace shieldsmith::cli
