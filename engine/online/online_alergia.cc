#include <algorithm>

#include "engine/online/online_model.h"

namespace shieldsmith {
namespace {

class OnlineAlergia final : public OnlineModel {
 public:
  OnlineAlergia(const OnlineVocabulary& vocabulary, double eps)
      : vocabulary_(vocabulary), eps_(eps) {
    for (uint32_t action = 0; action < vocabulary.action_count; ++action) {
      traces_.alphabet.actions.Intern(std::to_string(action));
    }
  }

  void Begin(const OnlineEvent& event, bool learns) override {
    if (!episode_.empty()) traces_.Add(episode_);
    episode_.clear();
    followed_.clear();
    state_ = 0;
    Step(0, event, learns);
  }

  bool Step(uint32_t action, const OnlineEvent& event, bool learns) override {
    // A trace with a gap would teach the wrong thing, so recording does not start in mid-episode.
    if (learns && episode_.size() == followed_.size()) {
      episode_.push_back(traces_.alphabet.Intern(action, event.label));
    }
    followed_.emplace_back(action, event.label);
    monitor_state_ = event.monitor_state;
    Follow(followed_.size() - 1);
    return false;
  }

  PosedProblem Pose(Completion completion, bool /*learns*/) override {
    for (const std::string& label : vocabulary_.labels.List()) {
      traces_.alphabet.observations.Intern(label);
    }
    // A task may never end, so the running episode counts too, once it has more than its start.
    Traces traces = traces_;
    if (episode_.size() > 1) traces.Add(episode_);
    model_ = MakeLearner(traces, {eps_})->Learn().model;
    state_ = 0;
    for (size_t step = 0; step < followed_.size(); ++step) Follow(step);
    std::vector<std::string_view> final_labels;
    for (const uint32_t label : vocabulary_.final_labels) {
      final_labels.emplace_back(vocabulary_.labels[label]);
    }
    return PoseMdp(model_, vocabulary_.monitor, completion, final_labels, vocabulary_.goal);
  }

  uint32_t Locate() const override {
    return FullProductState(vocabulary_.monitor, state_, monitor_state_);
  }

 private:
  // On a label that it has no edge for, the model stays in its state, as in the paper. It is then
  // lost until the next episode, so in a long one it moves to the first state with that label.
  void Follow(size_t step) {
    constexpr size_t kLongEpisode = 1000;
    const auto [action, label] = followed_[step];
    for (const uint32_t choice : model_.graph.Choices(state_)) {
      if (model_.choice_action[choice] != action) continue;
      for (const uint32_t edge : model_.graph.Edges(choice)) {
        if (model_.state_label[model_.graph.target[edge]] != label) continue;
        state_ = model_.graph.target[edge];
        return;
      }
    }
    if (step <= kLongEpisode || model_.state_label[state_] == label) return;
    const auto alike = std::ranges::find(model_.state_label, label);
    if (alike != model_.state_label.end()) {
      state_ = static_cast<uint32_t>(alike - model_.state_label.begin());
    }
  }

  const OnlineVocabulary& vocabulary_;
  double eps_;
  Traces traces_;
  Mdp model_;
  std::vector<Symbol> episode_;
  std::vector<std::pair<uint32_t, uint32_t>> followed_;  // actions and labels of this episode
  uint32_t state_ = 0;
  uint32_t monitor_state_ = 0;
};

}  // namespace

std::unique_ptr<OnlineModel> MakeOnlineAlergia(const OnlineVocabulary& vocabulary, double eps) {
  return std::make_unique<OnlineAlergia>(vocabulary, eps);
}

}  // namespace shieldsmith
