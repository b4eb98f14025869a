#include "engine/memory/learners.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "engine/automata/learner.h"
#include "engine/memory/automaton.h"
#include "engine/memory/beliefs.h"
#include "engine/memory/events.h"

namespace shieldsmith {
namespace {

constexpr size_t kStepsOfASample = 100'000;

// Takes a new memory only if it predicts evidently better, as the agent must explore its states.
class ChoosingLearner : public MemoryLearner {
 public:
  explicit ChoosingLearner(const History& history) : history_(history) {}

  MemoryPointer Relearn() final {
    sample_ = history_.Sample(kStepsOfASample);
    const MemoryPointer found = Propose();
    if (found == current_ || GainOf(found) < GainOf(current_) + kEvidence) return nullptr;
    return current_ = found;
  }

 protected:
  virtual MemoryPointer Propose() = 0;

  double GainOf(const MemoryPointer& memory) const {
    return memory == NoMemory() ? 0 : PredictiveGain({history_, memory, sample_});
  }

  const History& history_;
  EpisodeSample sample_;

 private:
  MemoryPointer current_ = NoMemory();
};

class EventLearner : public ChoosingLearner {
 public:
  using ChoosingLearner::ChoosingLearner;

 protected:
  MemoryPointer Propose() override {
    std::vector<uint32_t> events = LearnEvents(history_, sample_, NoMemory(), events_);
    if (events != events_) memory_ = EventMemory(history_, events);
    events_ = std::move(events);
    return memory_;
  }

 private:
  std::vector<uint32_t> events_;
  MemoryPointer memory_ = NoMemory();
};

class OnlyBeliefs final : public ChoosingLearner {
 public:
  OnlyBeliefs(const History& history, uint64_t seed)
      : ChoosingLearner(history), beliefs_(history, seed) {}

 private:
  MemoryPointer Propose() override { return beliefs_.Learn(sample_); }

  BeliefLearner beliefs_;
};

class Automatic final : public EventLearner {
 public:
  Automatic(const History& history, uint64_t seed)
      : EventLearner(history), beliefs_(history, seed) {}

 private:
  MemoryPointer Propose() override {
    MemoryPointer events = EventLearner::Propose();
    MemoryPointer best = events;
    const std::array windows{WindowMemory(history_, 1), WindowMemory(history_, 2)};
    double best_gain = GainOf(best);
    const auto tells_more = [&](const MemoryPointer& window) {
      return GainOf(BothMemories(best, window)) > best_gain + kEvidence ||
             (best != NoMemory() && GainOf(window) > best_gain + kEvidence);
    };
    if (!needs_more_ && std::ranges::none_of(windows, tells_more)) return events;
    for (const MemoryPointer& base : {windows[0], windows[1], beliefs_.Learn(sample_)}) {
      const MemoryPointer memory =
          BothMemories(base, EventMemory(history_, LearnEvents(history_, sample_, base, {})));
      const double gain = GainOf(memory);
      if (gain > best_gain + kEvidence) {
        best = memory;
        best_gain = gain;
      }
    }
    needs_more_ = best != events;
    return best;
  }

  BeliefLearner beliefs_;
  bool needs_more_ = false;  // than events, when it last chose
};

// A content is a state of the model, plus 1. Where the model has no edge, it goes on from the first
// state with that outcome.
class AlergiaStates final : public Memory {
 public:
  AlergiaStates(const History& history, const Mdp& model)
      : history_(history), root_(model.initial_state + 1) {
    for (const uint32_t state : model.graph.States()) {
      first_with_outcome_.try_emplace(std::stoul(model.LabelOf(state)), state + 1);
      for (const uint32_t choice : model.graph.Choices(state)) {
        for (const uint32_t edge : model.graph.Edges(choice)) {
          const uint32_t target = model.graph.target[edge];
          next_[{state + 1, std::stoul(model.ActionOf(choice)),
                 std::stoul(model.LabelOf(target))}] = target + 1;
        }
      }
    }
  }

  uint32_t Next(uint32_t content, uint32_t percept) override {
    const Percept& step = history_[percept];
    const auto edge =
        next_.find({step.action == Perceived::kStart ? root_ : content, step.action, step.outcome});
    if (edge != next_.end()) return edge->second;
    const auto first = first_with_outcome_.find(step.outcome);
    return first != first_with_outcome_.end() ? first->second : kEmpty;
  }
  std::string Describe(uint32_t content) const override {
    return content == kEmpty ? "no state" : fmt::format("q{}", content - 1);
  }
  std::string Kind() const override { return "ioalergia"; }

 private:
  const History& history_;
  uint32_t root_;
  std::map<std::tuple<uint32_t, uint32_t, uint32_t>, uint32_t> next_;
  std::map<uint32_t, uint32_t> first_with_outcome_;
};

class AlergiaLearner final : public MemoryLearner {
 public:
  AlergiaLearner(const History& history, double eps) : history_(history), eps_(eps) {}

  MemoryPointer Relearn() override {
    constexpr size_t kMostSteps = 20'000'000;
    Traces traces;
    traces.initial_observation =
        traces.alphabet.observations.Intern(std::to_string(History::kNone));
    std::vector<Symbol> symbol_of;
    for (const Percept& percept : history_.Percepts()) {
      symbol_of.push_back(
          traces.alphabet.Intern(std::to_string(percept.action), std::to_string(percept.outcome)));
    }
    std::vector<Symbol> trace;
    for (size_t i = 0; i < history_.EpisodeCount() && traces.StepCount() < kMostSteps; ++i) {
      trace.clear();
      for (const uint32_t percept : history_.EpisodeAt(i)) trace.push_back(symbol_of[percept]);
      traces.Add(trace);
    }
    return std::make_shared<AlergiaStates>(
        history_, LearnMdp(traces, {.eps = eps_, .parallel_tests = false}));
  }

 private:
  const History& history_;
  double eps_;
};

}  // namespace

std::unique_ptr<MemoryLearner> LearnerOfEvents(const History& history) {
  return std::make_unique<EventLearner>(history);
}

std::unique_ptr<MemoryLearner> LearnerOfBeliefs(const History& history, uint64_t seed) {
  return std::make_unique<OnlyBeliefs>(history, seed);
}

std::unique_ptr<MemoryLearner> LearnerOfAlergiaStates(const History& history, double eps) {
  return std::make_unique<AlergiaLearner>(history, eps);
}

std::unique_ptr<MemoryLearner> AutomaticLearner(const History& history, uint64_t seed) {
  return std::make_unique<Automatic>(history, seed);
}

}  // namespace shieldsmith
