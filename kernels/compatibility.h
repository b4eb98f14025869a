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
  uint32_t child;  // a node, unless the count is too small to tell anything
};

struct TreeNode {
  uint32_t first_edge = 0;
  uint32_t degree = 0;  // the edges are sorted by symbol
};

struct TreeView {
  const TreeNode* nodes;
  const TreeEdge* edges;
  const uint32_t* action_of_symbol;  // an action is known by its first symbol

  std::span<const TreeEdge> EdgesOf(uint32_t node) const {
    return {edges + nodes[node].first_edge, nodes[node].degree};
  }
};

// How far two frequencies, out of n1 and n2 samples, may lie apart.
class HoeffdingBound {
 public:
  explicit HoeffdingBound(double eps) : scale_(std::sqrt(0.5 * std::log(2 / eps))) {}

  double operator()(uint64_t n1, uint64_t n2) const { return (Margin(n1) + Margin(n2)) * scale_; }

  // Frequencies differ by 1 at most, and counts only fall along a path. So a node seen this often
  // or less is compatible with every node, and so is everything below it.
  uint32_t RareCount() const {
    uint32_t count = 0;
    while (Margin(count + 1) * scale_ >= 1) ++count;
    return count;
  }

 private:
  static double Margin(uint64_t n) {
    return n < kMargins.size() ? kMargins[n] : std::sqrt(1 / static_cast<double>(n));
  }

  static const std::array<double, 256> kMargins;  // nearly all counts are small

  double scale_;
};

// Holds the scratch space of a test, so each thread needs its own. The tree must not change.
class CompatibilityTest {
 public:
  CompatibilityTest(TreeView tree, HoeffdingBound bound)
      : tree_(tree), bound_(bound), rare_count_(bound.RareCount()) {}

  // Compares the two nodes and all pairs of children below them. The caller compares their labels.
  bool operator()(uint32_t red, uint32_t blue);

  // By all calls so far.
  uint64_t PairsCompared() const { return pairs_compared_; }

 private:
  using Edges = std::span<const TreeEdge>;

  struct Pair {
    Edges red;
    Edges blue;
    size_t parent;  // its place in `pending_`
  };

  // What followed one action at one node.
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

  // A difference makes all pairs above it incompatible. Some of those on long paths are kept, or
  // else the tests along a chain would walk to its end again and again.
  std::unordered_set<uint64_t> incompatible_;
};

}  // namespace shieldsmith::kernels
