// A Stepper's direct access to a RecordedShield: the C++ shield, and the buffers of the History in
// shieldsmith/gym/history.py, to which it appends without calling Python.
#pragma once

#include <array>
#include <cstdint>
#include <cstring>
#include <string_view>
#include <unordered_map>
#include <utility>

#include "tools/python/bindings.h"
#include "tools/python/locked_shield.h"

namespace shieldsmith::python {

class Recorder {
 public:
  Recorder(py::object engine, py::dict labels, py::dict masks, py::bytearray events,
           py::bytearray rewards)
      : engine_(engine.cast<LockedShield&>()),
        engine_owner_(std::move(engine)),
        labels_(std::move(labels)),
        masks_(std::move(masks)),
        events_(std::move(events)),
        rewards_(std::move(rewards)) {}

  LockedShield& Engine() const { return engine_; }

  // The history's number for a state, from `ask`. Integer states are cached, to spare that call.
  int32_t NumberOfState(py::handle state, auto ask) {
    if (!PyLong_CheckExact(state.ptr())) return ask();
    int overflow = 0;
    const int64_t value = PyLong_AsLongLongAndOverflow(state.ptr(), &overflow);
    if (overflow != 0) return ask();
    if (const auto known = states_.find(value); known != states_.end()) return known->second;
    const int32_t number = ask();
    if (number != kUnknownState) states_.emplace(value, number);
    return number;
  }

  void Add(int32_t action, int32_t state, py::handle label, bool is_final, const py::bytes& mask,
           int32_t environment, float reward) {
    const int32_t label_number = NumberOf(label, labels_);
    const int32_t mask_number = std::string_view(mask).empty() ? 0 : NumberOf(mask, masks_);
    const std::array event{action, state, label_number, is_final ? 1 : 0, mask_number, environment};
    Append(event, events_);
    Append(reward, rewards_);
  }

  bool is_frozen = false;
  bool is_replaced = false;  // set by `load`, so that steppers fetch the new Recorder

 private:
  static constexpr int32_t kUnknownState = INT32_MAX;  // UNKNOWN in shieldsmith/_states.py

  static void Append(const auto& value, const py::bytearray& bytes) {
    const size_t size = bytes.size();
    if (PyByteArray_Resize(bytes.ptr(), size + sizeof value) != 0) throw py::error_already_set();
    std::memcpy(PyByteArray_AsString(bytes.ptr()) + size, &value, sizeof value);
  }

  // The number of `key` in `numbers`. A new key is added with the next number.
  static int32_t NumberOf(py::handle key, const py::dict& numbers) {
    const py::int_ next(numbers.size());
    const py::handle number = PyDict_SetDefault(numbers.ptr(), key.ptr(), next.ptr());
    if (!number) throw py::error_already_set();
    return number.cast<int32_t>();
  }

  LockedShield& engine_;
  py::object engine_owner_;
  py::dict labels_;
  py::dict masks_;
  py::bytearray events_;
  py::bytearray rewards_;
  std::unordered_map<int64_t, int32_t> states_;
};

}  // namespace shieldsmith::python
