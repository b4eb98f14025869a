// The decisions of IOAlergia. Red nodes are the model's states so far, and blue nodes are their
// undecided children. Each blue node merges into the first compatible red one, or becomes red.
#pragma once

#include <tbb/enumerable_thread_specific.h>

#include <cstdint>
#include <optional>
#include <set>
#include <vector>

#include "engine/automata/learner.h"
#include "engine/automata/prefix_tree.h"

namespace shieldsmith {

class RedBlue {
 public:
  struct Decision {
    uint32_t blue;  // blue nodes are numbered as they are added
    uint32_t red;   // the red node that it merges into or becomes; the root is red 0
    bool is_promotion;
  };

  RedBlue(const Traces& traces, PrefixTree& tree, const AlergiaOptions& options);
  RedBlue(const RedBlue&) = delete;
  RedBlue& operator=(const RedBlue&) = delete;

  // Adds a blue node for the trace prefix that ends just before `position`.
  void AddBlue(uint32_t position);
  size_t BlueCount() const { return nodes_.size() - 1; }

  // Merges or promotes the blue node with the shortest, then alphabetically first, prefix, if any.
  std::optional<Decision> Decide();

  // The numbers of the red nodes, sorted by their prefixes.
  std::vector<uint32_t> SortedReds() const;
  uint32_t ObservationOfRed(uint32_t red) const { return nodes_[reds_[red]].observation; }
  const AlergiaCounts& Counts() const { return counts_; }

 private:
  static constexpr uint32_t kNone = UINT32_MAX;

  struct Node {
    uint32_t start = 0;  // where the node's prefix starts in the traces
    uint32_t length = 0;
    uint32_t observation = 0;
    std::optional<uint32_t> tree_node;  // empty if too rare to fail any test
    uint32_t red = kNone;               // the node's number among the reds, once promoted
    uint32_t match = kNone;             // the first compatible red node found so far
    uint32_t reds_tried = 0;            // reds numbered below this have been tested
  };

  struct PrefixOrder {
    const RedBlue* owner;
    bool operator()(uint32_t a, uint32_t b) const;
  };

  std::vector<uint32_t>& CandidatesFor(const Node& node);
  void FindMatch(Node& blue, kernels::CompatibilityTest& test);
  void FindMatchesAhead();
  void Promote(uint32_t node);

  const Traces& traces_;
  PrefixTree& tree_;
  const bool parallel_;
  kernels::CompatibilityTest test_;
  tbb::enumerable_thread_specific<kernels::CompatibilityTest> tests_of_threads_{test_};
  const PrefixOrder precedes_{this};

  std::vector<Node> nodes_;  // the root, then every node that was ever blue
  std::vector<uint32_t> reds_;
  std::vector<std::vector<uint32_t>> reds_by_label_;  // each list is sorted by prefix
  std::set<uint32_t, PrefixOrder> blues_{precedes_};
  AlergiaCounts counts_;
};

}  // namespace shieldsmith
