// IOAlergia (Mao et al., "Learning deterministic probabilistic automata from a model checking
// perspective", 2016), with the results of AALpy's run_Alergia. docs/paper-method.md gives the
// rules.
#pragma once

#include <cstdint>
#include <memory>

#include "engine/automata/counted_model.h"
#include "engine/mdp/mdp.h"
#include "engine/mdp/traces.h"

namespace shieldsmith {

enum class AlergiaVariant {
  kFast,
  kPlain,  // the same results from a full prefix tree and eager folding
  k2022,   // the learner behind the paper's figures, faults included
};

struct AlergiaOptions {
  double eps = 0.05;
  AlergiaVariant variant = AlergiaVariant::kFast;
  bool parallel_tests = true;  // on the threads of the current TBB arena, where that pays
};

// These do not depend on the number of threads.
struct AlergiaCounts {
  uint64_t tree_nodes = 0;
  uint64_t tests = 0;  // pairs of a red and a blue node with one label, tried in order
  uint64_t merges = 0;
  uint64_t steps = 0;  // that were folded. Only an estimator tells these
};

struct LearnedModel {
  Mdp model;
  AlergiaCounts counts;
  CountedModel counted{};  // the same model, before its counts became chances
};

// Learns again and again from traces that keep coming, and keeps its prefix tree in between.
class Learner {
 public:
  virtual ~Learner() = default;
  virtual LearnedModel Learn() = 0;
};

// `traces` must outlive the learner, and its alphabet must not grow.
std::unique_ptr<Learner> MakeLearner(const Traces& traces, const AlergiaOptions& options);

// Learns a model of the traces' type with IOAlergia.
Mdp LearnMdp(const Traces& traces, const AlergiaOptions& options = {});

// 10 / (number of steps), and 2 at most.
double AutomaticEps(const Traces& traces);

}  // namespace shieldsmith
