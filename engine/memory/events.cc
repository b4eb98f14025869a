#include "engine/memory/events.h"

#include <algorithm>
#include <cmath>
#include <functional>

#include "engine/memory/automaton.h"
#include "kernels/stop.h"

namespace shieldsmith {
namespace {

// A content has a bit for each event.
class Events final : public Memory {
 public:
  Events(const History& history, std::vector<uint32_t> events)
      : history_(history), events_(std::move(events)) {}

  uint32_t Next(uint32_t content, uint32_t percept) override {
    for (size_t i = 0; i < events_.size(); ++i) {
      if (history_[events_[i]].outcome == history_[percept].outcome) content |= 1U << i;
    }
    return content;
  }

  std::string Describe(uint32_t content) const override {
    std::string text;
    for (size_t i = 0; i < events_.size(); ++i) {
      if ((content >> i & 1) == 0) continue;
      text +=
          (text.empty() ? "has seen " : "\nand ") + history_.DescribeOutcome(history_[events_[i]]);
    }
    return text.empty() ? "no event yet" : text;
  }
  std::string Kind() const override { return "events"; }

 private:
  const History& history_;
  std::vector<uint32_t> events_;
};

// Estimates the gain of every event at once, by a chi-square test in each state and action. It
// looks only at the steps whose outcome the automaton leaves open.
class EventScreen {
 public:
  EventScreen(const MemoryAutomaton& automaton, const EpisodeSample& sample)
      : automaton_(automaton),
        history_(automaton.GetHistory()),
        pairs_(automaton.States().size() * history_.Actions().size()),
        after_(automaton.Transitions().size()),
        candidates_(history_.OutcomeCount()) {
    for (uint32_t id = 0; id < after_.size(); ++id) {
      if (automaton.Transitions()[id].from == MemoryAutomaton::kBeforeEpisode) continue;
      PairOf(id).tries += static_cast<double>(automaton.Transitions()[id].count);
      ++PairOf(id).outcomes;
    }
    for (const CountedPercepts& episode : sample) AddEpisode(episode);
  }

  // Some percept of each of the most promising events.
  std::vector<uint32_t> Best(size_t count) {
    std::vector<std::pair<double, uint32_t>> ranked;
    for (const Candidate& candidate : candidates_) {
      kernels::ThrowIfStopped();
      if (const double gain = GainOf(candidate); gain > kEvidence / 2) {
        ranked.emplace_back(-gain, candidate.percept);
      }
    }
    std::ranges::sort(ranked);
    std::vector<uint32_t> best;
    for (size_t i = 0; i < std::min(count, ranked.size()); ++i) best.push_back(ranked[i].second);
    return best;
  }

 private:
  struct Pair {
    double tries = 0;
    double outcomes = 0;
    double after = 0;    // the tries after the event at hand
    double squares = 0;  // the sum over outcomes of after^2 / all
  };

  struct Stretch {  // of open_steps_: the rest of an episode after an event first happened
    size_t first;
    size_t end;
    uint32_t count;
  };

  struct Candidate {
    uint32_t percept = 0;
    size_t last_episode = 0;
    std::vector<Stretch> stretches;
  };

  Pair& PairOf(uint32_t transition) {
    const MemoryAutomaton::Transition& taken = automaton_.Transitions()[transition];
    return pairs_[taken.from * history_.Actions().size() + history_[taken.percept].action];
  }

  void AddEpisode(const CountedPercepts& episode) {
    ++episodes_;
    std::vector<Candidate*> happened;
    uint32_t state = MemoryAutomaton::kBeforeEpisode;
    for (const uint32_t percept : episode.percepts) {
      const uint32_t transition = automaton_.Find(state, percept);
      if (state != MemoryAutomaton::kBeforeEpisode && PairOf(transition).outcomes > 1) {
        open_steps_.push_back(transition);
      }
      state = automaton_.Transitions()[transition].to;
      Candidate& candidate = candidates_[history_[percept].outcome];
      if (std::exchange(candidate.last_episode, episodes_) == episodes_) continue;
      candidate.percept = percept;
      candidate.stretches.push_back({open_steps_.size(), 0, episode.count});
      happened.push_back(&candidate);
    }
    for (Candidate* candidate : happened) candidate->stretches.back().end = open_steps_.size();
  }

  double GainOf(const Candidate& candidate) {
    std::vector<uint32_t> transitions;
    for (const auto& [first, end, count] : candidate.stretches) {
      for (size_t i = first; i < end; ++i) {
        if (after_[open_steps_[i]] == 0) transitions.push_back(open_steps_[i]);
        after_[open_steps_[i]] += count;
      }
    }
    std::vector<Pair*> pairs;
    for (const uint32_t id : transitions) {
      Pair& pair = PairOf(id);
      if (pair.after == 0) pairs.push_back(&pair);
      const auto after = static_cast<double>(std::exchange(after_[id], 0));
      pair.after += after;
      pair.squares += after * after / static_cast<double>(automaton_.Transitions()[id].count);
    }
    double gain = 0;
    for (Pair* pair : pairs) {
      const double all = pair->tries;
      const double after = std::exchange(pair->after, 0);
      const double squares = std::exchange(pair->squares, 0);
      if (after == all) continue;
      const double chi_square = all * (all * squares - after * after) / (after * (all - after));
      if (chi_square < 2 * pair->outcomes) continue;
      // Chi-square overstates small samples, and no split can tell more than its own entropy.
      const double fewer = std::min(after, all - after);
      const double most = fewer * (std::log(all / fewer) + 1);
      gain +=
          std::max(std::min(chi_square / 2, most) - pair->outcomes * std::log1p(fewer) / 2, 0.0);
    }
    return gain;
  }

  const MemoryAutomaton& automaton_;
  const History& history_;
  std::vector<Pair> pairs_;            // by state and action
  std::vector<uint64_t> after_;        // by transition, for the event at hand
  std::vector<Candidate> candidates_;  // by outcome
  std::vector<uint32_t> open_steps_;
  size_t episodes_ = 0;
};

}  // namespace

MemoryPointer EventMemory(const History& history, std::vector<uint32_t> events) {
  return events.empty() ? NoMemory() : std::make_shared<Events>(history, std::move(events));
}

std::vector<uint32_t> LearnEvents(const History& history, const EpisodeSample& sample,
                                  const MemoryPointer& base, std::vector<uint32_t> events) {
  constexpr size_t kCandidatesScored = 3;
  const auto automaton_of = [&](const std::vector<uint32_t>& some) {
    return MemoryAutomaton(history, BothMemories(base, EventMemory(history, some)), sample);
  };
  const size_t given = events.size();
  double gain = 0;
  while (events.size() < kMaxEvents) {
    const MemoryAutomaton automaton = automaton_of(events);
    const std::vector<uint32_t> candidates = EventScreen(automaton, sample).Best(kCandidatesScored);
    if (candidates.empty()) break;
    gain = PredictiveGain(automaton);
    double best_gain = gain + kEvidence;
    std::vector<uint32_t> best;
    for (const uint32_t candidate : candidates) {
      std::vector<uint32_t> more = events;
      more.push_back(candidate);
      if (const double its = PredictiveGain(automaton_of(more)); its > best_gain) {
        best_gain = its;
        best = std::move(more);
      }
    }
    if (best.empty()) break;
    gain = best_gain;
    events = std::move(best);
  }
  if (events.size() == given) return events;
  for (size_t i = 0; i + 1 < events.size();) {
    std::vector<uint32_t> fewer = events;
    fewer.erase(fewer.begin() + static_cast<ptrdiff_t>(i));
    if (const double its = PredictiveGain(automaton_of(fewer)); its >= gain) {
      gain = its;
      events = std::move(fewer);
    } else {
      ++i;
    }
  }
  return events;
}

}  // namespace shieldsmith
