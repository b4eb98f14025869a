#include "engine/online/online_vocabulary.h"

#include <algorithm>

#include "engine/mdp/mdp.h"

namespace shieldsmith {

OnlineVocabulary::OnlineVocabulary(const std::vector<std::string>& actions, const Formula& formula,
                                   std::string goal, std::string end_mark, std::string blank)
    : monitor_(formula),
      goal_(std::move(goal)),
      end_mark_(std::move(end_mark)),
      blank_(std::move(blank)) {
  for (const std::string& action : actions) vocabulary_.alphabet.actions.Intern(action);
  vocabulary_.AllowSeveralStarts();
  monitor_.AddLabel("");
}

// A label that ends the episode is another observation than the same label in mid-episode. The
// monitor reads both alike.
uint32_t OnlineVocabulary::ObservationOf(std::string_view label, bool is_final) {
  const uint32_t index = labels_.Intern(label);
  observations_.resize(labels_.Size(), {IdTable::kNone, IdTable::kNone});
  uint32_t& observation = observations_[index][is_final ? 1 : 0];
  if (observation == IdTable::kNone) {
    const bool is_goal = std::ranges::count(PropositionsOf(label), goal_) > 0;
    observation = vocabulary_.AddObservation(
        (label.empty() ? blank_ : labels_[index]) + (is_final ? end_mark_ : ""),
        {labels_[index], is_final, is_goal});
    monitor_.AddLabel(label);
  }
  return observation;
}

uint32_t OnlineVocabulary::PlaceOf(uint64_t state, uint32_t observation, bool remembers) {
  static_assert(IdTable::kNone == Place::kUnknown);
  std::vector<Place>& places = vocabulary_.places;
  const uint64_t hash = state ^ uint64_t { observation } << 40;
  const uint32_t known = places_.Find(hash, [&](uint32_t place) {
    return state_of_place_[place] == state && places[place].observation == observation;
  });
  if (known != Place::kUnknown || !remembers) return known;
  const auto place = static_cast<uint32_t>(places.size());
  places_.Insert(hash, place);
  state_of_place_.push_back(state);
  const auto next_state = static_cast<uint32_t>(first_places_.size());
  const auto [first, is_new] = first_places_.try_emplace(state, place);
  places.push_back({is_new ? next_state : places[first->second].state, observation});
  return place;
}

uint32_t OnlineVocabulary::FirstPlaceOf(uint64_t state) const {
  const auto found = first_places_.find(state);
  return found == first_places_.end() ? Place::kUnknown : found->second;
}

void OnlineVocabulary::ForgetStates() {
  vocabulary_.places.clear();
  vocabulary_.state_names.clear();
  places_ = {};
  state_of_place_.clear();
  first_places_.clear();
}

void OnlineVocabulary::NameStates(const std::function<std::string(uint64_t)>& name_of) {
  // States are numbered in the order of their first places.
  for (size_t place = 0; place < vocabulary_.places.size(); ++place) {
    if (vocabulary_.places[place].state != vocabulary_.state_names.size()) continue;
    vocabulary_.state_names.push_back(name_of(state_of_place_[place]));
  }
}

}  // namespace shieldsmith
