// IOAlergia (Mao et al., "Learning deterministic probabilistic automata from a model checking
// perspective", 2016) learns an MDP from traces: `Mdp model = LearnMdp(traces, {.eps = 0.05})`. The
// results equal those of AALpy's run_Alergia. docs/paper-method.md gives the rules.
#pragma once

#include <cstdint>
#include <memory>

#include "engine/automata/counted_model.h"
#include "engine/mdp/mdp.h"
#include "engine/mdp/traces.h"

namespace shieldsmith {

enum class AlergiaVariant {
  kFast,
  kPlain,  // kFast's results from a full prefix tree and eager folding
  k2022,   // the learner behind the paper's figures, faults included
};

struct AlergiaOptions {
  double eps = 0.05;
  AlergiaVariant variant = AlergiaVariant::kFast;
  bool parallel_tests = true;  // use the current TBB arena's threads for compatibility tests
};

// Measures of a learner's work, which do not depend on the number of threads.
struct AlergiaCounts {
  uint64_t tree_nodes = 0;
  uint64_t tests = 0;  // compatibility tests of a red and a blue node with equal labels
  uint64_t merges = 0;
  uint64_t steps = 0;  // trace steps that were folded; set only by an Estimator
};

struct LearnedModel {
  Mdp model;
  AlergiaCounts counts;
  CountedModel counted{};  // `model` with counts in place of probabilities
};

// Relearns a model as its traces grow. The prefix tree is kept and extended between calls.
class Learner {
 public:
  virtual ~Learner() = default;
  virtual LearnedModel Learn() = 0;
};

// `traces` must outlive the learner, and its alphabet must not grow.
std::unique_ptr<Learner> MakeLearner(const Traces& traces, const AlergiaOptions& options);

// Learns a model with IOAlergia: an MDP, a Markov chain or a Mealy machine, as Traces::Type says.
Mdp LearnMdp(const Traces& traces, const AlergiaOptions& options = {});

// A value for `eps` that shrinks with the data: 10 / (number of steps), and 2 at most.
double AutomaticEps(const Traces& traces);

}  // namespace shieldsmith
