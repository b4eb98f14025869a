#include "engine/automata/eager_alergia.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <unordered_map>

#include "engine/automata/counted_model.h"
#include "kernels/compatibility.h"
#include "kernels/stop.h"

namespace shieldsmith {
namespace {

// A node of the full prefix tree. The root, node 0, is nobody's child, so 0 also means "none".
struct FullNode {
  Symbol symbol = kEndOfTrace;  // of the edge that leads here
  uint32_t count = 0;           // how many traces took the edge that leads here
  uint32_t first_child = 0;
  uint32_t next_sibling = 0;  // siblings are listed oldest first
};
using FullTree = std::vector<FullNode>;

// The link that holds `parent`'s child for `symbol`, or else the empty link at the end of the list.
template <typename Tree>
auto& ChildLink(Tree& tree, uint32_t parent, Symbol symbol) {
  auto* link = &tree[parent].first_child;
  while (*link != 0 && tree[*link].symbol != symbol) link = &tree[*link].next_sibling;
  return *link;
}

// One run of the red-blue algorithm on a copy of the tree. Red nodes are final states, and blue
// ones their undecided children. A merged node remains as an edge, which leads to `merged_into_`.
class EagerPass {
 public:
  EagerPass(const Traces& traces, const FullTree& original, const std::vector<uint32_t>& parents,
            const AlergiaOptions& options)
      : traces_(traces),
        original_(original),
        parents_(parents),
        tree_(original),
        colour_(original.size()),
        ranks_(traces.alphabet.Ranks()),
        bound_(options.eps),
        is_2022_(options.variant == AlergiaVariant::k2022) {}

  LearnedModel Run() {
    counts_.tree_nodes = original_.size();
    Promote({{}, 0});
    while (!blue_.empty()) {
      kernels::ThrowIfStopped();
      Prefixed blue = std::move(blue_.extract(blue_.begin()).value());
      const auto red = std::ranges::find_if(
          red_, [&](const Prefixed& other) { return Compatible(other.node, blue.node); });
      if (red == red_.end()) {
        Promote(std::move(blue));
      } else {
        Merge(red->node, blue.node);
      }
    }
    CountedModel counted = Counted();
    return {Normalise(counted, traces_, ranks_), counts_, std::move(counted)};
  }

 private:
  enum class Colour : uint8_t { kWhite, kRed, kMerged };

  struct Prefixed {
    std::vector<uint32_t> prefix;
    uint32_t node;

    bool operator<(const Prefixed& other) const {
      return prefix.size() != other.prefix.size() ? prefix.size() < other.prefix.size()
                                                  : prefix < other.prefix;
    }
  };

  uint32_t ObservationAt(uint32_t node) const {
    return node == 0 ? traces_.initial_observation
                     : traces_.alphabet.ObservationOf(original_[node].symbol);
  }

  uint32_t TargetOf(uint32_t edge) const {
    return colour_[edge] == Colour::kMerged ? merged_into_.at(edge) : edge;
  }

  void MakeBlue(uint32_t node) {
    Prefixed blue{{}, node};
    for (; node != 0; node = parents_[node]) blue.prefix.push_back(ranks_[original_[node].symbol]);
    std::ranges::reverse(blue.prefix);
    blue_.insert(std::move(blue));
  }

  void Promote(Prefixed blue) {
    colour_[blue.node] = Colour::kRed;
    for (uint32_t c = tree_[blue.node].first_child; c != 0; c = tree_[c].next_sibling) MakeBlue(c);
    const auto place = std::ranges::partition_point(red_, [&](const Prefixed& red) {
      return is_2022_ ? red.prefix.size() < blue.prefix.size() : red < blue;
    });
    red_.insert(place, std::move(blue));
  }

  // How often the action of `symbol` was taken at `node`. The 2022 variant counts all actions.
  uint64_t SampleSize(uint32_t node, Symbol symbol) const {
    uint64_t size = 0;
    for (uint32_t c = original_[node].first_child; c != 0; c = original_[c].next_sibling) {
      if (is_2022_ ||
          traces_.alphabet.ActionOf(original_[c].symbol) == traces_.alphabet.ActionOf(symbol)) {
        size += original_[c].count;
      }
    }
    return size;
  }

  // Whether a symbol seen at `a` is significantly more or less frequent at `b`.
  bool HasOutlier(uint32_t a, uint32_t b) const {
    for (uint32_t c = original_[a].first_child; c != 0; c = original_[c].next_sibling) {
      const Symbol symbol = original_[c].symbol;
      const uint64_t n1 = SampleSize(a, symbol);
      const uint64_t n2 = SampleSize(b, symbol);
      if (n2 == 0) continue;
      const double f1 = original_[c].count;
      const double f2 = original_[ChildLink(original_, b, symbol)].count;  // 0 if no child
      if (std::abs(f1 / static_cast<double>(n1) - f2 / static_cast<double>(n2)) > bound_(n1, n2)) {
        return true;
      }
    }
    return false;
  }

  bool Compatible(uint32_t red, uint32_t blue) {
    if (traces_.Type() != ModelType::kMealy && ObservationAt(red) != ObservationAt(blue)) {
      return false;
    }
    ++counts_.tests;
    std::vector<std::pair<uint32_t, uint32_t>> pairs{{red, blue}};
    for (size_t next = 0; next < pairs.size(); ++next) {
      const auto [a, b] = pairs[next];
      if (HasOutlier(a, b) || HasOutlier(b, a)) return false;
      for (uint32_t c = original_[a].first_child; c != 0; c = original_[c].next_sibling) {
        const uint32_t twin = ChildLink(original_, b, original_[c].symbol);
        // Only the 2022 variant prunes rare subtrees. The plain one tests all, as the reference.
        if (twin == 0 || (is_2022_ && bound_(original_[c].count, original_[twin].count) >= 1)) {
          continue;
        }
        pairs.emplace_back(c, twin);
      }
    }
    return true;
  }

  void Merge(uint32_t red, uint32_t blue) {
    ++counts_.merges;
    colour_[blue] = Colour::kMerged;
    merged_into_[blue] = red;

    // Folds the subtree depth first. A stack entry is a target and the next child to fold in.
    const FullTree& followed = is_2022_ ? original_ : tree_;
    std::vector<std::pair<uint32_t, uint32_t>> stack{{red, followed[blue].first_child}};
    while (!stack.empty()) {
      auto [into, child] = stack.back();
      stack.pop_back();
      while (child != 0) {
        const uint32_t sibling = followed[child].next_sibling;
        uint32_t& link = ChildLink(tree_, into, tree_[child].symbol);
        if (link == 0) {
          Attach(into, link, child);
          child = sibling;
          continue;
        }
        tree_[link].count += tree_[child].count;
        if (sibling != 0) stack.emplace_back(into, sibling);
        into = TargetOf(link);
        child = followed[child].first_child;
      }
    }
  }

  void Attach(uint32_t parent, uint32_t& link, uint32_t child) {
    link = child;
    tree_[child].next_sibling = 0;
    if (is_2022_) tree_[child].count = original_[child].count;
    if (colour_[parent] == Colour::kRed) MakeBlue(child);
  }

  CountedModel Counted() const {
    CountedModel counted;
    std::map<uint32_t, uint32_t> state_of;
    for (const Prefixed& red : red_) {
      state_of.emplace(red.node, state_of.size());
      counted.state_observations.push_back(ObservationAt(red.node));
    }
    for (const auto& [node, state] : state_of) {
      for (uint32_t c = tree_[node].first_child; c != 0; c = tree_[c].next_sibling) {
        counted.edges.push_back({state, tree_[c].symbol, state_of.at(TargetOf(c)), tree_[c].count});
      }
    }
    return counted;
  }

  const Traces& traces_;
  const FullTree& original_;
  const std::vector<uint32_t>& parents_;
  FullTree tree_;
  std::vector<Colour> colour_;
  std::unordered_map<uint32_t, uint32_t> merged_into_;
  const std::vector<uint32_t> ranks_;
  const kernels::HoeffdingBound bound_;
  const bool is_2022_;
  std::vector<Prefixed> red_;
  std::set<Prefixed> blue_;
  AlergiaCounts counts_;
};

class EagerAlergia final : public Learner {
 public:
  EagerAlergia(const Traces& traces, const AlergiaOptions& options)
      : traces_(traces), options_(options) {}

  LearnedModel Learn() override {
    for (; traces_taken_ < traces_.Size(); ++traces_taken_) Insert(traces_.Starts()[traces_taken_]);
    return EagerPass(traces_, tree_, parents_, options_).Run();
  }

 private:
  void Insert(uint32_t position) {
    for (uint32_t node = 0; traces_.At(position) != kEndOfTrace; ++position) {
      uint32_t& link = ChildLink(tree_, node, traces_.At(position));
      if (link == 0) link = static_cast<uint32_t>(tree_.size());
      const uint32_t child = link;
      if (child == tree_.size()) {
        tree_.push_back({.symbol = traces_.At(position)});
        parents_.push_back(node);
      }
      ++tree_[child].count;
      node = child;
    }
  }

  const Traces& traces_;
  AlergiaOptions options_;
  size_t traces_taken_ = 0;
  FullTree tree_ = FullTree(1);
  std::vector<uint32_t> parents_{0};
};

}  // namespace

std::unique_ptr<Learner> MakeEagerAlergia(const Traces& traces, const AlergiaOptions& options) {
  return std::make_unique<EagerAlergia>(traces, options);
}

}  // namespace shieldsmith
