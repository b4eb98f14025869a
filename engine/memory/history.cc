#include "engine/memory/history.h"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>

namespace shieldsmith {
namespace {

constexpr uint32_t kRewardsToldApart = 16;

uint64_t MixedWith(uint64_t hash, uint64_t word) {
  hash = (hash ^ word) * 0x9e3779b97f4a7c15U;
  return hash ^ hash >> 32;
}

template <typename Key>
uint64_t HashOfPercept(const Key& key, double reward, bool is_pooled) {
  const auto [action, observation, label, is_terminal] = key;
  return MixedWith(MixedWith(uint64_t{observation} << 32 | label, action * 2 + is_terminal),
                   is_pooled ? 1 : std::bit_cast<uint64_t>(reward + 0.0));  // -0 becomes 0
}

}  // namespace

uint32_t History::FindObservation(uint64_t observation) const {
  return observation_ids_.Find(observation,
                               [&](uint32_t id) { return observations_[id] == observation; });
}

uint32_t History::FindExactly(const ArrivalKey& key, double reward, bool is_pooled) const {
  return percept_ids_.Find(HashOfPercept(key, reward, is_pooled), [&](uint32_t id) {
    const Percept& known = percepts_[id];
    return key == ArrivalKey(known.action, known.observation, known.label, known.is_terminal) &&
           (known.pooled > 0) == is_pooled && (is_pooled || known.reward == reward);
  });
}

uint32_t History::Find(const Perceived& step) const {
  const ArrivalKey key(step.action, FindObservation(step.observation), labels_.Find(step.label),
                       step.is_terminal);
  const uint32_t exact = FindExactly(key, step.reward, false);
  return exact != kNone ? exact : FindExactly(key, 0, true);
}

uint32_t History::Intern(const Perceived& step) {
  if (const uint32_t id = Find(step); id != kNone) {
    Percept& known = percepts_[id];
    if (known.pooled > 0) {
      known.reward += (step.reward - known.reward) / static_cast<double>(++known.pooled);
    }
    return id;
  }
  if (FindObservation(step.observation) == kNone) {
    observation_ids_.Insert(step.observation, ObservationCount());
    observations_.push_back(step.observation);
  }
  const uint32_t observation = FindObservation(step.observation);
  const uint32_t label = labels_.Intern(step.label);
  const ArrivalKey key(step.action, observation, label, step.is_terminal);
  const bool is_pooled = std::isnan(step.reward) || ++reward_counts_[key] > kRewardsToldApart;
  const uint32_t outcome = outcomes_
                               .try_emplace({observation, label, step.is_terminal, is_pooled,
                                             is_pooled ? 0 : step.reward},
                                            OutcomeCount())
                               .first->second;
  const auto id = static_cast<uint32_t>(percepts_.size());
  percepts_.push_back({step.action, observation, label, outcome, step.is_terminal, step.reward,
                       is_pooled ? 1U : 0});
  percept_ids_.Insert(HashOfPercept(key, step.reward, is_pooled), id);
  return id;
}

std::string History::DescribeOutcome(const Percept& percept) const {
  bool label_varies = false;
  bool reward_varies = false;
  for (const Percept& other : percepts_) {
    if (other.observation != percept.observation) continue;
    label_varies |= other.label != percept.label;
    reward_varies |= other.reward != percept.reward;
  }
  std::string text = NameOf(percept.observation);
  if (label_varies && !labels_[percept.label].empty()) text += " " + labels_[percept.label];
  if (reward_varies && percept.pooled == 0) text += fmt::format(" paying {:g}", percept.reward);
  return text;
}

void History::EndEpisode() {
  const auto fresh = std::span(steps_).subspan(first_step_.back());
  uint64_t hash = 0;
  for (const uint32_t percept : fresh) hash = MixedWith(hash, percept + 1);
  uint32_t id = episode_ids_.Find(
      hash, [&](uint32_t known) { return std::ranges::equal(PerceptsOf(known), fresh); });
  if (id == kNone) {
    id = static_cast<uint32_t>(first_step_.size() - 1);
    episode_ids_.Insert(hash, id);
    first_step_.push_back(steps_.size());
  }
  steps_.resize(first_step_.back());
  order_.push_back(id);
}

// Episodes are picked by their place alone, as any other choice would bias the frequencies.
EpisodeSample History::Sample(size_t steps) const {
  const size_t stride = first_step_.back() / steps + 1;
  std::vector<uint32_t> counts(first_step_.size() - 1);
  for (size_t index = 0; index < order_.size(); index += stride) ++counts[order_[index]];
  EpisodeSample sample;
  for (uint32_t id = 0; id < counts.size(); ++id) {
    if (counts[id] > 0) sample.push_back({PerceptsOf(id), counts[id]});
  }
  return sample;
}

}  // namespace shieldsmith
