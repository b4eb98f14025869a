#include "experiments/stored_runs.h"

#include "engine/base/output_file.h"
#include "engine/base/text.h"
#include "engine/base/threads.h"
#include "engine/formats/memory_file.h"
#include "engine/formats/model_file.h"
#include "engine/formats/policy_file.h"
#include "engine/formats/shield_file.h"
#include "engine/formats/trace_file.h"
#include "engine/method/agent_memory.h"
#include "engine/store/code_versions.h"
#include "engine/sweep/batch.h"
#include "engine/sweep/last_agent.h"
#include "engine/sweep/learned.h"
#include "experiments/changes.h"

namespace shieldsmith {
namespace {

void CheckArmHas(const ExportFiles& files, const ArmParts& parts, const std::string& arm) {
  if (parts.estimator == nullptr &&
      (!files.model.empty() || (!files.shield.empty() && parts.rule == nullptr))) {
    throw InputError("the arm " + Quoted(arm) + " has no model " +
                     (parts.rule == nullptr ? "and no shield " : "") +
                     "to write; export its --traces or its --policy");
  }
  if (parts.estimator == nullptr && !files.shield.empty() &&
      ShieldFormatOf(files.shield) != ShieldFormat::kJson) {
    throw InputError({files.shield.string()}, "a shield without a model must end in .json");
  }
  if (parts.has_budget && !files.shield.empty()) CheckBudgetPath(files.shield);
}

// The stored arm runs with its stored settings, so others that were given must not pass for those.
void CheckSameSettings(const Arm& stored, const GivenArm& given) {
  for (const std::string& assignment : given.assignments) {
    const ArmChange change = ArmChange::Parse(assignment);
    const auto is_stored = [&](const std::string& value) {
      ArmSettings changed = stored.settings;
      changed.Set(change.key, value);
      return changed.Get(change.key) == stored.settings.Get(change.key);
    };
    if (!stored.settings.MissingPart().empty() || std::ranges::any_of(change.values, is_stored)) {
      continue;
    }
    throw InputError("the arm " + Quoted(stored.name) + " ran with " + change.key + " = " +
                     Quoted(stored.settings.Get(change.key)) + ", and not with " +
                     Quoted(assignment));
  }
}

}  // namespace

void CheckSameSettings(const Experiment& stored, size_t arm, const ExperimentRequest& code) {
  for (const GivenArm& given : code.given_arms) {
    if (given.name == stored.arms[arm].name) CheckSameSettings(stored.arms[arm], given);
  }
}

void AttachCode(Experiment& stored, const ExperimentRequest& code) {
  for (WorldSource& world : stored.worlds) {
    const auto given = std::ranges::find(code.given_worlds, world);
    if (given != code.given_worlds.end()) world.simulator = given->simulator;
  }
  for (Arm& arm : stored.arms) {
    for (const GivenArm& given : code.given_arms) {
      if (arm.name != given.name && !arm.name.starts_with(given.name + ':')) continue;
      if (given.shield && IsSameCode(arm.settings.Get("shield"), given.shield->name)) {
        arm.settings.rule_entry = given.shield;
      }
      if (given.memory && IsSameCode(arm.settings.Get("memory"), given.memory->name)) {
        arm.settings.memory_entry = given.memory;
      }
      if (given.agent && IsSameCode(arm.settings.Get("agent"), given.agent->name)) {
        arm.settings.agent_entry = given.agent;
      }
    }
  }
}

RunRecord RunAlone(const Study& study, RunKey key, const BatchContext& context) {
  RunRecord record;
  WithThreads(1, [&] {
    Batch batch(study, {{study.Setup().IndexOf(key)}}, context);
    batch.Train();
    record = std::move(batch.Conclude().front());
  });
  return record;
}

void ExportFiles::Check(const std::filesystem::path& results) const {
  std::vector<std::filesystem::path> taken{results};
  for (const std::filesystem::path& output : {traces, model, shield, policy, picture, memory}) {
    if (output.empty()) continue;
    CheckOutputPath(output);
    for (const std::filesystem::path& other : taken) CheckDistinctFiles(output, other);
    taken.push_back(output);
  }
  if (taken.size() == 1) {
    throw InputError(
        "nothing to write: give --traces, --model, --shield, --policy, --memory or --picture");
  }
  if (!model.empty()) ModelFormatOf(model);
  if (!shield.empty()) ShieldFormatOf(shield);
  if (!policy.empty()) CheckPolicyPath(policy);
  if (!memory.empty()) CheckMemoryPath(memory);
  const std::string kind = Lowercase(picture.extension().string());
  if (!picture.empty() && kind != ".png" && kind != ".pdf" && kind != ".svg") {
    throw InputError({picture.string()}, "a picture must end in .png, .pdf or .svg");
  }
}

Replay ExportRun(const Study& study, RunKey key, const ExportFiles& files, bool is_conservative) {
  study.CheckCodeIsHere(key);
  CheckArmHas(files, study.PartsOf(key.arm), study.Setup().arms[key.arm].name);
  const ArmSettings& settings = study.SettingsOf(key.world, key.arm);
  if (!files.memory.empty() && (study.PlayerOf(key) == nullptr ||
                                !HasMemory(settings, Monitor(ParseFormula(settings.spec))))) {
    throw InputError("the arm " + Quoted(study.Setup().arms[key.arm].name) +
                     " has no memory to write; give it one with the setting memory");
  }
  Replay replay;
  WithThreads(0, [&] {
    replay = ReplayRun(study, key, is_conservative ? Completion::kSink : Completion::kSelfLoop);
  });
  if (!files.policy.empty() && !replay.policy) {
    throw InputError("the arm " + Quoted(study.Setup().arms[key.arm].name) +
                     " has no policy to write: " + replay.why_no_policy);
  }
  if (!files.shield.empty()) CheckNamesDiffer(replay.state_names);
  if (!files.traces.empty()) ReplaceFile(files.traces, FormatTraces(replay.traces));
  if (!files.model.empty()) {
    ReplaceFile(files.model, FormatModel(*replay.model, ModelFormatOf(files.model)));
  }
  if (!files.shield.empty()) {
    ReplaceFile(files.shield, FormatShieldOf(replay, ShieldFormatOf(files.shield)));
  }
  if (!files.memory.empty()) ReplaceFile(files.memory, FormatMemory(*replay.memory, files.memory));
  if (!files.policy.empty()) {
    ReplaceFile(files.policy, FormatPolicy(*replay.policy));
    replay.warnings = replay.policy->warnings;  // the run's, and its own
  }
  if (files.policy.empty() && files.shield.empty()) replay.warnings.clear();
  if (replay.memory && !files.shield.empty()) {
    replay.warnings.emplace_back(
        "this shield's states are those of the run's memory, which --memory FILE.json writes");
  }
  return replay;
}

}  // namespace shieldsmith
