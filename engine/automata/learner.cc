#include "engine/automata/learner.h"

#include <algorithm>

#include "engine/automata/eager_alergia.h"
#include "engine/automata/lazy_alergia.h"
#include "engine/base/error.h"

namespace shieldsmith {

std::unique_ptr<Learner> MakeLearner(const Traces& traces, const AlergiaOptions& options) {
  if (!(options.eps >= 1e-300 && options.eps <= 2)) {
    throw InputError("eps must be above 0 and at most 2");
  }
  return options.variant == AlergiaVariant::kFast ? MakeLazyAlergia(traces, options)
                                                  : MakeEagerAlergia(traces, options);
}

Mdp LearnMdp(const Traces& traces, const AlergiaOptions& options) {
  if (traces.Size() == 0) throw InputError("there are no traces to learn from");
  if (traces.has_several_starts && traces.StepCount() == 0) throw InputError("no trace has a step");
  const Mdp model = MakeLearner(traces, options)->Learn().model;
  return traces.has_several_starts ? WithoutRoot(model) : model;
}

double AutomaticEps(const Traces& traces) {
  return 10 / static_cast<double>(std::max<uint64_t>(traces.StepCount(), 5));
}

}  // namespace shieldsmith
