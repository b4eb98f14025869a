// The extension module shieldsmith._core, which the Python package wraps. module.cc calls each Bind
// function once. shieldsmith/_core.pyi has the Python types, and must be kept in step by hand.
#pragma once

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "tools/python/gil.h"

namespace shieldsmith::python {

namespace py = pybind11;
using WithoutGil = py::call_guard<ReleaseGil>;

void BindBudgets(py::module_& module);
void BindExperience(py::module_& module);
void BindModels(py::module_& module);
void BindSweeps(py::module_& module);
void BindAgents(py::module_& module);
void BindSteps(py::module_& module);
void BindValidation(py::module_& module);
void BindWorlds(py::module_& module);

}  // namespace shieldsmith::python
