#include "engine/automata/prefix_tree.h"

#include <algorithm>
#include <bit>
#include <cassert>

#include "kernels/grouping.h"
#include "kernels/stop.h"

namespace shieldsmith {
namespace {

using kernels::TreeEdge;

// The lower bound of `rank` in `edges`, by a binary search without unpredictable branches.
size_t PlaceOf(uint32_t rank, std::span<const TreeEdge> edges) {
  if (edges.empty()) return 0;
  size_t first = 0;
  for (size_t length = edges.size(); length > 1; length -= length / 2) {
    first += edges[first + length / 2 - 1].symbol < rank ? length / 2 : 0;
  }
  return first + (edges[first].symbol < rank ? 1 : 0);
}

}  // namespace

PrefixTree::PrefixTree(const Traces& traces, kernels::HoeffdingBound bound)
    : traces_(traces),
      ranks_(traces.alphabet.Ranks()),
      action_of_rank_(ranks_.size()),
      rare_count_(bound.RareCount()) {
  // Each action is identified by the least rank of its symbols, so actions sort as symbols do.
  std::vector<uint32_t> first_rank(traces.alphabet.actions.Size(), UINT32_MAX);
  for (Symbol symbol = 1; symbol < ranks_.size(); ++symbol) {
    uint32_t& first = first_rank[traces.alphabet.ActionOf(symbol)];
    first = std::min(first, ranks_[symbol]);
  }
  for (Symbol symbol = 1; symbol < ranks_.size(); ++symbol) {
    action_of_rank_[ranks_[symbol]] = first_rank[traces.alphabet.ActionOf(symbol)];
  }
}

void PrefixTree::Update() {
  assert(ranks_.size() == traces_.alphabet.Size());
  constexpr size_t kTracesAtOnce = 1 << 14;
  while (traces_taken_ < traces_.Size()) {
    const size_t count = std::min(traces_.Size() - traces_taken_, kTracesAtOnce);
    std::vector<uint32_t> cursors(count + kernels::Grouper::kPadding);
    std::copy_n(&traces_.Starts()[traces_taken_], count, cursors.begin());
    traces_taken_ += count;
    traces_.WithSymbols(
        [&](const auto* symbols) { DescendInGroups(symbols, std::span(cursors).first(count)); });
    DescendOneByOne();
  }
}

// Near the root many traces take the same edge, which is then looked up once for all of them.
template <typename Letter>
void PrefixTree::DescendInGroups(const Letter* symbols, std::span<uint32_t> all_cursors) {
  const size_t few = std::max<size_t>(rare_count_, 4);
  kernels::Grouper grouper(traces_.alphabet.Size());
  std::vector<std::pair<uint32_t, std::span<uint32_t>>> groups{{0, all_cursors}};
  const kernels::StopFlag& stop = kernels::CurrentStopFlag();
  while (!groups.empty()) {
    kernels::ThrowIfStopped(stop);
    auto [node, cursors] = groups.back();
    groups.pop_back();
    for (const auto [symbol, size] : grouper.Group(symbols, cursors)) {
      const std::span<uint32_t> group = cursors.first(size);
      cursors = cursors.subspan(size);
      if (symbol == kEndOfTrace) continue;
      if (size <= few) {
        for (const uint32_t cursor : group) Descend({node, cursor - 1});
        continue;
      }
      TreeEdge& edge = EdgeFor(node, ranks_[symbol]);
      if (edge.count <= rare_count_) GiveNode(edge);
      edge.count += size;
      groups.emplace_back(edge.child, group);
    }
  }
}

// Each step down the tree is a cache miss. Many traces descend together, a level at a time, so that
// the misses overlap.
[[gnu::flatten]] void PrefixTree::DescendOneByOne() {
  constexpr size_t kLookAhead = 6;
  std::vector<Descent> level;
  while (!next_level_.empty()) {
    kernels::ThrowIfStopped();
    level.clear();
    std::swap(level, next_level_);
    for (size_t i = 0; i < level.size(); ++i) {
      const Descent& ahead = level[std::min(i + kLookAhead, level.size() - 1)];
      __builtin_prefetch(edges_.data() + nodes_[ahead.node].first_edge);
      Descend(level[i]);
    }
  }
}

// Each Learn asks for nearly the same prefixes, so a search resumes where the last one stopped.
PrefixTree::Prefix PrefixTree::Find(uint32_t end) {
  const auto [entry, is_new] = searches_.try_emplace(end);
  Search& search = entry->second;
  auto& [node, position] = search.reached;
  if (is_new) search.start = position = *std::prev(std::ranges::lower_bound(traces_.Starts(), end));
  for (; position < end; ++position) {
    const std::span<const TreeEdge> edges = View().EdgesOf(node);
    const TreeEdge& edge = edges[PlaceOf(ranks_[traces_.At(position)], edges)];
    if (edge.count <= rare_count_) return {search.start, std::nullopt};
    node = edge.child;
  }
  return {search.start, node};
}

void PrefixTree::Descend(Descent descent) {
  const Symbol symbol = traces_.At(descent.position);
  if (symbol == kEndOfTrace) return;
  TreeEdge& edge = EdgeFor(descent.node, ranks_[symbol]);
  if (edge.count < rare_count_) {
    waiting_.push_back({descent.position + 1, edge.child});
    edge.child = static_cast<uint32_t>(waiting_.size() - 1);
  } else {
    if (edge.count == rare_count_) GiveNode(edge);
    __builtin_prefetch(&nodes_[edge.child]);
    next_level_.push_back({edge.child, descent.position + 1});
  }
  ++edge.count;
}

void PrefixTree::GiveNode(TreeEdge& edge) {
  const auto node = static_cast<uint32_t>(nodes_.size());
  nodes_.emplace_back();
  for (uint32_t left = edge.count, link = edge.child; left > 0; --left) {
    const uint32_t position = waiting_[link].position;
    traces_.WithSymbols([&](const auto* symbols) { __builtin_prefetch(symbols + position); });
    next_level_.push_back({node, position});
    link = waiting_[link].next;
  }
  edge.child = node;
}

TreeEdge& PrefixTree::EdgeFor(uint32_t node, uint32_t rank) {
  auto& [first_edge, degree] = nodes_[node];
  const std::span<const TreeEdge> edges = View().EdgesOf(node);
  const size_t place = PlaceOf(rank, edges);
  if (place < degree && edges[place].symbol == rank) return edges_[first_edge + place];

  if (degree == 0 || std::has_single_bit(degree)) {
    const auto moved_to = static_cast<uint32_t>(edges_.size());
    edges_.resize(edges_.size() + std::max(1U, 2 * degree));
    std::copy_n(&edges_[first_edge], degree, &edges_[moved_to]);
    first_edge = moved_to;
  }
  TreeEdge* first = &edges_[first_edge];
  std::copy_backward(first + place, first + degree, first + degree + 1);
  ++degree;
  return first[place] = {rank, 0, 0};
}

}  // namespace shieldsmith
