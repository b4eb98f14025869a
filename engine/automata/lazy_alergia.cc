#include "engine/automata/lazy_alergia.h"

#include "engine/automata/counted_model.h"
#include "engine/automata/lazy_fold.h"
#include "engine/automata/prefix_tree.h"
#include "engine/automata/red_blue.h"
#include "kernels/stop.h"

namespace shieldsmith {
namespace {

class LazyAlergia final : public Learner {
 public:
  LazyAlergia(const Traces& traces, const AlergiaOptions& options)
      : traces_(traces), options_(options), tree_(traces, kernels::HoeffdingBound(options.eps)) {}

  LearnedModel Learn() override {
    tree_.Update();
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
      while (nodes.BlueCount() < fold.Edges().size()) {
        nodes.AddBlue(fold.Edges()[nodes.BlueCount()].first_cursor);
      }
      const std::optional<RedBlue::Decision> decision = nodes.Decide();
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

std::unique_ptr<Learner> MakeLazyAlergia(const Traces& traces, const AlergiaOptions& options) {
  return std::make_unique<LazyAlergia>(traces, options);
}

}  // namespace shieldsmith
