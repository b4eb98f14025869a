#include <map>

#include "engine/models/layered_counts.h"
#include "engine/online/online_model.h"

namespace shieldsmith {
namespace {

class OnlineLayered final : public OnlineModel {
 public:
  explicit OnlineLayered(const OnlineVocabulary& vocabulary)
      : monitor_(vocabulary.monitor), counts_(vocabulary.action_count) {}

  void Begin(const OnlineEvent& event, bool /*learns*/) override { here_ = Sight(event); }

  bool Step(uint32_t action, const OnlineEvent& event, bool learns) override {
    const Sighting before = here_;
    here_ = Sight(event);
    if (!learns) return false;
    const uint32_t from = counts_.Visit(before);
    if (event.monitor_state == monitor_.Violated()) return counts_.RecordViolation(from, action);
    const uint32_t ending = event.is_goal ? LayeredCounts::kGoal : LayeredCounts::kDeadEnd;
    counts_.Record(from, action, event.is_final ? ending : counts_.Visit(here_));
    return false;
  }

  PosedProblem Pose(Completion completion) override {
    posed_states_ = counts_.StateCount();
    return {{counts_.Pose(completion), {}, {}}, counts_.Route()};
  }

  uint32_t Locate() const override { return counts_.Locate(here_, posed_states_); }

 private:
  Sighting Sight(const OnlineEvent& event) {
    const uint32_t kind =
        event.label * monitor_.MemoryCount() + monitor_.MemoryOf(event.monitor_state);
    return {places_.try_emplace({event.state, kind}, places_.size()).first->second, kind};
  }

  const Monitor& monitor_;
  LayeredCounts counts_;
  std::map<std::pair<uint64_t, uint32_t>, uint32_t> places_;  // by state and kind
  Sighting here_{};
  size_t posed_states_ = 0;
};

}  // namespace

std::unique_ptr<OnlineModel> MakeOnlineLayered(const OnlineVocabulary& vocabulary) {
  return std::make_unique<OnlineLayered>(vocabulary);
}

}  // namespace shieldsmith
