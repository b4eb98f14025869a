#include <array>
#include <map>
#include <tuple>

#include "engine/formats/log_checks.h"
#include "engine/formats/shield_file.h"
#include "engine/shield/budget_runner.h"
#include "shieldsmith.h"
#include "tools/python/bindings.h"

namespace shieldsmith::python {
namespace {

using Rows = std::vector<std::vector<std::string>>;

// A budget shield's JSON, and its warnings.
using BudgetDocument = std::pair<std::string, std::vector<std::string>>;

BudgetDocument DocumentOf(const BudgetShield& shield) {
  return {FormatBudgetShield(shield), shield.warnings};
}

// Turns a wrapper's history into a step log. An event holds the action (-1 for a start), the state,
// the label, whether it is terminal, the environment's own mask, and the environment's number.
StepLog LogOfEvents(const std::vector<std::array<int32_t, 6>>& events,
                    const std::vector<std::string>& states, const std::vector<std::string>& actions,
                    const std::vector<std::string>& labels, const std::vector<std::string>& masks) {
  StepLog log;
  log.shows_states = true;
  for (const std::string& name : states) log.states.Intern(name);
  for (const std::string& name : actions) log.actions.Intern(name);
  for (const std::string& name : labels) log.labels.Intern(name);
  struct Place {
    size_t episode;
    int32_t mask;
  };
  std::map<int32_t, Place> places;  // by environment
  MaskCheck check;
  for (const auto& [action, state, label, is_final, mask, environment] : events) {
    if (action < 0) {
      places[environment].episode = log.episodes.size();
      log.episodes.emplace_back();
    }
    Place& place = places.at(environment);
    StepLog::Episode& episode = log.episodes[place.episode];
    if (action >= 0 && !check.Agrees(episode.arrivals.back().state, masks.at(place.mask), action)) {
      throw InputError(MaskCheck::Complaint(states.at(episode.arrivals.back().state)) +
                       ". Make what decides the mask a part of the state, with state=");
    }
    place.mask = mask;
    episode.arrivals.push_back({static_cast<uint32_t>(action), static_cast<uint32_t>(state),
                                static_cast<uint32_t>(label)});
    episode.ending = is_final != 0 ? StepLog::Ending::kTerminal : StepLog::Ending::kCutShort;
  }
  return log;
}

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

void BindBudgets(py::module_& module) {
  module.def("slack_after", &kernels::SlackAfter);
  module.def("affordable", [](const std::vector<float>& costs, float share, float slack) {
    const float limit = kernels::SpendingLimit(costs.data(), costs.size(), share, slack,
                                               [](uint32_t /*action*/) { return true; });
    std::vector<bool> fits(costs.size());
    for (size_t i = 0; i < costs.size(); ++i) fits[i] = costs[i] <= limit;
    return fits;
  });
  py::class_<StepLog>(module, "StepLog")
      .def(py::init(&LogOfEvents))
      .def_readwrite("reseeded_episodes", &StepLog::reseeded_episodes)
      .def_readwrite("final_states", &StepLog::final_states)
      .def_readwrite("has_transition_labels", &StepLog::has_transition_labels)
      .def_static(
          "read",
          [](const std::string& path, const std::string& columns) {
            return ParseStepLog(TextFile::Read(path), {}, ParseColumnNames(columns));
          },
          WithoutGil())
      .def_static(
          "of_rows",
          [](const Rows& rows, const std::string& columns) {
            return StepLogOfRows(rows, ParseColumnNames(columns));
          },
          WithoutGil());
  module.def(
      "certify",
      [](const StepLog& log, const std::string& spec, uint64_t steps, double risk,
         double confidence) {
        return DocumentOf(Certify(log, {spec, steps, risk, confidence}));
      },
      WithoutGil());
  module.def(
      "plan",
      [](const StepLog& log, const std::string& spec, uint64_t steps, double risk,
         const std::string& memory, std::optional<uint64_t> window) {
        return FormatPolicy(PlanFromLog(log, {spec, steps, risk, memory, window}));
      },
      WithoutGil());
  module.def(
      "synthesize_budget",
      [](const Mdp& model, const std::string& spec, uint64_t steps, double risk) {
        return DocumentOf(SynthesizeBudget(model, {spec, steps, risk}));
      },
      WithoutGil());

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
