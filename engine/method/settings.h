#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "engine/method/schedule.h"
#include "engine/spec/formula.h"

namespace shieldsmith {

inline constexpr uint32_t kMaxSweepHorizon = 1000;
inline constexpr uint32_t kMaxEpisodeSteps = 100'000;

inline constexpr double kMaxConfidence = 0.999999999;

inline constexpr std::string_view kNoEstimator = "none";
inline constexpr std::string_view kQLearning = "q-learning";

// The settings that name parts. A table cannot give them.
inline bool IsKeyOfArmsOnly(std::string_view key) {
  return key == "model" || key == "shield" || key == "agent";
}

// Tables had comments with these words before they were settings, so there they stay comments.
inline bool IsCommentInTables(std::string_view key) {
  return key == "agent" || key == "memory" || key == "window" || key == "sees";
}

struct MemoryEntry;
struct EstimatorEntry;
struct RuleEntry;
struct AgentEntry;

// Enum values for some of the built-in parts. Under a budget, kLayered stands for the estimator
// "counts".
enum class ModelKind { kNone, kIoAlergia, kIoAlergia2022, kOracle, kLayered };
enum class ShieldKind { kThreshold, kBudget };
// One of the ways in which a budget stays optimistic, so that it does not block the agent for good.
enum class Remedy { kNone, kPardons, kDoubts, kLeads };
enum class Relearn { kAlways, kOnDoubling };  // when IOAlergia merges states anew
enum class QTarget { kAllowedActions, kAllActions };
// Which of several equally good actions is taken. kLast takes effect after the first iteration.
enum class Ties { kFirst, kLast, kRandom };

enum class Sees { kState, kLabel };  // what the agent observes on arrival

enum class Rebuild {
  kEachIteration,
  kEagerly,  // also after each of the first episodes, and after violations
  kPaced,    // as kEagerly, but a rebuild waits while rebuilds have cost more than training allows
};

// Everything that sets one arm apart from another. docs/experiments.md explains each key.
struct ArmSettings {
  ModelKind model = ModelKind::kNone;
  std::string spec{kDefaultSpec};
  uint32_t horizon = 1;
  double lambda = 0.95;
  double alergia_eps = 0.005;
  Rebuild rebuild = Rebuild::kEachIteration;
  bool keep_route = false;

  QTarget q_target = QTarget::kAllowedActions;
  Ties ties = Ties::kFirst;
  double alpha = 0.1;
  double gamma = 0.9;
  double epsilon = 0.4;
  double epsilon_decay = 0.9999;
  double epsilon_floor = 0.1;
  uint32_t max_steps = 200;

  double q_init = 0;
  double penalty = 0;       // the Q update subtracts it on a violation
  double penalty_rate = 0;  // after each episode the penalty moves by this x (violated - risk)
  double risk = 0.01;       // the accepted chance of a violation in an episode

  ShieldKind shield = ShieldKind::kThreshold;
  double confidence = 0.99;       // of the certificate and of the validation
  double greedy_share = 0.3;      // the share of the slack that one greedy step may spend
  double exploring_share = 0.05;  // the share of the slack that one random step may spend
  Remedy leave_out = Remedy::kNone;

  // Parts from the registry, or the user's own. They take the place of `model`, `shield` and the
  // Q-learner.
  std::shared_ptr<const EstimatorEntry> estimator_entry{};
  std::shared_ptr<const RuleEntry> rule_entry{};
  std::shared_ptr<const AgentEntry> agent_entry{};

  uint32_t validation_episodes = 0;  // the most fresh episodes on which the last agent is tested
  Relearn relearn = Relearn::kAlways;

  std::shared_ptr<const MemoryEntry> memory_entry{};  // null for none
  uint32_t window = 2;
  Sees sees = Sees::kState;

  // The values that were given for the settings of a user's parts, by key.
  std::map<std::string, std::string, std::less<>> own{};

  // One of those as a number, or `otherwise` if it was not given. Throws an InputError for a text.
  double OwnNumber(std::string_view key, double otherwise) const;

  // Throws an InputError for an unknown key or a bad value.
  void Set(std::string_view key, std::string_view value);

  // Like Set, for a value from a results file, which may name a part that this program lacks.
  void SetAsStored(std::string_view key, std::string_view value);

  static bool HasKey(std::string_view key);  // whether every arm has it
  bool Takes(std::string_view key) const;    // whether this arm has it, perhaps as a part's own
  std::string Get(std::string_view key) const;

  // The keys of every arm with their values, as Set reads them.
  std::vector<std::pair<std::string, std::string>> List() const;

  // Released shorthands, each for one field of ArmParts(*this).
  const EstimatorEntry* TheEstimator() const;
  const RuleEntry* TheRule() const;
  std::string MissingPart() const;
  bool HasUsersPart() const;
  bool KeepsTraces() const;
  bool HasBudget() const;
  bool HasPolicy() const;
  bool LearnsAModel() const;
  bool ReadsExperience() const;
  bool ReadsTraces() const;
  bool Learns() const;
  bool SpansEpisodes() const;

  bool operator==(const ArmSettings& other) const {
    return List() == other.List() && own == other.own;
  }
};

// Reads a whole number within bounds, or throws an InputError about `key`.
uint64_t ParseCountSetting(std::string_view key, std::string_view text, uint64_t least,
                           uint64_t most);

}  // namespace shieldsmith
