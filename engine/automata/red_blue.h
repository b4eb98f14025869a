// The decisions of IOAlergia: which blue node comes next, and which red node takes it in.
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
    uint32_t red;   // and so are red ones, from the root at 0
    bool is_promotion;
  };

  RedBlue(const Traces& traces, PrefixTree& tree, const AlergiaOptions& options);
  RedBlue(const RedBlue&) = delete;
  RedBlue& operator=(const RedBlue&) = delete;

  // Adds the node of the trace prefix that ends just before `position`.
  void AddBlue(uint32_t position);
  size_t BlueCount() const { return nodes_.size() - 1; }

  // Settles the least blue node, if one is left.
  std::optional<Decision> Decide();

  // The red numbers in the order of their prefixes.
  std::vector<uint32_t> SortedReds() const;
  uint32_t ObservationOfRed(uint32_t red) const { return nodes_[reds_[red]].observation; }
  const AlergiaCounts& Counts() const { return counts_; }

 private:
  static constexpr uint32_t kNone = UINT32_MAX;

  struct Node {
    uint32_t start = 0;  // of its prefix in the traces
    uint32_t length = 0;
    uint32_t observation = 0;
    std::optional<uint32_t> tree_node;  // none if it is too rare to differ from any node
    uint32_t red = kNone;               // its number, once it is red
    uint32_t match = kNone;             // the first compatible node among those tried
    uint32_t reds_tried = 0;            // it was held against all reds with a lower number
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
  std::vector<std::vector<uint32_t>> reds_by_label_;  // sorted
  std::set<uint32_t, PrefixOrder> blues_{precedes_};
  AlergiaCounts counts_;
};

}  // namespace shieldsmith
