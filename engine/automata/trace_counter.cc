#include "engine/automata/trace_counter.h"

#include <algorithm>
#include <array>
#include <cassert>

namespace shieldsmith {
namespace {

// A trace from some position on, and the state that it has reached there.
struct TraceRest {
  uint32_t position;
  uint32_t state;
};

// An automaton as a full table, by state and symbol. The end of a trace leads to the first state,
// so a stretch of traces is walked as one string, without a branch.
class DenseWalker {
 public:
  DenseWalker(const CountedModel& model, uint32_t width, const uint8_t* symbols)
      : width_(width),
        lost_row_(static_cast<uint32_t>(model.state_observations.size()) * width),
        symbols_(symbols),
        links_(lost_row_ + width) {
    std::fill(links_.begin() + lost_row_, links_.end(), Link{lost_row_});
    for (uint32_t row = 0; row <= lost_row_; row += width) links_[row + kEndOfTrace] = {0};
    for (const CountedEdge& edge : model.edges) LinkOf(edge) = {edge.target * width};
  }

  // Each step waits for the load of the one before, so several stretches are walked in turn.
  static constexpr size_t kStretches = 6;

  // Stretch i is [bounds[i], bounds[i + 1]). Returns the traces that met an unknown transition,
  // from that transition on and in their order. Those parts are not counted.
  std::vector<TraceRest> Walk(const std::array<uint32_t, kStretches + 1>& bounds) {
    uint32_t shortest = UINT32_MAX;
    for (size_t i = 0; i < kStretches; ++i) {
      shortest = std::min(shortest, bounds[i + 1] - bounds[i]);
    }
    std::array<uint32_t, kStretches> rows{};
    const uint8_t* const symbols = symbols_;
    Link* const links = links_.data();
    const auto step = [&](uint32_t row, size_t position) {
      Link& link = links[size_t{row} + symbols[position]];
      ++link.count;
      return link.next_row != kUnknown ? link.next_row : GetLost(row, position);
    };
    for (size_t taken = 0; taken < shortest; ++taken) {
#pragma GCC unroll kStretches
      for (size_t i = 0; i < kStretches; ++i) rows[i] = step(rows[i], bounds[i] + taken);
    }
    for (size_t i = 0; i < kStretches; ++i) {
      for (size_t at = bounds[i] + shortest; at < bounds[i + 1]; ++at) rows[i] = step(rows[i], at);
    }
    std::ranges::sort(lost_, {}, &TraceRest::position);
    return std::move(lost_);
  }

  uint32_t CountOf(const CountedEdge& edge) { return LinkOf(edge).count; }

 private:
  static constexpr uint32_t kUnknown = UINT32_MAX;

  struct Link {
    uint32_t next_row = kUnknown;
    uint32_t count = 0;
  };

  Link& LinkOf(const CountedEdge& edge) { return links_[edge.source * width_ + edge.symbol]; }

  [[gnu::cold, gnu::noinline]] uint32_t GetLost(uint32_t row, size_t position) {
    lost_.push_back({static_cast<uint32_t>(position), row / width_});
    return lost_row_;
  }

  uint32_t width_;
  uint32_t lost_row_;  // an extra state that absorbs a trace after an unknown transition
  const uint8_t* symbols_;
  std::vector<Link> links_;
  std::vector<TraceRest> lost_;
};

}  // namespace

TraceCounter::TraceCounter(const Traces& traces, CountedModel model, size_t traces_counted)
    : traces_(traces), model_(std::move(model)), traces_counted_(traces_counted) {
  assert(traces_counted <= traces.Size());
  for (uint32_t id = 0; id < model_.edges.size(); ++id) {
    edges_.Insert(KeyOf(model_.edges[id].source, model_.edges[id].symbol), id);
  }
}

inline uint32_t TraceCounter::Step(uint32_t state, Symbol symbol) {
  uint32_t id = edges_.Find(KeyOf(state, symbol), [&](uint32_t known) {
    return model_.edges[known].source == state && model_.edges[known].symbol == symbol;
  });
  if (id == IdTable::kNone) [[unlikely]] {
    id = AddEdge(state, symbol);
  }
  ++model_.edges[id].count;
  return model_.edges[id].target;
}

uint32_t TraceCounter::AddEdge(uint32_t state, Symbol symbol) {
  std::vector<uint32_t>& labels = model_.state_observations;
  const uint32_t label = traces_.alphabet.ObservationOf(symbol);
  const auto target = static_cast<uint32_t>(std::ranges::find(labels, label) - labels.begin());
  if (target == labels.size()) labels.push_back(label);
  const auto id = static_cast<uint32_t>(model_.edges.size());
  model_.edges.push_back({state, symbol, target, 0});
  edges_.Insert(KeyOf(state, symbol), id);
  return id;
}

void TraceCounter::CatchUp() {
  const auto starts = std::span(traces_.Starts()).subspan(traces_counted_);
  if (starts.empty()) return;
  traces_counted_ = traces_.Size();
  traces_.WithSymbols([&]<typename Letter>(const Letter* symbols) {
    const auto count = [&](TraceRest rest) {
      for (const Letter* at = symbols + rest.position; *at != kEndOfTrace; ++at) {
        rest.state = Step(rest.state, *at);
      }
    };
    if constexpr (sizeof(Letter) == 1) {
      // A full table pays only if it has fewer entries than there are steps to count.
      const uint32_t width = traces_.alphabet.Size();
      if (width <= 256 && model_.state_observations.size() * width < traces_.Length() - starts[0]) {
        std::array<uint32_t, DenseWalker::kStretches + 1> bounds{};
        for (size_t i = 0; i < DenseWalker::kStretches; ++i) {
          bounds[i] = starts[starts.size() * i / DenseWalker::kStretches];
        }
        bounds.back() = traces_.Length();
        DenseWalker walker(model_, width, symbols);
        const std::vector<TraceRest> rests = walker.Walk(bounds);
        for (CountedEdge& edge : model_.edges) edge.count += walker.CountOf(edge);
        std::ranges::for_each(rests, count);
        return;
      }
    }
    for (const uint32_t start : starts) count({start, 0});
  });
}

void TraceCounter::Add(std::span<const Symbol> trace) {
  uint32_t state = 0;
  for (const Symbol symbol : trace) state = Step(state, symbol);
}

Mdp TraceCounter::Model() const {
  CountedModel model = model_;
  std::erase_if(model.edges, [](const CountedEdge& edge) { return edge.count == 0; });
  return Normalise(std::move(model), traces_, traces_.alphabet.Ranks());
}

}  // namespace shieldsmith
