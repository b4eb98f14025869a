// The layered model in a sweep: a place is a tile, and a kind is an observation. Both also carry
// the monitor's memory, so that "the next step violates" is well defined for any formula.
#include <fmt/format.h>

#include <numeric>

#include "engine/models/layered_counts.h"
#include "engine/models/shield_model.h"

namespace shieldsmith {
namespace {

class LayeredModel final : public ShieldModel {
 public:
  explicit LayeredModel(const Vocabulary& vocabulary)
      : vocabulary_(vocabulary), counts_(kernels::kActions) {
    for (const std::string& observation : vocabulary.observations) {
      uint32_t& ending = endings_.emplace_back(kGoesOn);
      if (observation == "goal") ending = LayeredCounts::kGoal;
      if (observation == "pit") ending = LayeredCounts::kDeadEnd;
    }
  }

  bool Observe(const Experience& experience) override {
    const Monitor& monitor = vocabulary_.monitor;
    const uint32_t first_memory = monitor.MemoryOf(monitor.Next(0, experience.Start().observation));
    start_ = counts_.Start(Sight(experience.Start(), first_memory));
    bool has_news = false;
    uint32_t from = start_;
    uint32_t memory = first_memory;
    experience.ForEachStep([&](uint32_t action, Percept percept, bool is_last) {
      const uint32_t monitor_state = monitor.Next(memory, percept.observation);
      memory = monitor.MemoryOf(monitor_state);
      const uint32_t ending = endings_[percept.observation];
      const uint32_t to = ending == kGoesOn ? counts_.Visit(Sight(percept, memory)) : ending;
      if (monitor_state == monitor.Violated()) {
        has_news |= counts_.RecordViolation(from, action, to);
      } else {
        counts_.Record(from, action, to);
      }
      from = is_last ? start_ : to;
      if (is_last) memory = first_memory;
    });
    return has_news;
  }

  ModelSummary Learn() override { return {counts_.StateCount()}; }

  PosedProblem Pose(Completion completion) const override {
    std::vector<uint32_t> states(counts_.StateCount());
    std::iota(states.begin(), states.end(), 0);
    return {{counts_.Pose(completion), states, std::vector<uint32_t>(states.size()), start_},
            counts_.Route()};
  }

  ShieldTable Tabulate(std::span<const uint8_t> masks, const Tabulator& tabulator) const override {
    return tabulator.ByPercept([&](Percept percept, uint32_t memory) {
      return masks[counts_.Locate(Sight(percept, memory), masks.size())];
    });
  }

  Mdp Describe() const override {
    const uint32_t memories = vocabulary_.monitor.MemoryCount();
    Mdp model;
    model.actions.assign(vocabulary_.actions.begin(), vocabulary_.actions.end());
    model.graph = counts_.Pose(Completion::kSelfLoop).graph;
    model.initial_state = start_;
    for (uint32_t choice = 0; choice < model.graph.ChoiceCount(); ++choice) {
      model.choice_action.push_back(choice % kernels::kActions);
    }
    model.state_names = {"violation", "goal", "dead_end", "unexplored"};
    Names labels;
    for (const char* label : {"violation__pit", "goal", "dead_end", "unexplored"}) {
      model.state_label.push_back(labels.Intern(label));
    }
    for (uint32_t state = LayeredCounts::kFixedStates; state < counts_.StateCount(); ++state) {
      const auto [place, kind] = counts_.SightingOf(state);
      model.state_label.push_back(labels.Intern(vocabulary_.observations[kind / memories]));
      model.state_names.push_back((place == LayeredCounts::kNoPlace
                                       ? fmt::format("unvisited{}", kind / memories)
                                       : fmt::format("tile{}", place / memories)) +
                                  (memories == 1 ? "" : fmt::format("_m{}", kind % memories)));
    }
    model.labels = labels.List();
    return model;
  }

 private:
  static constexpr uint32_t kGoesOn = UINT32_MAX;

  Sighting Sight(Percept percept, uint32_t memory) const {
    const uint32_t memories = vocabulary_.monitor.MemoryCount();
    return {percept.tile * memories + memory, percept.observation * memories + memory};
  }

  Vocabulary vocabulary_;
  LayeredCounts counts_;
  std::vector<uint32_t> endings_;  // per observation
  uint32_t start_ = LayeredCounts::kUnexplored;
};

}  // namespace

std::unique_ptr<ShieldModel> MakeLayeredModel(const Vocabulary& vocabulary) {
  return std::make_unique<LayeredModel>(vocabulary);
}

}  // namespace shieldsmith
