#include <map>
#include <utility>

#include "engine/models/layered_counts.h"
#include "engine/online/online_model.h"

namespace shieldsmith {
namespace {

class OnlineLayered final : public OnlineModel {
 public:
  OnlineLayered(const OnlineVocabulary& vocabulary, uint64_t patience)
      : monitor_(vocabulary.monitor), counts_(vocabulary.action_count, patience) {}

  void Begin(const OnlineEvent& event, bool learns) override {
    here_ = PlaceOf(event);
    if (learns) counts_.Start(Remember(here_));
  }

  bool Step(uint32_t action, const OnlineEvent& event, bool learns) override {
    const Place before = std::exchange(here_, PlaceOf(event));
    if (!learns) return false;
    const uint32_t from = counts_.Visit(Remember(before));
    const uint32_t ending = event.is_goal ? LayeredCounts::kGoal : LayeredCounts::kDeadEnd;
    const uint32_t to = event.is_final ? ending : counts_.Visit(Remember(here_));
    if (event.monitor_state == monitor_.Violated()) {
      // A violation that changes only the label is no way to anywhere.
      const bool stays = here_.state == before.state && here_.memory == before.memory;
      return counts_.RecordViolation(from, action, stays && !event.is_final ? from : to);
    }
    counts_.Record(from, action, to);
    return false;
  }

  void Offer(std::span<const uint8_t> is_available) override {
    counts_.Offer(counts_.Visit(Remember(here_)), is_available);
  }

  PosedProblem Pose(Completion completion, bool learns) override {
    posed_states_ = counts_.StateCount();
    return {{counts_.Pose(completion), {}, {}}, counts_.Route(learns)};
  }

  bool HasGivenUp() const override { return counts_.HasGivenUp(); }

  uint32_t Locate() const override {
    const auto known = numbers_.find(here_);
    const uint32_t number = known == numbers_.end() ? LayeredCounts::kNoPlace : known->second;
    return counts_.Locate({number, KindOf(here_)}, posed_states_);
  }

 private:
  struct Place {
    uint64_t state;
    uint32_t label;
    uint32_t memory;
    auto operator<=>(const Place&) const = default;
  };

  Place PlaceOf(const OnlineEvent& event) const {
    return {event.state, event.label, monitor_.MemoryOf(event.monitor_state)};
  }

  uint32_t KindOf(Place place) const { return place.label * monitor_.MemoryCount() + place.memory; }

  Sighting Remember(Place place) {
    return {numbers_.try_emplace(place, numbers_.size()).first->second, KindOf(place)};
  }

  const Monitor& monitor_;
  LayeredCounts counts_;
  std::map<Place, uint32_t> numbers_;
  Place here_{};
  size_t posed_states_ = 0;
};

}  // namespace

std::unique_ptr<OnlineModel> MakeOnlineLayered(const OnlineVocabulary& vocabulary,
                                               uint64_t patience) {
  return std::make_unique<OnlineLayered>(vocabulary, patience);
}

}  // namespace shieldsmith
