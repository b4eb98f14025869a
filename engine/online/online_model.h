// The two learned models for an agent that lives outside the engine, and reports step by step.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>

#include "engine/base/names.h"
#include "engine/models/shield_model.h"

namespace shieldsmith {

// What the agent has just seen.
struct OnlineEvent {
  uint64_t state = 0;  // the agent's own name for it
  uint32_t label = 0;
  uint32_t monitor_state = 0;
  bool is_final = false;
  bool is_goal = false;
};

// It outlives the model, and its labels grow.
struct OnlineVocabulary {
  uint32_t action_count;
  Monitor monitor;
  std::string goal;
  Names labels{};
  std::vector<uint32_t> final_labels{};
};

class OnlineModel {
 public:
  virtual ~OnlineModel() = default;

  // With `learns` off, these two only follow the agent. Step returns whether a rebuild is due now.
  virtual void Begin(const OnlineEvent& event, bool learns) = 0;
  virtual bool Step(uint32_t action, const OnlineEvent& event, bool learns) = 0;

  // Tells a learning model which actions the agent's present state has.
  virtual void Offer(std::span<const uint8_t> /*is_available*/) {}

  virtual PosedProblem Pose(Completion completion, bool learns) = 0;

  // Whether the route has stopped searching for a goal.
  virtual bool HasGivenUp() const { return false; }

  // The agent's state in the problem that was last posed.
  virtual uint32_t Locate() const = 0;
};

std::unique_ptr<OnlineModel> MakeOnlineAlergia(const OnlineVocabulary& vocabulary, double eps);
std::unique_ptr<OnlineModel> MakeOnlineLayered(const OnlineVocabulary& vocabulary,
                                               uint64_t patience);

// The label of a state before each episode, so that episodes may start anywhere. Its index is 0.
inline constexpr std::string_view kBeforeEpisode = "__";

}  // namespace shieldsmith
