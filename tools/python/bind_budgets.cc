#include <array>
#include <map>

#include "engine/formats/log_checks.h"
#include "shieldsmith.h"
#include "tools/python/bindings.h"

namespace shieldsmith::python {
namespace {

using Rows = std::vector<std::vector<std::string>>;

// The shield's JSON, and what to warn of.
using BudgetDocument = std::pair<std::string, std::vector<std::string>>;

BudgetDocument DocumentOf(const BudgetShield& shield) {
  return {FormatBudgetShield(shield), shield.warnings};
}

// An event is an action or -1 for a start, a state, a label, whether it is the end, the
// environment's own mask, and its environment.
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

}  // namespace

void BindBudgets(py::module_& module) {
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
      [](const StepLog& log, const std::string& spec, uint64_t steps, double risk) {
        return FormatPolicy(PlanFromLog(log, {spec, steps, risk}));
      },
      WithoutGil());
  module.def(
      "synthesize_budget",
      [](const Mdp& model, const std::string& spec, uint64_t steps, double risk) {
        return DocumentOf(SynthesizeBudget(model, {spec, steps, risk}));
      },
      WithoutGil());
}

}  // namespace shieldsmith::python
