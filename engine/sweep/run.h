#pragma once

#include <cstdint>
#include <memory>
#include <span>

#include "engine/models/shield_model.h"
#include "engine/sweep/metrics.h"
#include "engine/sweep/study.h"
#include "kernels/backend.h"

namespace shieldsmith {

// What sets one seed apart in a batch, beside its agent: its model, shield and metrics.
class Run {
 public:
  Run(const Study& study, RunKey key);

  kernels::Random TrainingStream() const;

  // A stint is a stretch of episodes under one shield.
  void BeginStint(kernels::Agent& agent);

  // Returns whether the shield should be rebuilt before the next stint.
  bool EndStint(const kernels::Agent& agent, uint32_t iteration);
  bool HasTrained(uint32_t iteration) const { return episodes_ >= EpisodesUpTo(iteration); }

  void Learn(uint32_t iteration);

  // `values` solve `posed`, which the model posed.
  void Install(const PosedProblem& posed, std::span<const double> values);

  // The iteration after the last stands for the final evaluation.
  void Evaluate(const kernels::Backend& backend, const kernels::GreedyPolicy& policy,
                uint32_t iteration);

  bool NeedsLog() const { return model_ != nullptr || !violates_only_in_pits_; }
  std::span<const kernels::LoggedStep> LogOf(const kernels::Agent& agent) const {
    return {log_.get(), agent.tally.steps};
  }
  Experience ExperienceOf(const kernels::Agent& agent) const;

  const ShieldModel* Model() const { return model_.get(); }
  const ShieldTable& Table() const { return shield_; }
  RunRecord& Record() { return record_; }

  // What a run may come to need, if all its episodes take the most steps.
  static uint64_t MemoryBound(const Study& study, size_t world, size_t arm);

 private:
  uint64_t EpisodesUpTo(uint32_t iteration) const {
    return (uint64_t{iteration} + 1) * experiment_.episodes;
  }
  uint32_t CountSpecViolations(const kernels::Agent& agent) const;

  const Experiment& experiment_;
  const ArmSettings& settings_;
  const WorldTables& world_;
  const Monitor& monitor_;
  uint64_t seed_;
  bool violates_only_in_pits_ = true;

  std::unique_ptr<ShieldModel> model_;
  ShieldTable shield_;
  std::unique_ptr<kernels::LoggedStep[]> log_;  // NOLINT(*-c-arrays): must stay uninitialised
  uint64_t episodes_ = 0;
  RunRecord record_;
};

}  // namespace shieldsmith
