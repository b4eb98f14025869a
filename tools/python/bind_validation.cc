#include <memory>

#include "engine/certify/independence.h"
#include "engine/certify/validation.h"
#include "engine/formats/step_reports.h"
#include "engine/online/live_validation.h"
#include "engine/spec/spec_warnings.h"
#include "tools/python/bindings.h"

namespace shieldsmith::python {
namespace {

py::dict FieldsOf(const LogVerdict& verdict) {
  return py::dict(
      py::arg("passed") = verdict.result == LogVerdict::Result::kPassed,
      py::arg("upper") = verdict.upper, py::arg("lower") = verdict.lower,
      py::arg("episodes") = verdict.episodes, py::arg("violations") = verdict.violations,
      py::arg("mean_return") = verdict.mean_return, py::arg("in_doubt") = verdict.in_doubt,
      py::arg("steps") = verdict.steps, py::arg("warnings") = verdict.warnings);
}

// Whether an info's "violation" or "cost" reports a violation, or nothing if its value is missing.
std::optional<bool> ReportsAViolation(const std::string& key, const std::string& cell) {
  const StepLog::Report report =
      ReportOfCell(cell, RoleOfReport(key).value_or(ColumnRole::kViolation), key);
  if (report == StepLog::Report::kMissing) return std::nullopt;
  return report == StepLog::Report::kViolation;
}

}  // namespace

void BindValidation(py::module_& module) {
  py::class_<Validation>(module, "Validation")
      .def(py::init<double, double, std::optional<uint64_t>>(), py::arg("risk"),
           py::arg("confidence"), py::arg("max_episodes") = py::none())
      .def("add", &Validation::Add)
      .def_property_readonly("upper", &Validation::Upper)
      .def_property_readonly("lower", &Validation::Lower)
      .def_property_readonly("episodes", &Validation::Episodes)
      .def_property_readonly("violations", &Validation::Violations);
  py::class_<LiveValidation>(module, "LiveValidation")
      .def(py::init([](const std::optional<std::string>& spec, double risk, double confidence,
                       std::optional<uint64_t> steps, uint64_t max_episodes) {
        return std::make_unique<LiveValidation>(LogValidationOptions{spec, risk, confidence, steps},
                                                max_episodes);
      }))
      .def_static("reads_key", &LiveValidation::ReadsKey)
      .def("declare", &LiveValidation::Declare)
      .def("add", [](LiveValidation& self, std::string_view label,
                     const std::vector<LiveValidation::Entry>& info,
                     double reward) { self.Add(label, info, reward); })
      .def("end_episode", &LiveValidation::EndEpisode)
      .def("review_labels", &LiveValidation::ReviewLabels)
      .def("conclude", [](const LiveValidation& self, size_t reseeded, size_t watched) {
        return FieldsOf(self.Conclude(reseeded, watched));
      });
  module.def("is_report", [](const std::string& key) { return RoleOfReport(key).has_value(); });
  module.def("may_violate", [](const std::string& spec, const std::string& label) {
    const Monitor monitor(ParseFormula(spec), std::array{label});
    const bool has_memory = !Monitor(ParseFormula(spec)).IsInvariant();
    return has_memory || monitor.Next(0, 0) == monitor.Violated();
  });
  module.def("repeated_seed_warning", [](size_t repeats, size_t episodes) {
    return RepeatedSeedWarning(repeats, episodes);
  });
  module.def("hints_at_a_violation", [](const std::string& key, const std::string& cell) {
    StepLog unused;
    if (!RoleOfReport(key)) return NoteUnreadReport(key, cell, unused) != 0;
    return RoleOfReport(key) == ColumnRole::kCost && NoteNegativeCost(key, cell, unused) != 0;
  });
  module.def("reports_a_violation", &ReportsAViolation);
  module.def("near_miss_warnings",
             [](const std::string& spec, const std::vector<std::string>& labels) {
               return NearMissWarnings(ParseFormula(spec), labels);
             });
}

}  // namespace shieldsmith::python
