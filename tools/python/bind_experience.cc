// Binds a run's Experience, which a user's Python shield or policy reads as shieldsmith.Seen.
#include <pybind11/numpy.h>

#include "engine/method/experience.h"
#include "tools/python/bindings.h"

namespace shieldsmith::python {
namespace {

// A read-only array over `first`, which keeps `owner` alive.
template <typename Number, typename Owner>
py::array ViewOf(const std::shared_ptr<Owner>& owner, const Number* first,
                 std::vector<py::ssize_t> shape, std::vector<py::ssize_t> strides) {
  const py::capsule keeper(new std::shared_ptr<Owner>(owner),
                           [](void* held) { delete static_cast<std::shared_ptr<Owner>*>(held); });
  py::array view = py::array_t<Number>(std::move(shape), std::move(strides), first, keeper);
  view.attr("setflags")(false);
  return view;
}

template <auto kField>
py::array ViewOfTallies(const Experience& seen) {
  constexpr py::ssize_t kSize = sizeof(Tally);
  const auto tallies = seen.Tallies();
  return ViewOf(tallies, &(tallies->front().*kField), {seen.StateCount(), seen.ActionCount()},
                {seen.ActionCount() * kSize, kSize});
}

// The transition counts in SciPy's CSR form: values, column indices and row starts.
py::tuple SparseSuccessors(const Experience& seen, bool only_endings) {
  std::vector<int64_t> counts;
  std::vector<int64_t> columns;
  std::vector<int64_t> first{0};
  for (uint32_t state = 0; state < seen.StateCount(); ++state) {
    for (uint32_t action = 0; action < seen.ActionCount(); ++action) {
      for (const Successor& successor : seen.SuccessorsOf(state, action)) {
        if (only_endings && !successor.is_terminal) continue;
        counts.push_back(successor.count);
        columns.push_back(successor.state);
      }
      first.push_back(static_cast<int64_t>(counts.size()));
    }
  }
  const auto array = [](const std::vector<int64_t>& numbers) {
    return py::array_t<int64_t>(static_cast<py::ssize_t>(numbers.size()), numbers.data());
  };
  return py::make_tuple(array(counts), array(columns), array(first));
}

std::vector<std::string> LabelsOfStates(const Experience& seen) {
  std::vector<std::string> labels(seen.StateCount());
  for (uint32_t state = 0; state < labels.size(); ++state) labels[state] = seen.LabelOf(state);
  return labels;
}

}  // namespace

void BindExperience(py::module_& module) {
  py::class_<Traces, std::shared_ptr<Traces>>(module, "Traces")
      .def("__len__", &Traces::Size)
      .def("__getitem__", [](const Traces& traces, int64_t index) {
        const auto size = static_cast<int64_t>(traces.Size());
        if (index < -size || index >= size) throw py::index_error("there is no such trace");
        return traces.CellsOf(index < 0 ? index + size : index);
      });
  py::class_<Experience, std::shared_ptr<Experience>>(module, "Experience")
      .def("shape",
           [](const Experience& seen) { return std::pair(seen.StateCount(), seen.ActionCount()); })
      .def("tries", &ViewOfTallies<&Tally::tries>)
      .def("violations", &ViewOfTallies<&Tally::violations>)
      .def("reward_sums", &ViewOfTallies<&Tally::reward_sum>)
      .def("available", &ViewOfTallies<&Tally::is_available>)
      .def("starts",
           [](const Experience& seen) {
             return ViewOf(seen.Starts(), seen.Starts()->data(), {seen.StateCount()},
                           {sizeof(int64_t)});
           })
      .def("successors", &SparseSuccessors)
      .def("labels", &LabelsOfStates)
      .def("episodes", &Experience::Episodes)
      .def("max_steps", &Experience::MaxSteps)
      .def("risk", &Experience::Risk)
      .def("record", &Experience::Record)
      .def("seed", &Experience::Seed)
      .def("traces", [](const Experience& seen) {
        return std::const_pointer_cast<Traces>(seen.AllTraces());
      });
}

}  // namespace shieldsmith::python
