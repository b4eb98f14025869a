// The merging ("folding") of IOAlergia, done on the traces themselves without a prefix tree.
//
// Every trace runs through the red states until it meets an edge that is still blue, and waits
// there. Once that edge is settled, its traces run on. So each step is taken once.
//
// The first trace to reach an edge decides which tree node is the blue one there. To get the node
// that an eager fold would attach, traces move in the order of that fold: depth first, and at each
// state in groups by their next symbol, in the order in which those symbols first appear.
//
// Folding takes most of the learner's time, and each Learn folds all traces again: one changed
// merge can alter all later ones, and new traces reorder the old. Walking in any order would need a
// record of where each waiting trace came from, which costs more than keeping the order.
#pragma once

#include <algorithm>
#include <array>
#include <cassert>
#include <cstdint>
#include <memory>
#include <span>
#include <type_traits>
#include <unordered_map>
#include <utility>
#include <vector>

#include "engine/automata/fold_order.h"
#include "engine/mdp/alphabet.h"
#include "kernels/grouping.h"

namespace shieldsmith {

// `Letter` is the type in which the traces store a symbol. A cursor is a position in the traces.
template <typename Letter>
class LazyFold {
 public:
  struct Edge {
    uint32_t source;
    Symbol symbol;
    uint32_t first_cursor;  // just after the symbol, in the first trace to arrive
    uint32_t target = 0;    // valid once Settle has been called for this edge
  };

  LazyFold(const Letter* symbols, uint32_t alphabet_size)
      : symbols_(symbols), alphabet_size_(alphabet_size), grouper_(alphabet_size) {}

  uint32_t AddState() {
    if constexpr (kIsDense) links_.resize(links_.size() + alphabet_size_);
    return state_count_++;
  }

  // Start and Settle move traces on, and append each new blue edge that they reach to Edges().
  void Start(uint32_t state, std::span<const uint32_t> cursors) {
    Queue queue;
    queue.Append(cursors);
    Fold(RowOf(state), std::move(queue));
  }
  void Settle(uint32_t edge, uint32_t target) {
    assert(target < state_count_ && links_[KeyOf(edges_[edge])].next < kUnseen);
    edges_[edge].target = target;
    links_[KeyOf(edges_[edge])].next = RowOf(target);
    Fold(RowOf(target), std::move(waiting_[edge]));
  }

  const std::vector<Edge>& Edges() const { return edges_; }
  uint32_t CountOf(const Edge& edge) { return links_[KeyOf(edge)].count; }

 private:
  static constexpr bool kIsDense = sizeof(Letter) == 1;
  static constexpr size_t kFewCursors = 8;

  // A link is a transition. Its key is RowOf(source state) + symbol.
  using Key = std::conditional_t<kIsDense, int32_t, int64_t>;
  static constexpr Key kUnseen = -1;

  struct Link {
    Key next = kUnseen;  // the target's row, or -2 - edge while that edge is blue
    uint32_t count = 0;
  };

  struct Group {
    Key key;  // the link that these cursors have just taken
    std::span<uint32_t> cursors;
  };

  // The blue link at which a trace came to wait, and its cursor. The key is kUnseen if it ended.
  struct Stop {
    Key key;
    uint32_t cursor;
  };

  struct Walk {
    const Letter* symbol;
    int64_t row;
    Stop* stop;
  };

  // The cursors that wait at one blue edge, with the padding behind them that Grouper needs.
  class Queue {
   public:
    void Append(std::span<const uint32_t> cursors) {
      Reserve(cursors.size());
      std::ranges::copy(cursors, &cells_[std::exchange(size_, size_ + cursors.size())]);
    }
    void Append(uint32_t cursor) {
      Reserve(1);
      cells_[size_++] = cursor;
    }
    std::span<uint32_t> Cursors() { return {cells_.get(), size_}; }

   private:
    void Reserve(size_t more) {
      if (size_ + more + kernels::Grouper::kPadding <= capacity_) return;
      capacity_ = 2 * (size_ + more + kernels::Grouper::kPadding);
      auto larger = std::make_unique_for_overwrite<uint32_t[]>(capacity_);  // NOLINT(*-c-arrays)
      std::copy_n(cells_.get(), size_, larger.get());
      cells_ = std::move(larger);
    }

    std::unique_ptr<uint32_t[]> cells_;  // NOLINT(*-c-arrays)
    size_t size_ = 0;
    size_t capacity_ = 0;
  };

  Key RowOf(uint32_t state) const {
    return static_cast<Key>(state) * static_cast<Key>(alphabet_size_);
  }
  Key KeyOf(const Edge& edge) const { return RowOf(edge.source) + static_cast<Key>(edge.symbol); }

  void Fold(Key row, Queue queue) {
    Advance(row, queue.Cursors());
    while (!groups_.empty()) {
      const Group group = groups_.back();
      groups_.pop_back();
      Link& link = links_[group.key];
      link.count += static_cast<uint32_t>(group.cursors.size());
      if (link.next >= 0) {
        Advance(link.next, group.cursors);
      } else {
        QueueAt(group.key, group.cursors.front()).Append(group.cursors);
      }
    }
  }

  // Advances the cursors by one symbol, and pushes them in groups by that symbol, the first on top.
  void Advance(Key row, std::span<uint32_t> cursors) {
    if (cursors.size() <= kFewCursors && SortAsFolded(symbols_, cursors)) {
      return AdvanceOneByOne(row, cursors);
    }
    std::span<const kernels::SymbolGroup> groups = grouper_.Group(symbols_, cursors);
    for (; !groups.empty(); groups = groups.first(groups.size() - 1)) {
      const auto [symbol, size] = groups.back();
      if (symbol != kEndOfTrace) {
        groups_.push_back({row + static_cast<Key>(symbol), cursors.last(size)});
      }
      cursors = cursors.first(cursors.size() - size);
    }
  }

  // Grouping does not pay for a few cursors, so each walks alone to its end or to a blue edge.
  void AdvanceOneByOne(Key row, std::span<const uint32_t> cursors) {
    if (cursors.empty()) return;
    WalkAll(row, cursors);
    for (const Stop& stop : std::span(stops_).first(cursors.size())) {
      if (stop.key != kUnseen) QueueAt(stop.key, stop.cursor).Append(stop.cursor);
    }
  }

  // Walks two traces at a time, so that the memory latency of one overlaps with that of the other.
  [[gnu::noinline]] void WalkAll(Key row, std::span<const uint32_t> cursors) {
    const auto start = [&](size_t i) {
      stops_[i].key = kUnseen;
      return Walk{symbols_ + cursors[i], row, &stops_[i]};
    };
    Walk first = start(0);
    for (size_t i = 1; i < cursors.size(); ++i) {
      Walk second = start(i);
      while (StepOn(second)) {
        if (StepOn(first)) continue;
        first = second;
        break;
      }
    }
    while (StepOn(first)) continue;
  }

  // Takes one step, and returns whether the walk goes on. The end of the trace is tested before the
  // link is loaded, so that the processor resolves that branch early.
  [[gnu::always_inline]] bool StepOn(Walk& walk) {
    const Letter letter = *walk.symbol++;
    if (letter == kEndOfTrace) [[unlikely]] {
      return false;
    }
    const int64_t key = walk.row + letter;
    walk.row = NextRow(walk.row, letter);
    ++links_[key].count;
    if (walk.row >= 0) [[likely]] {
      return true;
    }
    *walk.stop = {static_cast<Key>(key), static_cast<uint32_t>(walk.symbol - symbols_)};
    return false;
  }

  // Each step depends on the last one's row. Adding the letter first leaves one load in that chain.
  int64_t NextRow(int64_t row, Letter letter) {
    if constexpr (kIsDense) {
      const Link* column = links_.data() + letter;
      asm("" : "+r"(column));  // stops the compiler from adding the row to the letter first
      return column[row].next;
    } else {
      return links_[row + letter].next;
    }
  }

  Queue& QueueAt(Key key, uint32_t cursor) {
    Link& link = links_[key];
    if (link.next == kUnseen) {
      link.next = -2 - static_cast<Key>(edges_.size());
      edges_.push_back({static_cast<uint32_t>(key / alphabet_size_),
                        static_cast<Symbol>(key % alphabet_size_), cursor});
      waiting_.emplace_back();
    }
    return waiting_[-2 - link.next];
  }

  const Letter* symbols_;
  uint32_t alphabet_size_;
  uint32_t state_count_ = 0;
  std::conditional_t<kIsDense, std::vector<Link>, std::unordered_map<size_t, Link>> links_;
  std::vector<Edge> edges_;
  std::vector<Queue> waiting_;  // per edge

  kernels::Grouper grouper_;
  std::vector<Group> groups_;
  std::array<Stop, kFewCursors> stops_{};
};

}  // namespace shieldsmith
