#include "experiments/changes.h"

#include <numeric>
#include <set>

#include "engine/base/error.h"
#include "engine/base/text.h"

namespace shieldsmith {
namespace {

// The items of "[a,b]" without their quotes, or nothing if the value is not in square brackets.
std::optional<std::vector<std::string>> ItemsInBrackets(std::string_view value) {
  if (!value.starts_with('[') || !value.ends_with(']')) return std::nullopt;
  std::vector<std::string> items = SplitList(value.substr(1, value.size() - 2));
  for (std::string& item : items) {
    const bool has_quote = item.starts_with('"') || item.starts_with('\'');
    if (has_quote && item.find(item[0], 1) == item.size() - 1) {
      item = item.substr(1, item.size() - 2);
    }
  }
  return items;
}

std::pair<std::string, std::string> SidesOf(std::string_view assignment) {
  const size_t equals = assignment.find('=');
  if (equals == std::string_view::npos) {
    throw InputError("expected KEY=VALUE, but found " + Quoted(assignment));
  }
  return {std::string(Trim(assignment.substr(0, equals))),
          std::string(Trim(assignment.substr(equals + 1)))};
}

std::vector<uint64_t> ParseSeedList(const std::vector<std::string>& items) {
  std::set<uint64_t> seeds;
  for (const std::string& item : items) {
    if (!seeds.insert(ParseCountSetting("a seed", item, 0, kMaxSeed)).second) {
      throw InputError("the list of seeds has " + Quoted(item) + " twice");
    }
  }
  if (seeds.empty()) throw InputError("the list of seeds is empty");
  return {seeds.begin(), seeds.end()};
}

}  // namespace

bool SizeChanges::Set(const std::string& key, const std::string& value) {
  if (key == "seeds") {
    const auto items = ItemsInBrackets(value);
    listed_seeds = items ? ParseSeedList(*items) : std::vector<uint64_t>();
    seeds = items ? listed_seeds.size() : ParseCountSetting(key, value, 1, kMaxRuns);
  } else if (key == "first_seed") {
    first_seed = ParseCountSetting(key, value, 0, kMaxSeed);
  } else if (key == "iterations") {
    iterations = ParseCountSetting(key, value, 1, kMaxIterations);
  } else if (key == "episodes") {
    episodes = ParseCountSetting(key, value, 1, kMaxEpisodes);
  } else if (key == "eval_episodes") {
    eval_episodes = ParseCountSetting(key, value, 0, kMaxEpisodes);
  } else {
    return false;
  }
  return true;
}

void SizeChanges::ApplyTo(Experiment& experiment) const {
  if (!listed_seeds.empty()) {
    if (first_seed) throw InputError("a list of seeds and first_seed exclude each other");
    experiment.seeds = listed_seeds;
  } else if (seeds || first_seed) {
    const uint64_t first = first_seed.value_or(experiment.seeds.front());
    experiment.seeds.resize(seeds.value_or(experiment.seeds.size()));
    std::iota(experiment.seeds.begin(), experiment.seeds.end(), first);
  }
  experiment.iterations = iterations.value_or(experiment.iterations);
  experiment.episodes = episodes.value_or(experiment.episodes);
  experiment.eval_episodes = eval_episodes.value_or(experiment.eval_episodes);
}

ArmChange ArmChange::Parse(std::string_view assignment) {
  const auto [path, value] = SidesOf(assignment);
  ArmChange change;
  const size_t dot = path.rfind('.');
  if (dot != std::string::npos) change.arm = path.substr(0, dot);
  change.key = path.substr(dot + 1);
  const auto items = ItemsInBrackets(value);
  change.is_list = items.has_value();
  change.values = items.value_or(std::vector{value});
  return change;
}

void Changes::Assign(std::string_view assignment) {
  const auto [path, value] = SidesOf(assignment);
  if (!sizes.Set(path, value)) settings.push_back(ArmChange::Parse(assignment));
}

bool Changes::Lists(std::string_view key, std::string_view arm) const {
  bool is_list = false;
  for (const ArmChange& change : settings) {
    if (change.key == key && change.Reaches(arm)) is_list = change.is_list;
  }
  return is_list;
}

}  // namespace shieldsmith
