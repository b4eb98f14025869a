#include <mutex>

#include "engine/online/online_shield.h"
#include "engine/world/world_file.h"
#include "engine/world/world_tables.h"
#include "experiments/arms.h"
#include "experiments/families.h"
#include "experiments/world_sources.h"
#include "kernels/step.h"
#include "tools/python/bindings.h"

namespace shieldsmith::python {
namespace {

// A world with one walker in it.
class World {
 public:
  World(const std::string& name, const std::string& text)
      : grid_(ParseWorld({name, text})), tables_(grid_) {
    Reset();
  }

  uint32_t Reset() {
    position_ = kernels::StartOfEpisode(tables_.View(), {});
    return tables_.TileOf(position_.state);
  }

  // Returns the tile, the reward, and whether the episode is over.
  std::tuple<uint32_t, float, bool> Step(uint32_t action, uint32_t random) {
    if (action >= kernels::kActions) throw InputError("an action is 0, 1, 2 or 3");
    const kernels::Move& move = tables_.moves[position_.state * kernels::kActions + action];
    const kernels::Outcome& outcome = tables_.outcomes[move.first_outcome + move.Branch(random)];
    const float reward =
        kernels::Advance(tables_.View(), {}, kernels::ShieldInput::kNothing, outcome, position_);
    return {tables_.TileOf(position_.state), reward, outcome.End() != kernels::Ending::kNone};
  }

  std::vector<std::string> Labels() const {
    std::vector<std::string> labels;
    for (const uint32_t label : tables_.observation_of_tile) {
      labels.push_back(tables_.observations[label]);
    }
    return labels;
  }

  // By cell: how likely each direction is for an agent that means to go another way.
  std::vector<std::array<double, 4>> Slips() const {
    std::vector<std::array<double, 4>> slips;
    for (const Cell& cell : grid_.cells) {
      std::array<double, 4>& chances = slips.emplace_back();
      for (size_t action = 0; action < chances.size(); ++action) {
        for (size_t direction = 0; direction < chances.size(); ++direction) {
          if (direction != action) {
            chances[direction] += grid_.slip_rules[cell.slip_rule][action][direction] / 3;
          }
        }
      }
    }
    return slips;
  }

  std::string Draw() const { return grid_.Draw(); }
  std::vector<uint32_t> Cells() const { return tables_.cell_of_tile; }

 private:
  Gridworld grid_;
  WorldTables tables_;
  kernels::Position position_;
};

// Rebuilding releases the GIL, so the shield needs a lock of its own.
struct LockedShield {
  LockedShield(uint32_t actions, const ArmSettings& settings, const std::string& goal,
               uint64_t patience)
      : shield(actions, settings, goal, patience) {}

  std::mutex mutex;
  OnlineShield shield;
};

template <typename Result, typename... Arguments>
auto Locked(Result (*method)(OnlineShield&, Arguments...)) {
  return [method](LockedShield& self, Arguments... arguments) {
    const std::lock_guard lock(self.mutex);
    return method(self.shield, arguments...);
  };
}

std::unique_ptr<LockedShield> MakeOnlineShield(
    uint32_t actions, const std::string& arm, const std::string& goal, uint64_t patience,
    const std::vector<std::pair<std::string, std::string>>& changes) {
  const auto base = std::ranges::find(BuiltInArms(), arm, &Arm::name);
  if (base == BuiltInArms().end()) throw InputError("unknown arm " + Quoted(arm));
  ArmSettings settings = base->settings;
  for (const auto& [key, value] : changes) settings.Set(key, value);
  return std::make_unique<LockedShield>(actions, settings, goal, patience);
}

}  // namespace

void BindAgents(py::module_& module) {
  module.attr("EAGER_EPISODES") = kEagerEpisodes;
  module.attr("PATIENCE") = LayeredCounts::kSomePatience;
  module.def("built_in_worlds", &BuiltInWorldNames);
  module.def("world_text", [](const std::string& name) {
    const std::vector<WorldSource> worlds = FindWorlds(name);
    if (worlds.size() != 1) throw InputError({name}, "this folder has more than one world");
    return worlds.front().text;
  });
  py::class_<World>(module, "World")
      .def(py::init<const std::string&, const std::string&>())
      .def("reset", &World::Reset)
      .def("step", &World::Step)
      .def("labels", &World::Labels)
      .def("cells", &World::Cells)
      .def("slips", &World::Slips)
      .def("draw", &World::Draw);

  using Self = OnlineShield&;
  py::class_<LockedShield>(module, "OnlineShield")
      .def(py::init(&MakeOnlineShield))
      .def("begin", Locked(+[](Self self, uint64_t state, const std::string& label) {
             self.Begin(state, label);
             return self.IsViolated();
           }))
      .def("step", Locked(+[](Self self, uint32_t action, uint64_t state, const std::string& label,
                              bool is_final) {
             const OnlineShield::Verdict verdict = self.Step(action, state, label, is_final);
             return std::pair(verdict.violated, verdict.rebuild_is_due);
           }))
      .def("offer", Locked(+[](Self self, const std::string& mask) {
             self.Offer({mask.begin(), mask.end()});
           }))
      .def("unseen_propositions", Locked(+[](Self self) { return self.UnseenPropositions(); }))
      .def("has_given_up", Locked(+[](Self self) { return self.HasGivenUp(); }))
      .def("rebuild", Locked(+[](Self self, bool is_conservative) {
             self.Rebuild(is_conservative ? Completion::kSink : Completion::kSelfLoop);
           }),
           WithoutGil())
      .def("set_learning", Locked(+[](Self self, bool learns) { self.SetLearning(learns); }))
      .def("mask", Locked(+[](Self self) { return self.Mask(); }))
      .def("correct", Locked(+[](Self self, uint32_t action) { return self.Correct(action); }));
}

}  // namespace shieldsmith::python
