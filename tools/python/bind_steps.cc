// What a wrapper does at every step. shieldsmith/gym/walker.py does the rest, in a subclass.
#include <pybind11/numpy.h>

#include <algorithm>
#include <array>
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

// Making and hashing these anew would take longer than all else.
struct StepWords {
  py::handle abstraction = Interned("_abstraction");
  py::handle state = Interned("_state");
  py::handle keep_unlearned = Interned("_keep_unlearned");
  py::handle heed = Interned("_heed");
  py::handle label_of = Interned("_label_of");
  py::handle number_of = Interned("_number_of");
  py::handle permitted = Interned("_permitted");
  py::handle action = Interned("action");
  py::handle action_mask = Interned("action_mask");
  py::handle action_masks = Interned("action_masks");
  py::handle cost = Interned("cost");
  py::handle violation = Interned("violation");
};

const StepWords& Words() {
  static const StepWords kWords;
  return kWords;
}

bool IsYes(int answer) {
  if (answer < 0) throw py::error_already_set();
  return answer != 0;
}

bool MayHaveMask(py::handle observation, py::handle info) {
  return IsYes(PySequence_Contains(info.ptr(), Words().action_mask.ptr())) ||
         IsYes(PySequence_Contains(info.ptr(), Words().action_masks.ptr())) ||
         PyDict_Check(observation.ptr());
}

// A quick test that spares most steps the reading of the environment's own reports.
bool MayReportAViolation(py::handle info) {
  return std::ranges::any_of(std::array{Words().violation, Words().cost}, [&](py::handle key) {
    if (!IsYes(PySequence_Contains(info.ptr(), key.ptr()))) return false;
    const py::object value = info[key];
    return value.ptr() != Py_False &&
           !(PyFloat_Check(value.ptr()) && PyFloat_AS_DOUBLE(value.ptr()) == 0);
  });
}

// The user's functions stay with the subclass, where the garbage collector sees their cycles.
class Stepper {
 public:
  struct Setup {
    size_t walker;
    bool teaches;
    int64_t first_action;
    uint32_t action_count;
    bool corrects;
    bool counts_states;
    int state_arguments;  // of the option `state`, or 0 without one
    std::optional<double> max_steps;
  };

  // `self` is the Python object that this is a part of.
  Stepper(py::handle self, const Setup& setup)
      : self_(self), setup_(setup), mask_(setup.action_count) {}

  // The action that is to be taken.
  py::object Choose(py::handle action) {
    const uint32_t index = IndexOf(action);
    if (needs_reset) throw InputError("a step needs an episode that has begun and not ended");
    const uint32_t taken = !setup_.corrects ? index : WithShield([&](OnlineShield& shield) {
      return shield.Correct(index, setup_.walker);
    });
    if (setup_.corrects ? taken != index : blocks) ++interventions;
    episode.blocked_steps += blocks ? 1 : 0;
    episode.unknown_steps += knows_state_ ? 0 : 1;
    return py::int_(setup_.first_action + taken);
  }

  // Takes in what an action brought about. Returns whether it violates, by the spec or by the
  // environment's own `info["violation"]`; None if only the latter could tell, and is missing.
  py::object See(py::handle action, py::handle observation, py::handle reward, py::handle ends,
                 py::handle info, py::handle own_mask) {
    const StepWords& words = Words();
    const auto index = static_cast<int32_t>(action.cast<int64_t>() - setup_.first_action);
    const py::object plain_reward = Checked(PyNumber_Float(reward.ptr()));
    const auto earned = static_cast<float>(PyFloat_AS_DOUBLE(plain_reward.ptr()));
    const bool is_final = IsYes(PyObject_IsTrue(ends.ptr()));
    needs_reset = true;  // if this fails, the shield has lost track of the episode

    const std::shared_ptr<Recorder> recorder = CurrentRecorder();
    const bool learns = setup_.teaches && !recorder->is_frozen;

    py::object label = CallFast(self_.attr(words.abstraction), observation, plain_reward, info);
    if (!PyUnicode_CheckExact(label.ptr())) label = CallFast(self_.attr(words.label_of), label);
    const int32_t state = setup_.counts_states ? StateOf(observation, info, *recorder, learns) : 0;
    const py::bytes offered =
        MayHaveMask(observation, info) || !own_mask.is_none()
            ? CallFast(self_.attr(words.permitted), observation, info, own_mask)
            : py::bytes();

    // The engine comes first, so that an event that it refuses leaves no trace.
    const auto [violated, due] =
        Take(recorder->Engine(), index, state, label, is_final, offered, earned);
    if (learns) {
      recorder->Add(index, state, label, is_final, offered, setup_.walker, earned);
    } else {
      CallFast(self_.attr(words.keep_unlearned),
               py::make_tuple(index, state, label, is_final, offered, setup_.walker, earned));
    }
    needs_reset = is_final;

    episode.reward += earned;
    if (violated) ++violations, ++episode.violations;
    if (due != Schedule::Due::kNo) self_.attr("_rebuild_when_due")(due == Schedule::Due::kForNews);
    ++steps;
    if (steps % kStepsBetweenReviews == 0 || static_cast<double>(steps) - 2 == setup_.max_steps) {
      self_.attr("_review_length")(learns);
    }
    if (violated || !MayReportAViolation(info)) return py::bool_(violated);
    return CallFast(self_.attr(words.heed), info);
  }

  // Like See, but returns the info that LearnedShield.step hands on.
  py::object Report(py::handle action, py::handle observation, py::handle reward, py::handle ends,
                    py::handle info, py::handle own_mask) {
    const py::object violated = See(action, observation, reward, ends, info, own_mask);
    py::dict report;
    report[Words().cost] = py::float_(violated.ptr() == Py_True ? 1.0 : 0.0);
    if (PyDict_Update(report.ptr(), info.ptr()) != 0) throw py::error_already_set();
    report[Words().action_mask] = Mask();
    report[Words().violation] = violated;
    report[Words().action] = action;
    return report;
  }

  // As of the last call of See or Look, and as Discrete.sample takes it.
  py::object Mask() {
    py::array_t<int8_t> mask(mask_.size());
    std::ranges::copy(mask_, mask.mutable_data());
    return mask;
  }

  // As of now, since another walker may have rebuilt the shield.
  py::object Allowed() {
    py::array_t<bool> allowed(mask_.size());
    const std::span flags(reinterpret_cast<uint8_t*>(allowed.mutable_data()), mask_.size());
    WithShield([&](OnlineShield& shield) { return shield.WriteMask(flags, setup_.walker); });
    return allowed;
  }

  // Takes the mask of a shield that has been rebuilt.
  void Look() {
    blocks =
        WithShield([&](OnlineShield& shield) { return shield.WriteMask(mask_, setup_.walker); });
  }

  // How the episode went: its steps, those with an action blocked, those from an unknown state, its
  // violations, its return, and its last label if it has ended. The next one counts from 0.
  py::tuple CloseEpisode() {
    const Tally last = std::exchange(episode, {});
    return py::make_tuple(std::max<uint64_t>(steps, 1) - 1, last.blocked_steps, last.unknown_steps,
                          last.violations, last.reward, needs_reset ? label_ : "");
  }

  const std::string& LastLabel() const { return label_; }

  struct Tally {
    uint64_t blocked_steps = 0;
    uint64_t unknown_steps = 0;
    uint64_t violations = 0;
    double reward = 0;
  } episode;
  bool needs_reset = false;
  bool blocks = false;  // whether the mask blocks an action that the environment permits
  uint64_t steps = 0;   // of this episode
  int64_t violations = 0;
  int64_t interventions = 0;

 private:
  const std::shared_ptr<Recorder>& CurrentRecorder() {
    if (!recorder_ || recorder_->is_replaced) {
      recorder_ = self_.attr("_recorder")().cast<std::shared_ptr<Recorder>>();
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
    if (overflow == 0 && index < setup_.action_count) return index;
    const py::object actions = self_.attr("_shared").attr("actions");
    throw InputError(py::str("{} is not in {}").format(action, actions));
  }

  int32_t StateOf(py::handle observation, py::handle info, Recorder& recorder, bool learns) const {
    auto state = py::reinterpret_borrow<py::object>(observation);
    if (setup_.state_arguments == 1) state = CallFast(self_.attr(Words().state), observation);
    if (setup_.state_arguments == 2) state = CallFast(self_.attr(Words().state), observation, info);
    return recorder.NumberOfState(state, [&] {
      return CallFast(self_.attr(Words().number_of), state, py::bool_(learns)).cast<int32_t>();
    });
  }

  std::pair<bool, Schedule::Due> Take(LockedShield& engine, int32_t action, int32_t state,
                                      py::handle label, bool is_final, std::string_view offered,
                                      float reward) {
    Py_ssize_t size = 0;
    const char* text = PyUnicode_AsUTF8AndSize(label.ptr(), &size);
    if (text == nullptr) throw py::error_already_set();
    label_.assign(text, size);
    const std::lock_guard lock(engine.mutex);
    TakeEvent(engine.shield, action, state, label_, is_final, offered, setup_.walker, reward);
    blocks = engine.shield.WriteMask(mask_, setup_.walker);
    knows_state_ = engine.shield.KnowsState(setup_.walker);
    return {engine.shield.IsViolated(setup_.walker), engine.shield.RebuildDue()};
  }

  py::handle self_;
  Setup setup_;
  std::shared_ptr<Recorder> recorder_;
  std::vector<uint8_t> mask_;
  bool knows_state_ = true;
  std::string label_;  // keeps its memory from step to step
};

}  // namespace

void BindSteps(py::module_& module) {
  py::class_<Recorder, std::shared_ptr<Recorder>>(module, "Recorder")
      .def(py::init<py::object, py::dict, py::dict, py::bytearray, py::bytearray>())
      .def_readwrite("is_frozen", &Recorder::is_frozen)
      .def_readwrite("is_replaced", &Recorder::is_replaced);

  py::class_<Stepper> stepper(module, "Stepper");
  stepper
      .def(py::init([](py::handle self, size_t walker, bool teaches, int64_t first_action,
                       uint32_t action_count, bool corrects, bool counts_states,
                       int state_arguments, std::optional<double> max_steps) {
        return Stepper(self, {walker, teaches, first_action, action_count, corrects, counts_states,
                              state_arguments, max_steps});
      }))
      .def("_close_episode", &Stepper::CloseEpisode)
      .def_property_readonly("last_label", &Stepper::LastLabel)
      .def("_look", &Stepper::Look)
      .def_readwrite("_needs_reset", &Stepper::needs_reset)
      .def_readwrite("_blocks", &Stepper::blocks)
      .def_readwrite("_steps", &Stepper::steps)
      .def_readwrite("violations", &Stepper::violations)
      .def_readwrite("interventions", &Stepper::interventions);
  DefineFast<&Stepper::Choose>(stepper, "choose");
  DefineFast<&Stepper::See>(stepper, "see");
  DefineFast<&Stepper::Report>(stepper, "report");
  DefineFast<&Stepper::Mask>(stepper, "mask");
  DefineFast<&Stepper::Allowed>(stepper, "allowed");
}

}  // namespace shieldsmith::python
