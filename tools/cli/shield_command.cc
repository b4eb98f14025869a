#include <fmt/format.h>

#include <algorithm>

#include "engine/base/output_file.h"
#include "engine/base/threads.h"
#include "engine/formats/shield_file.h"
#include "engine/method/settings.h"
#include "engine/spec/property.h"
#include "tools/cli/storm_models.h"
#include "tools/cli/subcommands.h"

namespace shieldsmith::cli {
namespace {

class ShieldCommand final : public Subcommand {
 public:
  void Declare(Command& command) override {
    command.Add(
        {"model", "MODEL", "DOT, PRISM, JANI, DRN, .tra or a table, or - for standard input", true},
        path_);
    command.Add({"-o,--out", "FILE", "The shield to write (.json or .shield)", true}, out_);
    command.Add({"--spec", "FORMULA|FILE",
                 "Safety LTL with ! & | ->, X, G, W, R, F<=k, G<=k, U<=k; a property such as "
                 "'Pmin=? [F \"pit\"]'; or a file of properties ('G !pit', or a table's own)"},
                spec_);
    command.Add({"--property", "NAME|N", "Which of that file's properties"}, property_);
    storm_.Declare(command);
    command.Add({"--horizon", "N|inf",
                 "Steps to look ahead; 1 is the next step only (2, or the property's or table's)"},
                [&](const std::string& text) {
                  has_horizon_ = true;
                  if (text != "inf") {
                    horizon_ = ParseCountSetting("a finite horizon", text, 1, kMaxHorizon);
                  }
                });
    command.Add({"--lambda", "X", "Allow actions with at least X times the best value (0.95)"},
                lambda_);
    command.Add({"--gamma", "X", "Allow actions with a value of at least X, or else the best"},
                gamma_);
    command.Add({"--risk", "X",
                 "Write a budget shield, under which an episode of --horizon steps violates with a "
                 "chance of X at most"},
                risk_);
    command.Add({"--complete", "HOW",
                 "What a missing action does: self-loop, sink, none, or auto (the default), which "
                 "is none for exact models and else self-loop"},
                [&](const std::string& text) { completion_ = ParseCompletion(text); });
    command.AddThreads(threads_);
    command.Switch("--post", "Write a post-shield, which maps each action to a safe one",
                   is_post_shield_);
    command.Examples(
        "  shieldsmith shield model.dot --spec 'G !pit' -o shield.json\n"
        "  shieldsmith shield model.drn --spec 'G (hot -> F<=3 cool)' --horizon inf -o m.shield\n"
        "  shieldsmith shield robot.prism --const N=4 --spec 'Pmin=? [ F x=N ]' -o shield.json\n"
        "  shieldsmith shield model.drn --spec 'G !pit' --horizon 200 --risk 0.01 -o budget.json");
  }

  int Run() override {
    if (spec_ || !property_.empty()) spec_ = storm_.ReadSpec(spec_.value_or(""), property_);
    CheckFlags();
    risk_ ? CheckBudgetPath(out_) : static_cast<void>(ShieldFormatOf(out_));
    CheckOutputPath(out_);
    CheckDistinctFiles(out_, path_);
    const Mdp model = storm_.ReadModel(path_, spec_.value_or(std::string(kDefaultSpec)));
    storm_.WarnOfUnreadConstants();
    const ShieldOptions options =
        WithFlags(WithOrigin({"--spec"}, [&] { return ShieldOptions::For(model, spec_); }));
    risk_ ? WriteBudget(model, options) : WriteShield(model, options);
    return kDone;
  }

 private:
  // Refuses bad flags before the model is read, which may take long.
  void CheckFlags() const {
    if (lambda_ && gamma_) throw InputError("--lambda and --gamma exclude each other");
    if (risk_ && (lambda_ || gamma_ || is_post_shield_)) {
      throw InputError("--risk excludes --lambda, --gamma and --post");
    }
    WithFlags({}).Validate();
  }

  ShieldOptions WithFlags(ShieldOptions options) const {
    if (has_horizon_) options.horizon = horizon_;
    if (lambda_) options.threshold = {.value = *lambda_, .is_relative = true};
    if (gamma_) options.threshold = {.value = *gamma_, .is_relative = false};
    if (completion_ != Completion::kAuto) options.completion = completion_;
    options.is_post_shield |= is_post_shield_;
    return options;
  }

  void WriteShield(const Mdp& model, const ShieldOptions& options) const {
    Shield shield;
    WithThreads(threads_, [&] { shield = Synthesize(model, options); });
    WarnOfAll(shield.warnings);
    ReplaceFile(out_, FormatShield(shield, ShieldFormatOf(out_)));
    Note(fmt::format("The shield blocks {} of {} choices in {} states",
                     std::ranges::count(shield.allowed, 0), shield.allowed.size(),
                     shield.Graph().StateCount()));
  }

  void WriteBudget(const Mdp& model, const ShieldOptions& given) const {
    std::optional<uint64_t> steps;
    if (has_horizon_ || IsProperty(given.spec)) steps = given.horizon;
    if (!steps && !has_horizon_ && model.table) steps = model.table->max_steps;
    if (!steps) throw InputError("--risk needs --horizon T, the number of steps in an episode");
    const BudgetOptions options{given.spec, *steps, *risk_};
    const BudgetShield shield = SynthesizeBudget(model, options, given.completion);
    WarnOfAll(shield.warnings);
    ReplaceFile(out_, FormatBudgetShield(shield));
    Note(
        fmt::format("The least risk is {:.4g}. If the model is right, no agent under this shield "
                    "has more than {:.4g}",
                    shield.budget.least_risk, std::max(shield.budget.least_risk, options.risk)));
  }

  std::filesystem::path path_;
  std::filesystem::path out_;
  std::optional<std::string> spec_;
  std::string property_;
  StormModels storm_;
  bool has_horizon_ = false;
  std::optional<uint64_t> horizon_;
  std::optional<double> lambda_;
  std::optional<double> gamma_;
  std::optional<double> risk_;
  Completion completion_ = Completion::kAuto;
  bool is_post_shield_ = false;
  size_t threads_ = 0;
};

}  // namespace

std::unique_ptr<Subcommand> MakeShieldCommand() { return std::make_unique<ShieldCommand>(); }

}  // namespace shieldsmith::cli
