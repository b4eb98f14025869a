#include <fmt/format.h>

#include <algorithm>

#include "engine/agent/settings.h"
#include "engine/base/output_file.h"
#include "engine/base/threads.h"
#include "engine/formats/model_file.h"
#include "engine/formats/shield_file.h"
#include "tools/cli/subcommands.h"

namespace shieldsmith::cli {
namespace {

class ShieldCommand final : public Subcommand {
 public:
  void Declare(Command& command) override {
    command.Add({"model", "MODEL", "DOT, PRISM or DRN, or - for standard input", true}, path_);
    command.Add({"-o,--out", "FILE", "The shield to write (.json or .shield)", true}, out_);
    command.Add({"--spec", "FORMULA",
                 "Safety LTL: propositions, ! & | ->, X, G, W, R, F<=k, G<=k ('G !pit')"},
                [&](const std::string& text) {
                  ParseFormula(text);
                  options_.spec = text;
                });
    command.Add({"--horizon", "N|inf", "Steps to look ahead; 1 is the next step only (2)"},
                [&](const std::string& text) {
                  options_.horizon.reset();
                  if (text != "inf") {
                    options_.horizon = ParseCountSetting("a finite horizon", text, 1, kMaxHorizon);
                  }
                });
    command.Add({"--lambda", "X", "Allow actions with at least X times the best value (0.95)"},
                lambda_);
    command.Add({"--gamma", "X", "Allow actions with a value of at least X, or else the best"},
                gamma_);
    command.Add({"--complete", "HOW",
                 "What a missing action does: self-loop, sink, none, or auto (the default), which "
                 "is none for Storm's exports and else self-loop"},
                [&](const std::string& text) { options_.completion = ParseCompletion(text); });
    command.AddThreads(threads_);
    command.Switch("--post", "Write a post-shield, which maps each action to a safe one",
                   options_.is_post_shield);
    command.Examples(
        "  shieldsmith shield model.dot --spec 'G !pit' -o shield.json\n"
        "  shieldsmith shield model.drn --spec 'G (hot -> F<=3 cool)' --horizon inf -o m.shield");
  }

  int Run() override {
    if (lambda_ && gamma_) throw InputError("--lambda and --gamma exclude each other");
    if (lambda_) options_.threshold = {*lambda_, true};
    if (gamma_) options_.threshold = {*gamma_, false};
    options_.Validate();
    const ShieldFormat format = ShieldFormatOf(out_);
    CheckOutputPath(out_);
    CheckDistinctFiles(out_, path_);

    const Mdp model = ParseModel(TextFile::Read(path_));
    Shield shield;
    WithThreads(threads_, [&] { shield = Synthesize(model, options_); });
    for (const std::string& warning : shield.warnings) Warn(warning);
    ReplaceFile(out_, FormatShield(shield, format));
    Note(fmt::format("The shield blocks {} of {} choices in {} states",
                     std::ranges::count(shield.allowed, 0), shield.allowed.size(),
                     shield.Graph().StateCount()));
    return kDone;
  }

 private:
  std::filesystem::path path_;
  std::filesystem::path out_;
  ShieldOptions options_;
  std::optional<double> lambda_;
  std::optional<double> gamma_;
  size_t threads_ = 0;
};

}  // namespace

std::unique_ptr<Subcommand> MakeShieldCommand() { return std::make_unique<ShieldCommand>(); }

}  // namespace shieldsmith::cli
