#include "engine/formats/model_builder.h"

#include <fmt/format.h>

#include <algorithm>
#include <cassert>
#include <cmath>
#include <numeric>
#include <set>

namespace shieldsmith {
namespace {

// Probabilities that sum to within this of 1 are normalised.
constexpr double kPrintingError = 1e-3;

constexpr std::string_view kExactComment = "// exact model\n";

// Whether the file's leading comments say that its probabilities are exact and not learned: our own
// "exact model", or the signature of Storm's exporter.
bool IsMarkedExact(std::string_view text) {
  while (!text.empty()) {
    const size_t end = std::min(text.find('\n'), text.size() - 1);
    const std::string_view line = Trim(text.substr(0, text.find('\n')));
    text.remove_prefix(end + 1);
    if (line.empty()) continue;
    if (!line.starts_with("//")) break;
    const std::string comment = Lowercase(Trim(line.substr(2)));
    if (comment == "exact model" || comment.starts_with("exported by storm")) return true;
  }
  return false;
}

}  // namespace

uint32_t ModelBuilder::AddChoice(uint32_t state, std::string_view action, size_t line) {
  choices_.push_back({state, actions_.Intern(action), line});
  return static_cast<uint32_t>(choices_.size() - 1);
}

uint32_t ModelBuilder::FindOrAddChoice(uint32_t state, std::string_view action, size_t line) {
  const auto [entry, is_new] =
      found_choices_.try_emplace(uint64_t{state} << 32 | actions_.Intern(action));
  if (is_new) entry->second = AddChoice(state, action, line);
  return entry->second;
}

void ModelBuilder::AddEdge(uint32_t choice, uint32_t target, double probability) {
  choices_[choice].sum += probability;
  edges_.push_back({choice, target, 0, probability});
}

Mdp ModelBuilder::Build(ModelType type, const std::vector<uint32_t>& starts,
                        const std::vector<std::string>& state_labels) && {
  assert(!starts.empty());
  assert(type == ModelType::kMealy || state_labels.empty() || state_labels.size() == states.Size());
  for (const Choice& choice : choices_) {
    if (std::abs(choice.sum - 1) <= kPrintingError * (1 + 1e-9)) continue;
    const std::string& action = actions_[choice.action];
    throw InputError(
        file_.At(choice.line),
        fmt::format("in state {}{}, the probabilities add up to {:.6g}, not to 1",
                    Quoted(states[choice.state]),
                    action.empty() ? "" : " under action " + Quoted(action), choice.sum));
  }
  std::vector<uint32_t> order(choices_.size());
  std::iota(order.begin(), order.end(), 0);
  const auto place = [&](uint32_t choice) { return std::pair(choices_[choice].state, choice); };
  const auto edge_place = [&](const Edge& edge) { return place(edge.choice); };
  std::ranges::sort(order, {}, place);
  if (!std::ranges::is_sorted(edges_, {}, edge_place)) {
    std::ranges::stable_sort(edges_, {}, edge_place);
  }
  RenameRepeatedActions(order);

  Mdp model;
  auto choice = order.begin();
  auto edge = edges_.begin();
  for (uint32_t state = 0; state < states.Size(); ++state) {
    for (; choice != order.end() && choices_[*choice].state == state; ++choice) {
      const double sum = choices_[*choice].sum;
      for (; edge != edges_.end() && edge->choice == *choice; ++edge) {
        if (edge->probability == 0) continue;
        model.graph.AddEdge(edge->target,
                            edge->probability / (std::abs(sum - 1) > 1e-14 ? sum : 1));
        if (type == ModelType::kMealy) model.edge_label.push_back(edge->label);
      }
      model.EndChoice(choices_[*choice].action);
    }
    model.graph.EndState();
    if (type == ModelType::kMealy) continue;
    model.state_label.push_back(labels_.Intern(state_labels.empty() ? "" : state_labels[state]));
  }
  model.type = type;
  model.is_exact = IsMarkedExact(file_.text);
  model.initial_state = starts.front();
  std::set<uint32_t> others(starts.begin(), starts.end());
  others.erase(model.initial_state);
  model.other_starts.assign(others.begin(), others.end());
  model.actions = actions_.List();
  model.labels = labels_.List();
  model.state_names = states.List();
  return model;
}

// PRISM and DRN allow two choices with one action name in a state. A shield must tell them apart,
// so the later ones become "name#2", "name#3" and so on.
void ModelBuilder::RenameRepeatedActions(const std::vector<uint32_t>& order) {
  std::vector<uint32_t> last_state(actions_.Size(), UINT32_MAX);
  std::vector<uint32_t> repeats(actions_.Size());
  for (const uint32_t index : order) {
    Choice& choice = choices_[index];
    const uint32_t action = choice.action;
    if (last_state[action] != choice.state) repeats[action] = 1;
    while (last_state[choice.action] == choice.state) {
      choice.action = actions_.Intern(fmt::format("{}#{}", actions_[action], ++repeats[action]));
      last_state.resize(actions_.Size(), UINT32_MAX);
    }
    last_state[choice.action] = choice.state;
  }
}

std::string_view ExactnessComment(const Mdp& model) { return model.is_exact ? kExactComment : ""; }

double ParseProbability(std::string_view text) {
  const size_t slash = text.find('/');
  const std::optional<double> above = ParseNumber(text.substr(0, slash));
  const std::optional<double> below =
      slash == std::string_view::npos ? 1 : ParseNumber(text.substr(slash + 1));
  if (!above || !below || *above < 0 || *below <= 0 || *above > *below * (1 + kPrintingError)) {
    throw InputError(Quoted(Trim(text)) + " is not a probability");
  }
  return *above / *below;
}

}  // namespace shieldsmith
