#include "engine/automata/red_blue.h"

#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>

#include <algorithm>
#include <numeric>

namespace shieldsmith {
namespace {

// Threads pay off once a blue node has this many red ones to be tested against.
constexpr size_t kCandidatesWorthThreads = 32;
constexpr size_t kBluesTestedAhead = 256;

}  // namespace

RedBlue::RedBlue(const Traces& traces, PrefixTree& tree, const AlergiaOptions& options)
    : traces_(traces),
      tree_(tree),
      parallel_(options.parallel_tests && tbb::this_task_arena::max_concurrency() > 1),
      test_(tree.View(), kernels::HoeffdingBound(options.eps)),
      reds_by_label_(std::max(1U, traces.alphabet.observations.Size())) {
  counts_.tree_nodes = tree.NodeCount();
  nodes_.push_back({.observation = traces.initial_observation, .tree_node = 0});
  Promote(0);
}

bool RedBlue::PrefixOrder::operator()(uint32_t a, uint32_t b) const {
  const Node& first = owner->nodes_[a];
  const Node& second = owner->nodes_[b];
  if (first.length != second.length) return first.length < second.length;
  return owner->traces_.WithSymbols([&](const auto* symbols) {
    const auto* end = symbols + first.start + first.length;
    const auto [x, y] = std::mismatch(symbols + first.start, end, symbols + second.start);
    return x != end && owner->tree_.Ranks()[*x] < owner->tree_.Ranks()[*y];
  });
}

void RedBlue::AddBlue(uint32_t position) {
  const auto [start, tree_node] = tree_.Find(position);
  nodes_.push_back({.start = start,
                    .length = position - start,
                    .observation = traces_.alphabet.ObservationOf(traces_.At(position - 1)),
                    .tree_node = tree_node});
  blues_.insert(static_cast<uint32_t>(nodes_.size() - 1));
}

std::optional<RedBlue::Decision> RedBlue::Decide() {
  if (blues_.empty()) return std::nullopt;
  const uint32_t index = *blues_.begin();
  Node& blue = nodes_[index];
  const std::vector<uint32_t>& candidates = CandidatesFor(blue);
  if (parallel_ && blue.tree_node && blue.reds_tried == 0 &&
      candidates.size() >= kCandidatesWorthThreads) {
    FindMatchesAhead();
  }
  FindMatch(blue, test_);
  blues_.erase(blues_.begin());

  if (blue.match == kNone) {
    counts_.tests += candidates.size();
    Promote(index);
    return Decision{.blue = index - 1, .red = blue.red, .is_promotion = true};
  }
  counts_.tests += std::ranges::find(candidates, blue.match) - candidates.begin() + 1;
  ++counts_.merges;
  return Decision{.blue = index - 1, .red = nodes_[blue.match].red, .is_promotion = false};
}

std::vector<uint32_t> RedBlue::SortedReds() const {
  std::vector<uint32_t> sorted(reds_.size());
  std::iota(sorted.begin(), sorted.end(), 0);
  std::ranges::sort(sorted, precedes_, [&](uint32_t red) { return reds_[red]; });
  return sorted;
}

std::vector<uint32_t>& RedBlue::CandidatesFor(const Node& node) {
  return reds_by_label_[traces_.Type() == ModelType::kMealy ? 0 : node.observation];
}

// Finds the first red node compatible with `blue`. Reds that an earlier call tested are skipped.
void RedBlue::FindMatch(Node& blue, kernels::CompatibilityTest& test) {
  if (blue.reds_tried == reds_.size()) return;
  for (const uint32_t index : CandidatesFor(blue)) {
    if (index == blue.match) break;
    const Node& red = nodes_[index];
    if (red.red < blue.reds_tried) continue;
    if (!red.tree_node || !blue.tree_node || test(*red.tree_node, *blue.tree_node)) {
      blue.match = index;
      break;
    }
  }
  blue.reds_tried = static_cast<uint32_t>(reds_.size());
}

// Tests the next blue nodes in parallel, ahead of their turn. A test reads only the original tree,
// so its result stays valid whatever is merged in the meantime.
void RedBlue::FindMatchesAhead() {
  std::vector<uint32_t> ahead;
  for (auto blue = blues_.begin(); blue != blues_.end() && ahead.size() < kBluesTestedAhead;
       ++blue) {
    ahead.push_back(*blue);
  }
  tbb::this_task_arena::isolate([&] {
    tbb::parallel_for(tbb::blocked_range<size_t>(0, ahead.size()), [&](const auto& range) {
      kernels::CompatibilityTest& test = tests_of_threads_.local();
      for (size_t i = range.begin(); i != range.end(); ++i) FindMatch(nodes_[ahead[i]], test);
    });
  });
}

void RedBlue::Promote(uint32_t node) {
  nodes_[node].red = static_cast<uint32_t>(reds_.size());
  reds_.push_back(node);
  std::vector<uint32_t>& candidates = CandidatesFor(nodes_[node]);
  candidates.insert(std::ranges::upper_bound(candidates, node, precedes_), node);
}

}  // namespace shieldsmith
