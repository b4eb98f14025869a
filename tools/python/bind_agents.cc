#include <mutex>

#include "engine/base/text.h"
#include "engine/method/setting_uses.h"
#include "engine/online/online_shield.h"
#include "experiments/arms.h"
#include "tools/python/bindings.h"
#include "tools/python/locked_shield.h"

namespace shieldsmith::python {
namespace {

template <typename Result, typename... Arguments>
auto Locked(Result (*method)(OnlineShield&, Arguments...)) {
  return [method](LockedShield& self, Arguments... arguments) {
    const std::lock_guard lock(self.mutex);
    return method(self.shield, arguments...);
  };
}

// Serves the masks that a user's Python rule last gave. States seen since get their last row, which
// stands for all unseen states.
class GivenMasksRule final : public ShieldRule {
 public:
  explicit GivenMasksRule(LockedShield::GivenMasks given_masks)
      : given_masks_(std::move(given_masks)) {}

  Masks Build(const Experience& seen) override {
    const size_t actions = seen.ActionCount();
    std::vector<uint8_t> allowed =
        given_masks_->empty() ? std::vector<uint8_t>(actions, 1) : *given_masks_;
    while (allowed.size() < seen.StateCount() * actions) {
      allowed.push_back(allowed[allowed.size() - actions]);
    }
    return {std::move(allowed)};
  }

 private:
  LockedShield::GivenMasks given_masks_;
};

std::unique_ptr<LockedShield> MakeOnlineShield(
    uint32_t actions, const std::string& arm, const std::string& goal, uint64_t patience,
    const std::vector<std::pair<std::string, std::string>>& changes, uint64_t period,
    bool has_own_rule) {
  const auto base = std::ranges::find(BuiltInArms(), arm, &Arm::name);
  if (base == BuiltInArms().end()) throw InputError("unknown arm " + Quoted(arm));
  ArmSettings settings = base->settings;
  for (const auto& [key, value] : changes) settings.Set(key, value);
  const auto given_masks = std::make_shared<std::vector<uint8_t>>();
  if (has_own_rule) {
    const auto make = [given_masks](const PartContext&) {
      return std::make_unique<GivenMasksRule>(given_masks);
    };
    settings.rule_entry = std::make_shared<RuleEntry>(RuleEntry{
        {.name = "handed", .make = make, .reads_experience = true, .settings = SettingUses()}});
  }
  return std::make_unique<LockedShield>(actions, settings, goal, patience, period, given_masks);
}

}  // namespace

void BindAgents(py::module_& module) {
  module.attr("PERIOD") = kOnlinePeriod;
  module.attr("ITERATION") = Experiment().episodes;
  module.attr("PATIENCE") = kSomePatience;
  using Self = OnlineShield&;
  py::class_<LockedShield>(module, "OnlineShield")
      .def(py::init(&MakeOnlineShield))
      .def("see",
           Locked(+[](Self self, int action, uint64_t state, const std::string& label,
                      bool is_final, std::string_view offered, size_t environment, double reward) {
             TakeEvent(self, action, state, label, is_final, offered, environment, reward);
           }))
      .def("set_masks",
           [](LockedShield& self, std::string_view masks) {
             const std::lock_guard lock(self.mutex);
             self.given_masks->assign(masks.begin(), masks.end());
           })
      .def("seen",
           Locked(+[](Self self) { return std::const_pointer_cast<Experience>(self.Seen()); }))
      .def("declare_states", Locked(+[](Self self, const std::vector<uint64_t>& states) {
             self.DeclareStates(states);
           }))
      .def("why_unread", Locked(+[](Self self, const std::string& key) {
             return IsRead(self.Settings(), key) ? "" : WhyUnread(self.Settings(), key);
           }))
      .def("had_empty_mask", Locked(+[](Self self) { return self.HadEmptyMask(); }))
      .def("mask_for_exploring", Locked(+[](Self self, size_t environment) {
             std::vector<uint8_t> mask(self.ActionCount());
             self.WriteMask(mask, environment, /*explores=*/true);
             return mask;
           }))
      .def("add_environment", Locked(+[](Self self) { return self.AddEnvironment(); }))
      .def("unseen_propositions", Locked(+[](Self self) { return self.UnseenPropositions(); }))
      .def("has_given_up", Locked(+[](Self self) { return self.HasGivenUp(); }))
      .def("rebuild", Locked(+[](Self self, bool is_conservative) {
             self.Rebuild(is_conservative ? Completion::kSink : Completion::kSelfLoop);
           }),
           WithoutGil())
      .def("set_learning", Locked(+[](Self self, bool learns, size_t environment) {
             self.SetLearning(learns, environment);
           }))
      .def("enforce", Locked(+[](Self self, std::shared_ptr<BudgetRunner> certificate,
                                 const std::vector<std::string>& state_names) {
             self.Enforce(std::move(certificate), state_names);
           }))
      .def("risks", Locked(+[](Self self, size_t environment) { return self.Risks(environment); }))
      .def("slack", Locked(+[](Self self, size_t environment) { return self.Slack(environment); }))
      .def("needed_risk", Locked(+[](Self self) { return self.NeededRisk(); }))
      .def("model", Locked(+[](Self self) { return self.Model(); }));
}

}  // namespace shieldsmith::python
