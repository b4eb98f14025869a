#include "engine/automata/prefix_tree.h"

#include <algorithm>
#include <bit>

namespace shieldsmith {
namespace {

using kernels::TreeEdge;

// A binary search without branches, as they could not be predicted.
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
    : traces_(traces), ranks_(traces.alphabet.Ranks()), action_of_rank_(ranks_.size()) {
  // An action is known by the rank of its first symbol, which keeps actions in order too.
  std::vector<uint32_t> first_rank(traces.alphabet.actions.Size(), UINT32_MAX);
  for (Symbol symbol = 1; symbol < ranks_.size(); ++symbol) {
    uint32_t& first = first_rank[traces.alphabet.ActionOf(symbol)];
    first = std::min(first, ranks_[symbol]);
  }
  for (Symbol symbol = 1; symbol < ranks_.size(); ++symbol) {
    action_of_rank_[ranks_[symbol]] = first_rank[traces.alphabet.ActionOf(symbol)];
  }
  while (bound.IsTooRareToDiffer(rare_count_ + 1)) ++rare_count_;
}

void PrefixTree::Update() {
  for (; traces_taken_ < traces_.Size(); ++traces_taken_) {
    to_descend_.emplace_back(0, traces_.Starts()[traces_taken_]);
    while (!to_descend_.empty()) {
      const auto [node, position] = to_descend_.back();
      to_descend_.pop_back();
      Descend(node, position);
    }
  }
}

std::optional<uint32_t> PrefixTree::Find(uint32_t start, uint32_t end) const {
  uint32_t node = 0;
  for (uint32_t position = start; position < end; ++position) {
    const std::span<const TreeEdge> edges = View().EdgesOf(node);
    const TreeEdge& edge = edges[PlaceOf(ranks_[traces_.At(position)], edges)];
    if (edge.count <= rare_count_) return std::nullopt;
    node = edge.child;
  }
  return node;
}

void PrefixTree::Descend(uint32_t node, uint32_t position) {
  for (Symbol symbol = 0; (symbol = traces_.At(position++)) != kEndOfTrace;) {
    TreeEdge& edge = EdgeFor(node, ranks_[symbol]);
    if (edge.count < rare_count_) {
      waiting_.push_back({position, edge.child});
      edge.child = static_cast<uint32_t>(waiting_.size() - 1);
      ++edge.count;
      return;
    }
    if (edge.count == rare_count_) GiveNode(edge);
    ++edge.count;
    node = edge.child;
  }
}

void PrefixTree::GiveNode(TreeEdge& edge) {
  const auto node = static_cast<uint32_t>(nodes_.size());
  nodes_.emplace_back();
  for (uint32_t left = edge.count, link = edge.child; left > 0; --left) {
    to_descend_.emplace_back(node, waiting_[link].position);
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
