// A risk budget with the names of its states and actions, so that it can be saved and run beside
// any agent. SynthesizeBudget makes one from a model, and Certify from a log. BudgetRunner runs it.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "engine/mdp/mdp.h"
#include "engine/shield/budget.h"
#include "engine/solve/completion.h"
#include "engine/spec/formula.h"
#include "engine/spec/monitor.h"

namespace shieldsmith {

inline constexpr uint32_t kMaxBudgetSteps = 100'000;

struct BudgetOptions {
  std::string spec{kDefaultSpec};
  uint64_t steps = 0;  // the length of an episode
  double risk = 0.01;
  double confidence = 0.99;  // used only by a certificate

  void Validate() const;
};

struct BudgetShield {
  enum class Basis {
    kModel,     // the risk is kept if the given model is right
    kCounts,    // a certificate: the risk is kept with the stated confidence
    kEstimate,  // a training shield, which promises nothing
    kRefuted,   // the data contradict a certificate's assumptions, so nothing is promised
  };

  struct State {
    uint32_t solved;  // this state's index in `budget.table`
    std::string id;
    uint32_t memory;
    std::vector<uint32_t> actions;       // the action of each of the state's choices
    std::optional<std::string> label{};  // set if the state always has this label
    std::string valuation{};
  };

  BudgetOptions options;
  Basis basis;
  Budget budget;
  std::vector<std::string> actions{};
  std::vector<State> states{};

  // The monitor's transitions, empty for an invariant: per label, the next memory from each memory.
  std::vector<std::pair<std::string, std::vector<uint32_t>>> monitor{};
  std::vector<std::string> warnings{};

  // A certificate's interval MDP, for others to check. `states` lists its states in order, without
  // the fixed ones at the front and the last, which draws the start.
  std::optional<kernels::IntervalProblem> bounds{};

  // What the shield's bound rests on, in sentences. These are saved with the warnings.
  std::vector<std::string> assumptions{};
  std::string reading{};  // describes how a certificate's log was read

  void SetMonitor(const Monitor& judge, const std::vector<std::string>& labels);

  // Adds warnings about the formula's blind spots, and one if the risk cannot be kept.
  void AddWarnings(const Monitor& judge);
};

// The shield that keeps a risk over a whole episode in a known model. Completion::kAuto adds no
// missing actions here. Of several starts the riskiest counts, unless a table gives their chances.
BudgetShield SynthesizeBudget(const Mdp& model, const BudgetOptions& options,
                              Completion completion = Completion::kAuto);

}  // namespace shieldsmith
