// The values of the setting `memory`. docs/memory.md describes them.
#include "engine/memory/learners.h"
#include "engine/method/registry.h"

namespace shieldsmith {
namespace {

class FixedWindow final : public MemoryLearner {
 public:
  explicit FixedWindow(const MemoryContext& context) : context_(context) {}
  MemoryPointer First() override {
    return WindowMemory(context_.history, context_.settings.window);
  }

 private:
  MemoryContext context_;
};

}  // namespace

void AddMemories(Registry& registry) {
  using Context = const MemoryContext&;
  const auto add = [&](const std::string& name, const SettingUses& uses, bool learns, auto make) {
    MemoryEntry entry{{.name = name, .make = make, .settings = uses}};
    entry.learns = learns;
    registry.Add(std::move(entry));
  };
  add("window", {{"window"}}, false,
      [](Context run) { return std::make_unique<FixedWindow>(run); });
  add("ioalergia", {{"alergia_eps"}}, true,
      [](Context run) { return LearnerOfAlergiaStates(run.history, run.settings.alergia_eps); });
  add("events", {}, true, [](Context run) { return LearnerOfEvents(run.history); });
  add("beliefs", {}, true, [](Context run) { return LearnerOfBeliefs(run.history, run.seed); });
  add("auto", {}, true, [](Context run) { return AutomaticLearner(run.history, run.seed); });
}

}  // namespace shieldsmith
