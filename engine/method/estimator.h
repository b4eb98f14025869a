// The part of a method that learns a model of the risks. Method calls it in this order:
//
//   Observe(step)     for each step
//   Learn()           when a rebuild begins
//   Pose()            the model as a safety problem, which the shield rule solves
//   Tabulate(permits) in a sweep: the solved shield as a table for the kernels
//   Locate(episode)   beside an outside agent: the shield's row for the present step
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "engine/automata/learner.h"
#include "engine/certify/step_counts.h"
#include "engine/mdp/vocabulary.h"
#include "engine/method/posed_problem.h"
#include "engine/method/tabulator.h"

namespace shieldsmith {

// A model of traces that loses track of the state recovers only at the next start. So after this
// many steps of an external environment's episode, it jumps to the first state that has the
// observed label.
inline constexpr size_t kLongEpisode = 1000;

// Where one episode stands. Several agents can teach one model, each with its own.
struct EpisodeProgress {
  void MoveTo(const AgentStep& step) {
    last = step;
    monitor_state = step.monitor_state;
  }

  AgentStep last{0, AgentStep::kLast, 0, Place::kUnknown, kEndOfTrace};
  uint32_t monitor_state = 0;  // after `last`

  // The last place, or if that is unknown any other place of the same state.
  uint32_t familiar_place = Place::kUnknown;

  // Only a model of traces uses the rest. A trace with a gap would teach the wrong thing, so it
  // learns from the first symbols alone, as far as learning was on without a break.
  std::vector<Symbol> symbols;
  size_t symbols_to_learn = 0;
  bool has_gap = false;

  // The state that one version of the model is in after the first `symbols` symbols.
  struct {
    uint64_t edition = 0;
    size_t symbols = 0;
    uint32_t state = 0;
  } followed;
};
using Trail = EpisodeProgress;  // the released name

struct EstimateSize {
  uint32_t states = 0;
  AlergiaCounts alergia{};
  uint64_t edges = 0;  // an estimator that has Counts may leave it out
};

// Optional fast path under an invariant: repeats of a harmless step arrive as one count. The steps
// that still arrive alone then need not be consecutive, and their rewards may lack a bonus.
class RepeatTaker {
 public:
  // How to count a repeat of `step`, which has just been observed from `place`, or is the only
  // start. Nothing if the estimator must see that step in its order.
  virtual std::optional<StepCounts::Repeat> RepeatOf(uint32_t place, const AgentStep& step) = 0;
  virtual void ObserveRepeats(std::span<const StepCounts::Repeat> repeats) = 0;

 protected:
  ~RepeatTaker() = default;
};

// Optional fast path under an invariant: the estimator takes each finished episode as one trace.
class TraceTaker {
 public:
  virtual void ObserveTrace(uint32_t start, std::span<const Symbol> symbols) = 0;

 protected:
  ~TraceTaker() = default;
};

// Each run has an estimator of its own. Only the pure virtual methods must be overridden.
class Estimator {
 public:
  virtual ~Estimator() = default;

  // Moves `episode` along the steps, and learns from them if `learns`. Returns whether they call
  // for a rebuild at once.
  virtual bool Observe(std::span<const AgentStep> steps, EpisodeProgress& episode, bool learns) = 0;

  // Brings the model up to date. A task may never end, so the `running` episodes count too.
  virtual EstimateSize Learn(std::span<const EpisodeProgress* const> running) = 0;

  // The model as a safety problem. `completion` says what an untried action leads to. `explores` is
  // false for a shield that no longer learns, and then nothing is opened for exploration.
  virtual PosedProblem Pose(Completion completion, bool explores) const = 0;

  // The agent's state in the problem that was posed after the last call of Learn.
  virtual uint32_t Locate(EpisodeProgress& episode) const = 0;

  // The shield as a table that the kernels can step. `permits` has one entry for each posed state,
  // which the estimator only passes on.
  virtual ShieldTable Tabulate(std::span<const kernels::ShieldOutput> permits,
                               const Tabulator& tabulator) const = 0;

  // The learned model before completion, for export.
  virtual Mdp Describe() const = 0;

  // Tells which actions the agent has where it stands, if its observation does not show that.
  virtual void Offer(const EpisodeProgress& /*episode*/,
                     std::span<const uint8_t> /*is_available*/) {}

  virtual RepeatTaker* ForRepeats() { return nullptr; }
  virtual TraceTaker* ForTraces() { return nullptr; }

  // The transition counts, on the states of the posed problem. A run that has them gets a
  // certificate.
  virtual const StepCounts* Counts() const { return nullptr; }

  // The chance of a violation on the safest way to a goal, as far as the model seeks one.
  virtual double RiskOfTheTask() const { return 0; }

  // Whether the search for a goal has ended, because it cost too many violations.
  virtual bool HasGivenUp() const { return false; }
};

// Helps Describe: makes `graph` an Mdp, with names and labels for the fixed states of StepCounts.
Mdp DescribeCounts(kernels::SparseMdp graph, const Vocabulary& vocabulary, const Monitor& monitor);

}  // namespace shieldsmith
