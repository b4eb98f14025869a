#include <fmt/format.h>

#include "engine/automata/learner.h"
#include "engine/base/output_file.h"
#include "engine/base/threads.h"
#include "engine/formats/model_file.h"
#include "engine/formats/trace_file.h"
#include "tools/cli/log_flags.h"
#include "tools/cli/subcommands.h"

namespace shieldsmith::cli {
namespace {

std::optional<double> ParseEps(const std::string& text) {
  if (text == "auto") return std::nullopt;
  const double eps = ParseNumber(text).value_or(0);
  if (eps <= 0 || eps > 2) {
    throw InputError("expected auto, or a number above 0 and at most 2, not " + Quoted(text));
  }
  return eps;
}

class LearnCommand final : public Subcommand {
 public:
  void Declare(Command& command) override {
    command.Add({"traces", "FILE", "One trace a line, a step log, or - for standard input", true},
                path_);
    command.Add({"-o,--out", "MODEL", "The model to write (.dot, .prism or .drn)", true}, out_);
    command.Add({"--type", "mdp|mc|smm",
                 "Lines are obs,action,obs,... (mdp, the default), obs,obs,... (mc) or "
                 "action,obs,... (smm)"},
                [&](const std::string& text) { type_ = ParseModelType(text); });
    command.Add({"--eps", "X|auto",
                 "Significance; smaller gives fewer states, and auto is 10 / steps (0.05)"},
                [&](const std::string& text) { eps_ = ParseEps(text); });
    log_.Declare(command);
    command.AddThreads(threads_);
    command.Examples("  shieldsmith learn traces.txt --eps auto -o model.dot");
  }

  int Run() override {
    const ModelFormat format = ModelFormatOf(out_);
    CheckOutputPath(out_);
    CheckDistinctFiles(out_, path_);
    const Traces traces = ParseTraces(TextFile::Read(path_), type_, log_.separator, log_.columns);
    WarnOfAll(traces.warnings);
    Mdp model;
    WithThreads(threads_, [&] { model = LearnMdp(traces, {eps_.value_or(AutomaticEps(traces))}); });
    ReplaceFile(out_, FormatModel(model, format));
    Note(fmt::format("Learned {} states from {} traces with {} steps", model.StateCount(),
                     traces.Size(), traces.StepCount()));
    return kDone;
  }

 private:
  std::filesystem::path path_;
  std::filesystem::path out_;
  ModelType type_ = ModelType::kMdp;
  std::optional<double> eps_ = AlergiaOptions().eps;
  LogFlags log_;
  size_t threads_ = 0;
};

}  // namespace

std::unique_ptr<Subcommand> MakeLearnCommand() { return std::make_unique<LearnCommand>(); }

}  // namespace shieldsmith::cli
