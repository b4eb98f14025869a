#include <system_error>

#include "engine/base/error.h"
#include "engine/base/machine.h"
#include "tools/python/bindings.h"
#include "tools/python/interruptible.h"

PYBIND11_MODULE(_core, module) {  // NOLINT(readability-identifier-naming)
  namespace py = pybind11;
  module.attr("version") = shieldsmith::Version();
  py::register_exception<shieldsmith::InputError>(module, "InputError", PyExc_ValueError).doc() =
      "Bad input. It is a ValueError whose message names the cause, and any file and line.";
  py::register_local_exception_translator([](std::exception_ptr thrown) {
    try {
      std::rethrow_exception(std::move(thrown));
    } catch (const std::system_error& error) {
      PyErr_SetObject(PyExc_OSError, py::make_tuple(error.code().value(), error.what()).ptr());
    }
  });
  shieldsmith::python::StopWorkAtExit();
  shieldsmith::python::BindExperience(module);
  shieldsmith::python::BindModels(module);
  shieldsmith::python::BindBudgets(module);
  shieldsmith::python::BindSweeps(module);
  shieldsmith::python::BindAgents(module);
  shieldsmith::python::BindSteps(module);
  shieldsmith::python::BindValidation(module);
  shieldsmith::python::BindWorlds(module);
}
