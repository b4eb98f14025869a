#include <tuple>

#include "engine/formats/shield_file.h"
#include "engine/shield/budget_runner.h"
#include "tools/python/bindings.h"

namespace shieldsmith::python {
namespace {

// Python keeps an episode as plain numbers, so that copying a shield is cheap.
using EpisodeTuple = std::tuple<uint32_t, uint32_t, uint32_t, float>;

BudgetRunner::Episode EpisodeOf(const EpisodeTuple& tuple) {
  return {std::get<0>(tuple), std::get<1>(tuple), std::get<2>(tuple), std::get<3>(tuple)};
}

EpisodeTuple TupleOf(const BudgetRunner::Episode& episode) {
  return {episode.state, episode.memory, episode.steps_left, episode.slack};
}

std::optional<double> CertifiedRiskOf(const BudgetShield& shield) {
  using enum BudgetShield::Basis;
  if (shield.basis == kEstimate) return std::nullopt;
  return shield.basis == kRefuted ? 1 : shield.budget.least_risk;
}

py::dict FactsOf(const BudgetRunner& runner) {
  using enum BudgetShield::Basis;
  const BudgetShield& shield = runner.Shield();
  const bool is_from_counts = shield.basis == kCounts || shield.basis == kRefuted;
  std::vector<std::string> some_states;
  for (size_t i = 0; i < std::min<size_t>(shield.states.size(), 3); ++i) {
    some_states.push_back(shield.states[i].id);
  }
  return py::dict(py::arg("spec") = shield.options.spec, py::arg("reading") = shield.reading,
                  py::arg("steps") = shield.options.steps, py::arg("risk") = shield.options.risk,
                  py::arg("certified_risk") = CertifiedRiskOf(shield),
                  py::arg("confidence") =
                      is_from_counts ? std::optional(shield.options.confidence) : std::nullopt,
                  py::arg("actions") = shield.actions, py::arg("assumptions") = shield.assumptions,
                  py::arg("warnings") = shield.warnings, py::arg("some_states") = some_states);
}

}  // namespace

void BindRunner(py::module_& module) {
  using Self = const BudgetRunner&;
  using Label = const std::optional<std::string>&;
  py::class_<BudgetRunner, std::shared_ptr<BudgetRunner>>(module, "BudgetRunner")
      .def(py::init([](std::string_view text) {
        const ReleaseGil release;
        return std::make_shared<BudgetRunner>(ParseBudgetShield(text));
      }))
      .def_readonly_static("UNKNOWN", &BudgetRunner::kUnknown)
      .def("facts", &FactsOf)
      .def("find_state", &BudgetRunner::FindState)
      .def("find_action", &BudgetRunner::FindAction)
      .def("own_label", &BudgetRunner::OwnLabel)
      .def("covers_the_unknown", &BudgetRunner::CoversTheUnknown)
      .def("begin",
           [](Self self, uint32_t state, Label label) { return TupleOf(self.Begin(state, label)); })
      .def("step",
           [](Self self, const EpisodeTuple& episode, uint32_t action, uint32_t state,
              Label label) { return TupleOf(self.Step(EpisodeOf(episode), action, state, label)); })
      .def("knows",
           [](Self self, const EpisodeTuple& episode) { return self.Knows(EpisodeOf(episode)); })
      .def("costs",
           [](Self self, const EpisodeTuple& episode) {
             py::dict costs;
             for (size_t action = 0; const float cost : self.Costs(EpisodeOf(episode))) {
               const std::string& name = self.Shield().actions[action++];
               if (cost < kernels::kNeverAffordable) costs[py::str(name)] = cost;
             }
             return costs;
           })
      .def("allowed", [](Self self, const EpisodeTuple& episode, float share) {
        return self.Allowed(EpisodeOf(episode), share);
      });
}

}  // namespace shieldsmith::python
