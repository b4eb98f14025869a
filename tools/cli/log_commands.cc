// The subcommands that read a log of steps or traces: learn, certify, plan and validate.
#include <fmt/format.h>

#include <algorithm>

#include "engine/automata/learner.h"
#include "engine/base/output_file.h"
#include "engine/base/text.h"
#include "engine/base/threads.h"
#include "engine/certify/certificate.h"
#include "engine/certify/log_validation.h"
#include "engine/formats/model_file.h"
#include "engine/formats/policy_file.h"
#include "engine/formats/shield_file.h"
#include "engine/formats/trace_file.h"
#include "engine/plan/log_plan.h"
#include "tools/cli/subcommands.h"

namespace shieldsmith::cli {
namespace {

// The flags --columns and --separator, which say how to read a file of traces or steps.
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

// The flags for a step log: those of LogFlags, and --ends and --transition-labels.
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
    command.Add({"--memory", "KIND", "none, window, ioalergia, events, beliefs or auto (none)"},
                options_.memory);
    command.Add({"--window", "N", "The steps that the memory window keeps (2)"}, options_.window);
    log_.Declare(command);
    command.Examples(
        "  shieldsmith plan log.csv --spec 'G !unsafe' --steps 200 --risk 0.05 -o policy.json\n\n"
        "The exit status is 0 only if the policy very likely keeps the risk.");
  }

  int Run() override {
    CheckPolicyPath(out_);
    CheckOutputPath(out_);
    CheckDistinctFiles(out_, path_);

    const StepLog log = log_.Read(path_, LogUse::kCertificate);
    log.RequireRewards();  // outside WithOrigin, as its error already names the file
    const NamedPolicy policy =
        WithOrigin({path_.string()}, [&] { return PlanFromLog(log, options_); });
    WarnOfAll(policy.warnings);
    ReplaceFile(out_, FormatPolicy(policy));
    Print(fmt::format(
        "Estimated return {:.4g} and risk {:.3g}, from {} episodes, for {} over {} "
        "steps.\nThe risk is very likely from {:.2g} to {:.2g}. That is no proof, so "
        "validate the policy on fresh episodes.\n{}\n",
        policy.estimate->reward, policy.estimate->risk, log.episodes.size(), options_.spec,
        options_.steps, policy.risk_range->first, policy.risk_range->second, policy.reading));
    return policy.risk_range->second <= options_.risk ? kDone : kFailure;
  }

 private:
  std::filesystem::path path_;
  std::filesystem::path out_;
  PlanOptions options_;
  StepLogFlags log_;
};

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

std::unique_ptr<Subcommand> MakeLearnCommand() { return std::make_unique<LearnCommand>(); }

std::unique_ptr<Subcommand> MakeCertifyCommand() { return std::make_unique<CertifyCommand>(); }

std::unique_ptr<Subcommand> MakePlanCommand() { return std::make_unique<PlanCommand>(); }

std::unique_ptr<Subcommand> MakeValidateCommand() { return std::make_unique<ValidateCommand>(); }

}  // namespace shieldsmith::cli
