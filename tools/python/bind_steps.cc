// The Stepper does what a Gymnasium wrapper needs at every step, in C++ for speed. Its owner is the
// ShieldClient of shieldsmith/gym/client.py, and it is called in this order:
//
//   set_callbacks, once
//   for each episode: close_episode, observe (the start), then choose and observe for each step
#include <pybind11/numpy.h>

#include <algorithm>
#include <array>
#include <cassert>
#include <memory>
#include <optional>
#include <utility>

#include "engine/base/error.h"
#include "tools/python/bindings.h"
#include "tools/python/fast_method.h"
#include "tools/python/recorder.h"

namespace shieldsmith::python {
namespace {

constexpr uint64_t kStepsBetweenReviews = 1000;

py::handle Interned(const char* text) {
  return Checked(PyUnicode_InternFromString(text)).release();
}

// The keys of an `info` dict. Making and hashing them at each step would outweigh the step.
struct InfoKeys {
  py::handle action = Interned("action");
  py::handle action_mask = Interned("action_mask");
  py::handle action_masks = Interned("action_masks");
  py::handle cost = Interned("cost");
  py::handle violation = Interned("violation");
};

const InfoKeys& Keys() {
  static const InfoKeys kKeys;
  return kKeys;
}

bool IsTrueOrThrow(int answer) {
  if (answer < 0) throw py::error_already_set();
  return answer != 0;
}

bool MayHaveMask(py::handle observation, py::handle info) {
  return IsTrueOrThrow(PySequence_Contains(info.ptr(), Keys().action_mask.ptr())) ||
         IsTrueOrThrow(PySequence_Contains(info.ptr(), Keys().action_masks.ptr())) ||
         PyDict_Check(observation.ptr());
}

// False if info's "violation" and "cost" are missing or plainly zero, which spares a call of
// Python.
bool MayReportAViolation(py::handle info) {
  return std::ranges::any_of(std::array{Keys().violation, Keys().cost}, [&](py::handle key) {
    if (!IsTrueOrThrow(PySequence_Contains(info.ptr(), key.ptr()))) return false;
    const py::object value = info[key];
    return value.ptr() != Py_False &&
           !(PyFloat_Check(value.ptr()) && PyFloat_AS_DOUBLE(value.ptr()) == 0);
  });
}

// All the Python that a Stepper calls. shieldsmith/_core.pyi has the signatures.
struct StepCallbacks {
  py::handle abstraction;       // the user's function from an observation to a label
  py::handle state;             // the user's function from an observation to a state, or None
  py::handle label_of;          // makes a label of an abstraction's answer that is no string
  py::handle current_recorder;  // asked at first, and again after a saved shield is loaded
  py::handle number_state;      // numbers a state that the Recorder has not cached
  py::handle combine_masks;     // joins the action masks that the environment itself gives
  py::handle keep_unlearned;    // logs a step that the shield does not learn from
  py::handle rebuild;           // called when a rebuild is due, with whether it may be skipped
  py::handle review_length;     // called now and then in a long episode, so that it can warn
  py::handle read_own_report;   // reads info["violation"] and info["cost"], if either may be set
  py::handle refuse_action;     // raises the error for an action outside the action space
};

class Stepper {
 public:
  struct Setup {
    size_t environment;  // its number among those that share the shield
    bool teaches;        // whether the shield learns from this environment
    int64_t first_action;
    uint32_t action_count;
    bool is_post_shield;  // replaces a blocked action, where a pre-shield only offers a mask
    bool counts_states;   // false for IOAlergia, which reads only labels
    int state_arguments;  // how many the callback `state` takes, or 0 without that callback
    std::optional<double> max_steps;
  };

  explicit Stepper(const Setup& setup) : setup_(setup), mask_(setup.action_count) {}

  // Returns the action to take: the agent's own, or a post-shield's replacement.
  py::object Choose(py::handle action) {
    const uint32_t index = IndexOf(action);
    if (needs_reset) throw InputError("a step needs an episode that has begun and not ended");
    const uint32_t taken = !setup_.is_post_shield ? index : WithShield([&](OnlineShield& shield) {
      return shield.Correct(index, setup_.environment);
    });
    if (setup_.is_post_shield ? taken != index : blocks) ++interventions;
    episode.blocked_steps += blocks ? 1 : 0;
    episode.unknown_steps += knows_state_ ? 0 : 1;
    return py::int_(setup_.first_action + taken);
  }

  // Feeds the shield the outcome of `action`. Returns whether the step violates the spec, or else
  // what the environment's info["violation"] says, which is None if that is unreadable.
  py::object Observe(py::handle action, py::handle observation, py::handle reward, py::handle ends,
                     py::handle info, py::handle own_mask) {
    const auto index = static_cast<int32_t>(action.cast<int64_t>() - setup_.first_action);
    const py::object plain_reward = Checked(PyNumber_Float(reward.ptr()));
    const auto earned = static_cast<float>(PyFloat_AS_DOUBLE(plain_reward.ptr()));
    const bool is_final = IsTrueOrThrow(PyObject_IsTrue(ends.ptr()));
    needs_reset = true;  // stays set after an exception, as the shield has then missed a step

    const std::shared_ptr<Recorder> recorder = CurrentRecorder();
    const bool learns = setup_.teaches && !recorder->is_frozen;

    py::object label = CallFast(python.abstraction, observation, plain_reward, info);
    if (!PyUnicode_CheckExact(label.ptr())) label = CallFast(python.label_of, label);
    const int32_t state = setup_.counts_states ? StateOf(observation, info, *recorder, learns) : 0;
    const py::bytes offered = MayHaveMask(observation, info) || !own_mask.is_none()
                                  ? CallFast(python.combine_masks, observation, info, own_mask)
                                  : py::bytes();

    // The shield is fed first, so that an event that it refuses stays out of the history.
    const auto [violated, due] =
        FeedShield(recorder->Engine(), index, state, label, is_final, offered, earned);
    if (learns) {
      recorder->Add(index, state, label, is_final, offered, setup_.environment, earned);
    } else {
      CallFast(python.keep_unlearned,
               py::make_tuple(index, state, label, is_final, offered, setup_.environment, earned));
    }
    needs_reset = is_final;

    episode.reward += earned;
    if (violated) ++violations, ++episode.violations;
    if (due != Schedule::Due::kNo) python.rebuild(due == Schedule::Due::kForNews);
    ++steps;
    if (steps % kStepsBetweenReviews == 0 || static_cast<double>(steps) - 2 == setup_.max_steps) {
      python.review_length(learns);
    }
    if (violated || !MayReportAViolation(info)) return py::bool_(violated);
    return CallFast(python.read_own_report, info);
  }

  // Like Observe, but returns the `info` dict for LearnedShield.step, with the mask added.
  py::object ObserveWithInfo(py::handle action, py::handle observation, py::handle reward,
                             py::handle ends, py::handle info, py::handle own_mask) {
    const py::object violated = Observe(action, observation, reward, ends, info, own_mask);
    py::dict report;
    report[Keys().cost] = py::float_(violated.ptr() == Py_True ? 1.0 : 0.0);
    if (PyDict_Update(report.ptr(), info.ptr()) != 0) throw py::error_already_set();
    report[Keys().action_mask] = Mask();
    report[Keys().violation] = violated;
    report[Keys().action] = action;
    return report;
  }

  // The mask from the last Observe or RefreshMask, as the int8 array that Discrete.sample takes.
  py::object Mask() {
    py::array_t<int8_t> mask(mask_.size());
    std::ranges::copy(mask_, mask.mutable_data());
    return mask;
  }

  // The mask worked out anew, as another environment's step may have rebuilt the shield.
  py::object Allowed() {
    py::array_t<bool> allowed(mask_.size());
    const std::span flags(reinterpret_cast<uint8_t*>(allowed.mutable_data()), mask_.size());
    WithShield([&](OnlineShield& shield) { return shield.WriteMask(flags, setup_.environment); });
    return allowed;
  }

  // Updates the stored mask after a rebuild.
  void RefreshMask() {
    blocks = WithShield(
        [&](OnlineShield& shield) { return shield.WriteMask(mask_, setup_.environment); });
  }

  // Returns the fields of an Episode in shieldsmith/gym/verdicts.py, and resets their counters.
  py::tuple CloseEpisode() {
    const Tally last = std::exchange(episode, {});
    return py::make_tuple(std::max<uint64_t>(std::exchange(steps, 0), 1) - 1, last.blocked_steps,
                          last.unknown_steps, last.violations, last.reward,
                          needs_reset ? label_ : "");
  }

  const std::string& LastLabel() const { return label_; }

  struct Tally {
    uint64_t blocked_steps = 0;
    uint64_t unknown_steps = 0;
    uint64_t violations = 0;
    double reward = 0;
  } episode;
  StepCallbacks python;
  bool needs_reset = false;
  bool blocks = false;  // whether the mask blocks an action that the environment permits
  uint64_t steps = 0;   // calls of Observe in this episode, the start included
  int64_t violations = 0;
  int64_t interventions = 0;

 private:
  const std::shared_ptr<Recorder>& CurrentRecorder() {
    assert(python.current_recorder && "set_callbacks comes first");
    if (!recorder_ || recorder_->is_replaced) {
      recorder_ = python.current_recorder().cast<std::shared_ptr<Recorder>>();
    }
    return recorder_;
  }

  template <typename Use>
  std::invoke_result_t<Use, OnlineShield&> WithShield(Use use) {
    LockedShield& engine = CurrentRecorder()->Engine();
    const std::lock_guard lock(engine.mutex);
    return use(engine.shield);
  }

  uint32_t IndexOf(py::handle action) const {
    int overflow = 0;
    const int64_t number =
        PyLong_AsLongLongAndOverflow(Checked(PyNumber_Long(action.ptr())).ptr(), &overflow);
    const uint64_t index = static_cast<uint64_t>(number) - setup_.first_action;
    if (overflow != 0 || index >= setup_.action_count) python.refuse_action(action);
    return index;
  }

  int32_t StateOf(py::handle observation, py::handle info, Recorder& recorder, bool learns) const {
    auto state = py::reinterpret_borrow<py::object>(observation);
    if (setup_.state_arguments == 1) state = CallFast(python.state, observation);
    if (setup_.state_arguments == 2) state = CallFast(python.state, observation, info);
    return recorder.NumberOfState(state, [&] {
      return CallFast(python.number_state, state, py::bool_(learns)).cast<int32_t>();
    });
  }

  std::pair<bool, Schedule::Due> FeedShield(LockedShield& engine, int32_t action, int32_t state,
                                            py::handle label, bool is_final,
                                            std::string_view offered, float reward) {
    Py_ssize_t size = 0;
    const char* text = PyUnicode_AsUTF8AndSize(label.ptr(), &size);
    if (text == nullptr) throw py::error_already_set();
    label_.assign(text, size);
    const std::lock_guard lock(engine.mutex);
    TakeEvent(engine.shield, action, state, label_, is_final, offered, setup_.environment, reward);
    blocks = engine.shield.WriteMask(mask_, setup_.environment);
    knows_state_ = engine.shield.KnowsState(setup_.environment);
    return {engine.shield.IsViolated(setup_.environment), engine.shield.RebuildDue()};
  }

  Setup setup_;
  std::shared_ptr<Recorder> recorder_;
  std::vector<uint8_t> mask_;
  bool knows_state_ = true;
  std::string label_;  // the last label; a member, so that its buffer is reused
};

// The Python object's __dict__ owns the callbacks, so that the garbage collector sees their cycles.
void SetCallbacks(const py::object& stepper, const py::kwargs& callbacks) {
  stepper.attr("callbacks") = callbacks;
  stepper.cast<Stepper&>().python = {.abstraction = callbacks["abstraction"],
                                     .state = callbacks["state"],
                                     .label_of = callbacks["label_of"],
                                     .current_recorder = callbacks["current_recorder"],
                                     .number_state = callbacks["number_state"],
                                     .combine_masks = callbacks["combine_masks"],
                                     .keep_unlearned = callbacks["keep_unlearned"],
                                     .rebuild = callbacks["rebuild"],
                                     .review_length = callbacks["review_length"],
                                     .read_own_report = callbacks["read_own_report"],
                                     .refuse_action = callbacks["refuse_action"]};
}

}  // namespace

void BindSteps(py::module_& module) {
  py::class_<Recorder, std::shared_ptr<Recorder>>(module, "Recorder")
      .def(py::init<py::object, py::dict, py::dict, py::bytearray, py::bytearray>())
      .def_readwrite("is_frozen", &Recorder::is_frozen)
      .def_readwrite("is_replaced", &Recorder::is_replaced);

  py::class_<Stepper> stepper(module, "Stepper", py::dynamic_attr());
  stepper
      .def(py::init([](size_t environment, bool teaches, int64_t first_action,
                       uint32_t action_count, bool is_post_shield, bool counts_states,
                       int state_arguments, std::optional<double> max_steps) {
        return Stepper({environment, teaches, first_action, action_count, is_post_shield,
                        counts_states, state_arguments, max_steps});
      }))
      .def("set_callbacks", &SetCallbacks)
      .def("close_episode", &Stepper::CloseEpisode)
      .def("refresh_mask", &Stepper::RefreshMask)
      .def_property_readonly("last_label", &Stepper::LastLabel)
      .def_readwrite("needs_reset", &Stepper::needs_reset)
      .def_readwrite("blocks", &Stepper::blocks)
      .def_readwrite("steps", &Stepper::steps)
      .def_readwrite("violations", &Stepper::violations)
      .def_readwrite("interventions", &Stepper::interventions);
  DefineFast<&Stepper::Choose>(stepper, "choose");
  DefineFast<&Stepper::Observe>(stepper, "observe");
  DefineFast<&Stepper::ObserveWithInfo>(stepper, "observe_with_info");
  DefineFast<&Stepper::Mask>(stepper, "mask");
  DefineFast<&Stepper::Allowed>(stepper, "allowed");
}

}  // namespace shieldsmith::python
