// A budget with the names that it takes to run it beside any agent.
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
  uint64_t steps = 0;  // of an episode
  double risk = 0.01;
  double confidence = 0.99;  // for a certificate

  void Validate() const;
};

struct BudgetShield {
  enum class Basis {
    kModel,     // it holds if the model is right
    kCounts,    // it holds with the confidence
    kEstimate,  // it promises nothing
    kRefuted,   // its own counts contradict the assumptions, so it promises nothing either
  };

  struct State {
    uint32_t solved;  // its index in the budget's table
    std::string id;
    uint32_t memory;
    std::vector<uint32_t> actions;       // of its choices
    std::optional<std::string> label{};  // if it belongs to the state
    std::string valuation{};
  };

  BudgetOptions options;
  Basis basis;
  Budget budget;
  std::vector<std::string> actions{};
  std::vector<State> states{};

  // Only for a formula with memory: by label and memory, the memory after reading that label.
  std::vector<std::pair<std::string, std::vector<uint32_t>>> monitor{};
  std::vector<std::string> warnings{};

  // For others to check a certificate. `states` then has all but its first few and its last, in
  // order.
  std::optional<kernels::IntervalProblem> bounds{};

  // What its bound rests on, in sentences. The file carries these and the warnings.
  std::vector<std::string> assumptions{};
  std::string reading{};  // how its log was read

  void SetMonitor(const Monitor& judge, const std::vector<std::string>& labels);

  // Adds those of the formula, and one if the risk cannot be kept.
  void AddWarnings(const Monitor& judge);
};

// The shield that keeps a risk over a whole episode, for a model that is known. kAuto completes
// nothing, and of several starts the worst counts.
BudgetShield SynthesizeBudget(const Mdp& model, const BudgetOptions& options,
                              Completion completion = Completion::kAuto);

}  // namespace shieldsmith
