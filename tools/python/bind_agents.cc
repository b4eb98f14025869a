#include <mutex>

#include "engine/base/text.h"
#include "engine/online/online_shield.h"
#include "experiments/arms.h"
#include "tools/python/bindings.h"

namespace shieldsmith::python {
namespace {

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
