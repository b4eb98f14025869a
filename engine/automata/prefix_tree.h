#pragma once

#include <cstdint>
#include <optional>
#include <unordered_map>
#include <vector>

#include "engine/mdp/traces.h"
#include "kernels/compatibility.h"

namespace shieldsmith {

// A prefix tree pruned to the nodes that are frequent enough to fail a compatibility test. A rarer
// prefix has no node: its traces wait at the edge above it until more of them come.
class PrefixTree {
 public:
  // `traces` must outlive the tree, and its alphabet must not grow.
  PrefixTree(const Traces& traces, kernels::HoeffdingBound bound);

  // Takes in the traces added since the last call.
  void Update();

  struct Prefix {
    uint32_t start;  // the position where the prefix's trace starts
    std::optional<uint32_t> node;
  };

  // Finds the prefix of a trace that ends just before the position `end`. A rare one has no node.
  Prefix Find(uint32_t end);

  kernels::TreeView View() const { return {nodes_.data(), edges_.data(), action_of_rank_.data()}; }
  size_t NodeCount() const { return nodes_.size(); }
  const std::vector<uint32_t>& Ranks() const { return ranks_; }

 private:
  struct Waiting {
    uint32_t position;
    uint32_t next;
  };

  struct Descent {
    uint32_t node;
    uint32_t position;
  };

  struct Search {
    uint32_t start;
    Descent reached;
  };

  template <typename Letter>
  void DescendInGroups(const Letter* symbols, std::span<uint32_t> all_cursors);
  void DescendOneByOne();
  void Descend(Descent descent);
  kernels::TreeEdge& EdgeFor(uint32_t node, uint32_t rank);
  void GiveNode(kernels::TreeEdge& edge);

  const Traces& traces_;
  std::vector<uint32_t> ranks_;
  std::vector<uint32_t> action_of_rank_;
  uint32_t rare_count_;  // an edge gets a node once its count exceeds this
  size_t traces_taken_ = 0;

  std::vector<kernels::TreeNode> nodes_{1};
  std::vector<kernels::TreeEdge> edges_;  // a node has room for 2^k edges, and moves when full
  std::vector<Waiting> waiting_;          // lists of the traces at rare edges, headed by `child`
  std::vector<Descent> next_level_;
  std::unordered_map<uint32_t, Search> searches_;  // cached results of Find, by `end`
};

}  // namespace shieldsmith
