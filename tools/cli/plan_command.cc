#include <fmt/format.h>

#include "engine/base/output_file.h"
#include "engine/formats/policy_file.h"
#include "engine/plan/log_plan.h"
#include "tools/cli/log_flags.h"
#include "tools/cli/subcommands.h"

namespace shieldsmith::cli {
namespace {

class PlanCommand final : public Subcommand {
 public:
  void Declare(Command& command) override {
    command.Add({"log", "LOG.csv", "A step log with rewards, or - for standard input", true},
                path_);
    command.Add({"-o,--out", "POLICY.json", "The policy to write", true}, out_);
    command.Add({"--spec", "FORMULA", "What must hold ('G !pit')"}, options_.spec);
    command.Add({"--steps", "T", "The most steps that an episode takes", true}, options_.steps);
    command.Add({"--risk", "X", "The accepted chance of a violation in an episode (0.01)"},
                options_.risk);
    log_.Declare(command);
    command.Examples(
        "  shieldsmith plan log.csv --spec 'G !unsafe' --steps 200 --risk 0.05 -o policy.json\n\n"
        "The exit status is 1 if even the safest policy is estimated to be over the risk.");
  }

  int Run() override {
    CheckPolicyPath(out_);
    CheckOutputPath(out_);
    CheckDistinctFiles(out_, path_);

    const StepLog log = log_.Read(path_, LogUse::kCertificate);
    log.RequireRewards();  // its error names the file itself
    const NamedPolicy policy =
        WithOrigin({path_.string()}, [&] { return PlanFromLog(log, options_); });
    WarnOfAll(policy.warnings);
    ReplaceFile(out_, FormatPolicy(policy));
    Print(
        fmt::format("Estimated return {:.4g} and risk {:.3g}, from {} episodes, for {} over {} "
                    "steps.\nThese are no "
                    "bounds. Validate the policy on fresh episodes before you rely on it.\n{}\n",
                    policy.estimate->reward, policy.estimate->risk, log.episodes.size(),
                    options_.spec, options_.steps, policy.reading));
    return policy.estimate->risk <= options_.risk ? kDone : kFailure;
  }

 private:
  std::filesystem::path path_;
  std::filesystem::path out_;
  PlanOptions options_;
  StepLogFlags log_;
};

}  // namespace

std::unique_ptr<Subcommand> MakePlanCommand() { return std::make_unique<PlanCommand>(); }

}  // namespace shieldsmith::cli
