#include "engine/automata/learner.h"

#include <algorithm>
#include <memory>

#include "engine/automata/counted_model.h"
#include "engine/automata/eager_alergia.h"
#include "engine/automata/lazy_fold.h"
#include "engine/automata/prefix_tree.h"
#include "engine/automata/red_blue.h"
#include "engine/base/error.h"
#include "engine/base/profile.h"
#include "kernels/stop.h"

namespace shieldsmith {
namespace {

// The fast learner. RedBlue decides on a pruned PrefixTree, and LazyFold counts on the traces.
class LazyAlergia final : public Learner {
 public:
  LazyAlergia(const Traces& traces, const AlergiaOptions& options)
      : traces_(traces), options_(options), tree_(traces, kernels::HoeffdingBound(options.eps)) {}

  LearnedModel Learn() override {
    {
      const Profile::Part part("tree");
      tree_.Update();
    }
    const Profile::Part part("folding");
    return traces_.WithSymbols([&](const auto* symbols) { return Learn(symbols); });
  }

 private:
  template <typename Letter>
  LearnedModel Learn(const Letter* symbols) {
    RedBlue nodes(traces_, tree_, options_);
    LazyFold<Letter> fold(symbols, traces_.alphabet.Size());
    fold.Start(fold.AddState(), traces_.Starts());
    while (true) {
      kernels::ThrowIfStopped();
      const std::optional<RedBlue::Decision> decision = [&] {
        const Profile::Part part("tests");
        while (nodes.BlueCount() < fold.Edges().size()) {
          nodes.AddBlue(fold.Edges()[nodes.BlueCount()].first_cursor);
        }
        return nodes.Decide();
      }();
      if (!decision) break;
      if (decision->is_promotion) fold.AddState();
      fold.Settle(decision->blue, decision->red);
    }

    CountedModel counted;
    const std::vector<uint32_t> reds = nodes.SortedReds();
    std::vector<uint32_t> state_of(reds.size());
    for (uint32_t state = 0; state < reds.size(); ++state) {
      state_of[reds[state]] = state;
      counted.state_observations.push_back(nodes.ObservationOfRed(reds[state]));
    }
    for (const auto& edge : fold.Edges()) {
      counted.edges.push_back(
          {state_of[edge.source], edge.symbol, state_of[edge.target], fold.CountOf(edge)});
    }
    return {Normalise(counted, traces_, tree_.Ranks()), nodes.Counts(), std::move(counted)};
  }

  const Traces& traces_;
  AlergiaOptions options_;
  PrefixTree tree_;
};

}  // namespace

std::unique_ptr<Learner> MakeLearner(const Traces& traces, const AlergiaOptions& options) {
  if (!(options.eps >= 1e-300 && options.eps <= 2)) {
    throw InputError("eps must be above 0 and at most 2");
  }
  if (options.variant != AlergiaVariant::kFast) return MakeEagerAlergia(traces, options);
  return std::make_unique<LazyAlergia>(traces, options);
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
