// The memories that need no learning.
#include "engine/memory/memory.h"

#include <fmt/format.h>

#include <map>

#include "engine/spec/monitor.h"

namespace shieldsmith {
namespace {

// Numbers pairs of numbers from 0, which stands for (0, 0).
class PairNumbers {
 public:
  using Pair = std::pair<uint32_t, uint32_t>;

  PairNumbers() { NumberOf({0, 0}); }

  uint32_t NumberOf(Pair pair) {
    const uint64_t hash = uint64_t{pair.first} << 32 | pair.second;
    const uint32_t known = numbers_.Find(hash, [&](uint32_t id) { return pairs_[id] == pair; });
    if (known != IdTable::kNone) return known;
    numbers_.Insert(hash, static_cast<uint32_t>(pairs_.size()));
    pairs_.push_back(pair);
    return static_cast<uint32_t>(pairs_.size() - 1);
  }
  Pair operator[](uint32_t number) const { return pairs_[number]; }

 private:
  std::vector<Pair> pairs_;
  IdTable numbers_;
};

class Nothing final : public Memory {
 public:
  uint32_t Next(uint32_t /*content*/, uint32_t /*percept*/) override { return kEmpty; }
  std::string Describe(uint32_t /*content*/) const override { return ""; }
  std::string Kind() const override { return "none"; }
};

// A content is a list of percepts: the content before the last one, and that percept plus 1.
class Window final : public Memory {
 public:
  Window(const History& history, uint32_t steps) : history_(history), steps_(steps) {}

  uint32_t Next(uint32_t content, uint32_t percept) override {
    std::vector<uint32_t> kept{percept + 1};
    for (; content != kEmpty && kept.size() < steps_; content = lists_[content].first) {
      kept.push_back(lists_[content].second);
    }
    content = kEmpty;
    for (; !kept.empty(); kept.pop_back()) content = lists_.NumberOf({content, kept.back()});
    return content;
  }

  std::string Describe(uint32_t content) const override {
    std::string text;
    for (; content != kEmpty; content = lists_[content].first) {
      const Percept& step = history_[lists_[content].second - 1];
      const std::string move =
          step.action == Perceived::kStart ? "start" : history_.Actions()[step.action];
      text.insert(0, fmt::format("{}: {}{}", move, history_.DescribeOutcome(step),
                                 text.empty() ? "" : "\n"));
    }
    return text;
  }
  std::string Kind() const override { return fmt::format("window of {}", steps_); }

 private:
  const History& history_;
  uint32_t steps_;
  PairNumbers lists_;
};

class SpecState final : public Memory {
 public:
  SpecState(const History& history, const Formula& spec) : history_(history), monitor_(spec) {}

  uint32_t Next(uint32_t content, uint32_t percept) override {
    while (labels_ < history_.Labels().Size()) monitor_.AddLabel(history_.Labels()[labels_++]);
    return monitor_.MemoryOf(monitor_.Next(content, history_[percept].label));
  }
  std::string Describe(uint32_t content) const override {
    return fmt::format("monitor {}", content);
  }
  std::string Kind() const override { return "monitor"; }

 private:
  const History& history_;
  Monitor monitor_;
  uint32_t labels_ = 0;
};

class Both final : public Memory {
 public:
  Both(MemoryPointer first, MemoryPointer second)
      : first_(std::move(first)), second_(std::move(second)) {}

  uint32_t Next(uint32_t content, uint32_t percept) override {
    const auto [first, second] = pairs_[content];
    const uint32_t next = first_->Next(first, percept);
    return pairs_.NumberOf({next, second_->Next(second, percept)});
  }
  std::string Describe(uint32_t content) const override {
    return first_->Describe(pairs_[content].first) + "\n" +
           second_->Describe(pairs_[content].second);
  }
  std::string Kind() const override { return first_->Kind() + " and " + second_->Kind(); }

 private:
  MemoryPointer first_;
  MemoryPointer second_;
  PairNumbers pairs_;
};

}  // namespace

MemoryPointer NoMemory() {
  static const MemoryPointer kNothing = std::make_shared<Nothing>();
  return kNothing;
}

MemoryPointer WindowMemory(const History& history, uint32_t steps) {
  return std::make_shared<Window>(history, steps);
}

MemoryPointer MonitorMemory(const History& history, const Formula& spec) {
  return Monitor(spec).IsInvariant() ? NoMemory() : std::make_shared<SpecState>(history, spec);
}

MemoryPointer BothMemories(MemoryPointer first, MemoryPointer second) {
  if (first == NoMemory()) return second;
  if (second == NoMemory()) return first;
  return std::make_shared<Both>(std::move(first), std::move(second));
}

}  // namespace shieldsmith
