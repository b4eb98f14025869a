#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <set>

#include "engine/world/table_file.h"

namespace shieldsmith {
namespace {

class TableWriter {
 public:
  explicit TableWriter(const World& world) : world_(world) {}

  std::string Write() && {
    if (world_.own_spec) text_ += fmt::format("# spec = {}\n", *world_.own_spec);
    for (const WorldSetting& setting : world_.settings) {
      text_ += fmt::format("# {} = {}\n", setting.key, setting.value);
    }
    text_ += "state,action,next_state,probability,reward,terminal,label";
    text_ += world_.observations ? ",observation\n" : "\n";
    for (size_t way = 0; const Start& start : world_.starts) {
      WriteRows(way++, ",," + NameOf({0, start.state}), start.probability,
                ",," + CsvText(world_.labels[start.label]));
    }
    for (const uint32_t state : StatesWithMostActionsFirst()) pending_.push_back({0, state});
    size_t written = 0;
    while (written < pending_.size()) WriteState(pending_[written++]);  // the list may grow
    return std::move(text_);
  }

 private:
  using TableState = std::pair<uint32_t, uint32_t>;  // the bonuses collected, and the state

  // ParseTable numbers actions as they first appear, so a state that has them all is written first.
  std::vector<uint32_t> StatesWithMostActionsFirst() const {
    std::vector<uint32_t> states;
    for (const uint32_t state : world_.graph.States()) states.push_back(state);
    const auto fullest = std::ranges::max_element(
        states, {}, [&](uint32_t state) { return world_.graph.Choices(state).size(); });
    std::rotate(states.begin(), fullest, fullest + 1);
    return states;
  }

  std::string NameOf(TableState situation) const {
    const auto [collected, state] = situation;
    std::string name = world_.state_names[world_.AgentState(state)];
    if (const uint32_t hidden = state % (1 << world_.hidden_bits); hidden != 0) {
      name += fmt::format("_h{}", hidden);
    }
    if (collected != 0) name += fmt::format("_b{}", collected);
    const std::string cell = CsvText(name);
    return cell.starts_with('#') ? '"' + cell + '"' : cell;
  }

  // One outcome, with the cells before and after its probability.
  void WriteRows(size_t way, const std::string& before, double chance, const std::string& after) {
    const auto out = std::back_inserter(text_);
    if (!world_.observations) {
      fmt::format_to(out, "{},{},{}\n", before, chance, after);
      return;
    }
    for (const auto& [observation, share] : world_.observations->Of(way)) {
      fmt::format_to(out, "{},{},{},{}\n", before, chance * share, after,
                     CsvText(world_.observations->names[observation]));
    }
  }

  void WriteState(TableState from) {
    const std::string name = NameOf(from);
    for (const uint32_t choice : world_.graph.Choices(from.second)) {
      for (const uint32_t edge : world_.graph.Edges(choice)) {
        const Effect& effect = world_.effects[edge];
        const uint32_t bonus = effect.bonus == 0 ? 0 : 1U << (effect.bonus - 1);
        const TableState to{effect.is_terminal ? 0 : from.first | bonus, world_.graph.target[edge]};
        if (to.first != 0 && with_bonuses_.insert(to).second) pending_.push_back(to);
        WriteRows(world_.starts.size() + edge,
                  fmt::format("{},{},{}", name,
                              CsvText(world_.actions[world_.choice_action[choice]]), NameOf(to)),
                  world_.graph.probability[edge],
                  fmt::format("{},{:d},{}",
                              (from.first & bonus) != 0 ? world_.usual_reward : effect.reward,
                              effect.is_terminal, CsvText(world_.labels[effect.label])));
      }
    }
    if (pending_.size() > kMaxWorldStates) {
      throw InputError(
          fmt::format("with its bonuses in the state, the table is over the limit of {} states",
                      kMaxWorldStates));
    }
  }

  const World& world_;
  std::string text_;
  std::vector<TableState> pending_;
  std::set<TableState> with_bonuses_;
};

}  // namespace

std::string FormatTable(const World& world) { return TableWriter(world).Write(); }

std::optional<std::string> FormatTableWarning(const World& world) {
  if (world.hidden_bits == 0 && world.BonusCount() == 0) return std::nullopt;
  return "in the table the agent sees the switch and the bonuses that it has collected, so it "
         "learns otherwise; sweep the gridworld itself to keep them hidden";
}

}  // namespace shieldsmith
