// What an agent has perceived, in the form in which memories read it and are learned from it:
//
//   const uint32_t percept = history.Intern({action, observation, label, reward});
//   history.Add(percept, is_last);
//   for (const auto& [percepts, count] : history.Sample(100'000)) ...
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <span>
#include <string>
#include <tuple>
#include <vector>

#include "engine/base/names.h"
#include "kernels/action_set.h"

namespace shieldsmith {

// A start or a step, as the agent is told it. `observation` is any number.
struct Perceived {
  static constexpr uint32_t kStart = kernels::kMaxActions;  // as the action

  uint32_t action;
  uint64_t observation;
  std::string_view label;
  double reward;  // NaN for a memory that does not read rewards
  bool is_terminal = false;
};

// One distinct kind of start or step, with the numbers that its History has given.
struct Percept {
  uint32_t action;
  uint32_t observation;
  uint32_t label;
  uint32_t outcome;  // equal for percepts that differ only in the action
  bool is_terminal;
  double reward;

  // Only the first few rewards of an action and an arrival are told apart, as a memory could make
  // nothing of rewards that never repeat. One percept stands for all others, with their mean.
  uint64_t pooled = 0;

  kernels::ActionSet available = kernels::kEveryAction;  // when it was last perceived
};

struct CountedPercepts {
  std::span<const uint32_t> percepts;  // of one episode, from its start
  uint32_t count;                      // how often that episode came
};
using EpisodeSample = std::vector<CountedPercepts>;

class History {
 public:
  static constexpr uint32_t kNone = IdTable::kNone;

  History(std::vector<std::string> actions,
          std::function<std::string(uint64_t)> name_of_observation)
      : actions_(std::move(actions)), name_of_(std::move(name_of_observation)) {}

  uint32_t Intern(const Perceived& step);
  uint32_t Find(const Perceived& step) const;  // or kNone
  uint32_t FindObservation(uint64_t observation) const;
  void NoteAvailable(uint32_t percept, kernels::ActionSet actions) {
    percepts_[percept].available = actions;
  }

  const Percept& operator[](uint32_t percept) const { return percepts_[percept]; }
  std::span<const Percept> Percepts() const { return percepts_; }
  uint32_t OutcomeCount() const { return static_cast<uint32_t>(outcomes_.size()); }
  uint32_t ObservationCount() const { return static_cast<uint32_t>(observations_.size()); }
  uint64_t ValueOf(uint32_t observation) const { return observations_[observation]; }
  std::string NameOf(uint32_t observation) const { return name_of_(observations_[observation]); }
  const std::vector<std::string>& Actions() const { return actions_; }
  const Names& Labels() const { return labels_; }

  // The observation, with the label and the reward where those say more.
  std::string DescribeOutcome(const Percept& percept) const;

  void Add(uint32_t percept, bool is_last) {
    steps_.push_back(percept);
    if (is_last) EndEpisode();
  }
  size_t EpisodeCount() const { return order_.size(); }
  std::span<const uint32_t> EpisodeAt(size_t index) const { return PerceptsOf(order_[index]); }

  // Evenly spaced episodes, whose distinct ones have about that many steps at most. Add invalidates
  // the sample.
  EpisodeSample Sample(size_t steps) const;

 private:
  using ArrivalKey = std::tuple<uint32_t, uint32_t, uint32_t, bool>;  // as in Percept

  uint32_t FindExactly(const ArrivalKey& key, double reward, bool is_pooled) const;
  void EndEpisode();
  std::span<const uint32_t> PerceptsOf(uint32_t distinct) const {
    return std::span(steps_).subspan(first_step_[distinct],
                                     first_step_[distinct + 1] - first_step_[distinct]);
  }

  std::vector<std::string> actions_;
  std::function<std::string(uint64_t)> name_of_;
  std::vector<uint64_t> observations_;
  IdTable observation_ids_;
  Names labels_;
  std::vector<Percept> percepts_;
  IdTable percept_ids_;
  std::map<ArrivalKey, uint32_t> reward_counts_;
  std::map<std::tuple<uint32_t, uint32_t, bool, bool, double>, uint32_t> outcomes_;

  // Each distinct episode is stored once, as a trained agent repeats itself.
  std::vector<uint32_t> steps_;
  std::vector<size_t> first_step_{0};
  IdTable episode_ids_;
  std::vector<uint32_t> order_;
};

}  // namespace shieldsmith
