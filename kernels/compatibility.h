// IOAlergia's test of whether two nodes of a prefix tree may be the same state.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <unordered_set>
#include <vector>

namespace shieldsmith::kernels {

struct TreeEdge {
  uint32_t symbol;  // numbered so that the symbols of one action are consecutive
  uint32_t count;
  uint32_t child;  // the node below; in a rare edge, the head of PrefixTree's waiting list
};

struct TreeNode {
  uint32_t first_edge = 0;
  uint32_t degree = 0;  // the edges are sorted by symbol
};

struct TreeView {
  const TreeNode* nodes;
  const TreeEdge* edges;
  const uint32_t* action_of_symbol;  // identifies each action by its first symbol

  std::span<const TreeEdge> EdgesOf(uint32_t node) const {
    return {edges + nodes[node].first_edge, nodes[node].degree};
  }
};

// Hoeffding's bound on the gap between two frequencies of one event, from n1 and n2 samples.
class HoeffdingBound {
 public:
  explicit HoeffdingBound(double eps) : scale_(std::sqrt(0.5 * std::log(2 / eps))) {}

  double operator()(uint64_t n1, uint64_t n2) const { return (Margin(n1) + Margin(n2)) * scale_; }

  // The greatest count at which the bound is still 1 or more. Frequencies differ by 1 at most, so a
  // node seen this rarely is compatible with every node, and so is its subtree.
  uint32_t RareCount() const {
    uint32_t count = 0;
    while (Margin(count + 1) * scale_ >= 1) ++count;
    return count;
  }

 private:
  static double Margin(uint64_t n) {
    return n < kMargins.size() ? kMargins[n] : std::sqrt(1 / static_cast<double>(n));
  }

  static const std::array<double, 256> kMargins;  // 1/sqrt(n), cached as most counts are small

  double scale_;
};

// IOAlergia's test on a tree that must not change. Each thread needs its own, for scratch space.
class CompatibilityTest {
 public:
  CompatibilityTest(TreeView tree, HoeffdingBound bound)
      : tree_(tree), bound_(bound), rare_count_(bound.RareCount()) {}

  // Compares the two nodes and all pairs of children below them. The caller compares their labels.
  bool operator()(uint32_t red, uint32_t blue);

  // How many pairs of nodes all calls so far have compared: a measure of the work done.
  uint64_t PairsCompared() const { return pairs_compared_; }

 private:
  using Edges = std::span<const TreeEdge>;

  struct Pair {
    Edges red;
    Edges blue;
    size_t parent;  // the index in `pending_` of the pair above
  };

  // The outcomes that followed one action at one node, and their total count.
  struct Sample {
    Edges edges;
    uint64_t size;

    double ShareOf(uint32_t count) const { return count / static_cast<double>(size); }
  };

  bool CompareNodes(size_t pair);
  std::optional<uint64_t> MemoKeyOf(const Pair& pair) const;
  void RememberPathTo(size_t pair);

  Sample TakeAction(uint32_t action, Edges& edges) const;
  bool CompareSamples(Sample red, Sample blue, size_t pair);

  TreeView tree_;
  HoeffdingBound bound_;
  uint32_t rare_count_;
  std::vector<Pair> pending_;
  uint64_t pairs_compared_ = 0;

  // Pairs known to be incompatible. A failure deep in the tree fails all pairs above it, and
  // without this memo the tests along a long chain would each walk to its end.
  std::unordered_set<uint64_t> incompatible_;
};

}  // namespace shieldsmith::kernels
