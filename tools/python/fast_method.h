// Binds methods that are called at every step, with positional arguments only. pybind11's search
// for overloads, keywords and defaults takes longer than a step of the shield.
#pragma once

#include <array>
#include <exception>
#include <utility>

#include "tools/python/bindings.h"

namespace shieldsmith::python {

// Owns the result of a call of Python's C API, or throws the Python error if it is null.
inline py::object Checked(PyObject* result) {
  if (result == nullptr) throw py::error_already_set();
  return py::reinterpret_steal<py::object>(result);
}

// Calls a Python function without building the tuple of arguments that pybind11 would.
py::object CallFast(py::handle function, const auto&... arguments) {
  const std::array<PyObject*, sizeof...(arguments)> pointers{arguments.ptr()...};
  return Checked(UnlessPythonEnds([&] {
    return PyObject_Vectorcall(function.ptr(), pointers.data(), pointers.size(), nullptr);
  }));
}

template <typename Self, typename... Arguments>
py::object CallByPosition(py::object (Self::*method)(Arguments...), py::handle self,
                          PyObject* const* arguments, size_t count) {
  if (count != sizeof...(Arguments)) throw py::type_error("wrong number of arguments");
  Self* object = &self.cast<Self&>();
  const auto call = [&]<size_t... kAt>(std::index_sequence<kAt...>) {
    return (object->*method)(arguments[kAt]...);
  };
  return call(std::index_sequence_for<Arguments...>());
}

template <auto kMethod>
PyObject* FastMethod(PyObject* self, PyObject* const* arguments, Py_ssize_t count) {
  try {
    return CallByPosition(kMethod, self, arguments, count).release().ptr();
  } catch (...) {
    // pybind11 translates exceptions only in its own bindings, so rethrow inside such a binding.
    const py::cpp_function rethrow(
        [thrown = std::current_exception()] { std::rethrow_exception(thrown); });
    return PyObject_CallNoArgs(rethrow.ptr());
  }
}

// Adds `kMethod`, which takes handles and returns an object, to the Python class `type`.
template <auto kMethod>
void DefineFast(py::handle type, const char* name) {
  static PyMethodDef definition{
      name, reinterpret_cast<PyCFunction>(reinterpret_cast<void (*)()>(&FastMethod<kMethod>)),
      METH_FASTCALL, nullptr};
  type.attr(name) =
      Checked(PyDescr_NewMethod(reinterpret_cast<PyTypeObject*>(type.ptr()), &definition));
}

}  // namespace shieldsmith::python
