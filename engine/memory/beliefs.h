// The memory of a rounded belief in a hidden Markov model.
#pragma once

#include <memory>

#include "engine/memory/memory.h"
#include "kernels/random.h"

namespace shieldsmith {

class HiddenMarkovModel;

// Keeps the best model between calls, and goes on from it.
class BeliefLearner {
 public:
  BeliefLearner(const History& history, uint64_t seed);

  // Fits a model to the sample, and rounds its beliefs as finely as predicts best.
  MemoryPointer Learn(const EpisodeSample& sample);

 private:
  void FitModel(const EpisodeSample& sample);

  const History& history_;
  kernels::Random random_;
  std::shared_ptr<const HiddenMarkovModel> model_;
  size_t fits_ = 0;
};

}  // namespace shieldsmith
