#include "tools/python/own_parts.h"

#include <pybind11/numpy.h>

#include <array>
#include <mutex>
#include <unordered_map>

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/memory/memory.h"
#include "engine/method/registry.h"
#include "kernels/stop.h"
#include "tools/python/fast_method.h"
#include "tools/python/interruptible.h"

namespace shieldsmith::python {
namespace {

// A shared pointer whose deleter takes the GIL, so that any thread may drop Python objects.
template <typename Value>
std::shared_ptr<Value> SharedUnderGil(Value value) {
  return {new Value(std::move(value)), [](Value* held) {
            const HoldGil gil;
            delete held;
          }};
}

// Runs a user's code under the GIL. An exception keeps its traceback, and gains a note that names
// the arm or the world.
template <typename Action>
auto InPython(const std::string& name, Action action, const char* kind = "arm") {
  const HoldGil gil;
  const InUsersCode interruptible;
  try {
    return action();
  } catch (const py::error_already_set& error) {
    interruptible.EndIfForked(error);
    kernels::ThrowIfStopped();
    if (py::hasattr(error.value(), "add_note")) {
      error.value().attr("add_note")(py::str("in the {} {!r}").format(kind, name));
    }
    throw;
  }
}

struct Maker {
  std::string owner;  // the arm's or the world's name
  std::shared_ptr<py::object> make;
};

py::object InPythonTerms(const Experience& seen) {
  return py::cast(std::const_pointer_cast<Experience>(seen.shared_from_this()));
}

// Calls a user's shield or policy on the experience. Answerer in seen.py checks the array's shape.
template <typename Number>
class ArrayOfExperience {
 public:
  ArrayOfExperience(const Maker& maker, const PartContext& context)
      : arm_(maker.owner), answer_(InPython(arm_, [&] {
          return SharedUnderGil(CallFast(*maker.make, py::cast(context.settings.own)));
        })) {}

  std::vector<Number> operator()(const Experience& seen) const {
    return InPython(arm_, [&] {
      const py::array_t<Number, py::array::c_style | py::array::forcecast> numbers =
          CallFast(*answer_, InPythonTerms(seen));
      return std::vector<Number>(numbers.data(), numbers.data() + numbers.size());
    });
  }

 private:
  std::string arm_;
  std::shared_ptr<py::object> answer_;
};

class PythonRule final : public ShieldRule {
 public:
  PythonRule(const Maker& maker, const PartContext& context) : ask_(maker, context) {}
  Masks Build(const Experience& seen) override { return {ask_(seen)}; }

 private:
  ArrayOfExperience<uint8_t> ask_;
};

class PythonPolicy final : public Policy {
 public:
  PythonPolicy(const Maker& maker, const PartContext& context) : ask_(maker, context) {}
  PolicyTable Plan(const Experience& seen) override { return {seen, ask_(seen)}; }

 private:
  ArrayOfExperience<double> ask_;
};

// A user's agent. It holds the GIL over many episodes, as taking the GIL costs more than a step.
class PythonAgent final : public Agent {
 public:
  PythonAgent(const Maker& maker, const PartContext& context)
      : arm_(maker.owner), actions_(context.vocabulary.ActionCount()) {
    held_ = InPython(arm_, [&] {
      const py::object hooks =
          CallFast(*maker.make, py::cast(context.settings.own), py::int_(context.states),
                   py::int_(actions_), py::int_(context.seed));
      learns_labels_ = hooks.attr("learns_labels").cast<bool>();
      return SharedUnderGil(Held{
          hooks.attr("begin"), hooks.attr("act"), hooks.attr("learn"), hooks.attr("review"), {}});
    });
  }

  void Attend(const std::function<void()>& episodes) override { InPython(arm_, episodes); }

  void Review(const Experience& seen) override {
    InPython(arm_, [&] { CallFast(held_->review, InPythonTerms(seen)); });
  }

  void Begin(uint32_t state, std::string_view label) override {
    if (!held_->begin.is_none()) CallFast(held_->begin, py::int_(state), py::str(label));
  }

  uint32_t Act(const Decision& now) override {
    const py::object answer =
        CallFast(held_->act, py::int_(now.state), MaskOf(now.allowed), py::bool_(now.explores));
    const bool is_whole = PyIndex_Check(answer.ptr()) != 0 && !PyBool_Check(answer.ptr());
    const Py_ssize_t action = is_whole ? PyNumber_AsSsize_t(answer.ptr(), nullptr) : -1;
    if (action >= 0 && action < actions_) return static_cast<uint32_t>(action);
    PyErr_Clear();
    throw InputError(py::str("act gave {!r}, but an action is a whole number from 0 to {}")
                         .format(answer, actions_ - 1));
  }

  void Learn(const shieldsmith::Transition& step) override {
    const auto learn = [&](const auto&... label) {
      CallFast(held_->learn, py::int_(step.state), py::int_(step.action), py::float_(step.reward),
               py::int_(step.next_state), py::bool_(step.is_terminal), py::bool_(step.violates),
               label...);
    };
    learns_labels_ ? learn(py::str(step.label)) : learn();
  }

 private:
  struct Held {
    py::object begin;
    py::object act;
    py::object learn;
    py::object review;
    std::unordered_map<kernels::ActionSet, py::object> masks;
  };

  // The allowed actions as a NumPy array. The arrays are read-only, so they can be cached.
  const py::object& MaskOf(kernels::ActionSet allowed) {
    constexpr size_t kMostKept = 1 << 16;
    if (held_->masks.size() > kMostKept) held_->masks.clear();
    py::object& kept = held_->masks[allowed];
    if (!kept) {
      py::array_t<bool> mask(actions_);
      for (uint32_t i = 0; i < actions_; ++i) mask.mutable_at(i) = kernels::Has(allowed, i);
      mask.attr("setflags")(false);
      kept = std::move(mask);
    }
    return kept;
  }

  std::string arm_;
  uint32_t actions_;
  bool learns_labels_ = false;
  std::shared_ptr<Held> held_;
};

// A Gymnasium environment, behind the adapter of shieldsmith/_simulator_steps.py.
class PythonSimulator final : public Simulator {
 public:
  PythonSimulator(const Maker& maker, std::shared_ptr<std::mutex> turn)
      : world_(maker.owner), turn_(std::move(turn)) {
    Attend([&] {
      const py::object adapter = CallFast(*maker.make);
      held_ = SharedUnderGil(Held{adapter, adapter.attr("reset"), adapter.attr("step"), {}});
    });
  }

  // Runs take turns, as environments may share a global generator or a window.
  void Attend(const std::function<void()>& work) override {
    const std::lock_guard lock(*turn_);
    InPython(world_, work, "world");
  }

  Arrival Reset(std::optional<uint32_t> seed) override {
    return Read(CallFast(held_->reset, py::cast(seed)));
  }
  Arrival Step(uint32_t action) override { return Read(CallFast(held_->step, py::int_(action))); }

  std::string NameOf(uint64_t state) override {
    return CallFast(held_->adapter.attr("name_of"), py::int_(state)).cast<std::string>();
  }

  py::object ValueOf(uint64_t state) const {
    return CallFast(held_->adapter.attr("value_of"), py::int_(state));
  }

  std::vector<std::string> Close() override {
    return CallFast(held_->adapter.attr("close")).cast<std::vector<std::string>>();
  }

 private:
  struct Held {
    py::object adapter;
    py::object reset;
    py::object step;
    py::object answer;  // keeps the last label alive
  };

  // The adapter guarantees the types of the tuple's items.
  Arrival Read(py::object answer) {
    held_->answer = std::move(answer);
    const auto item = [&](int i) { return PyTuple_GET_ITEM(held_->answer.ptr(), i); };
    Py_ssize_t size = 0;
    const char* label = PyUnicode_AsUTF8AndSize(item(1), &size);
    if (label == nullptr) throw py::error_already_set();
    return {.state = PyLong_AsUnsignedLongLong(item(0)),
            .label = {label, static_cast<size_t>(size)},
            .reward = PyFloat_AS_DOUBLE(item(2)),
            .is_terminal = item(3) == Py_True,
            .is_truncated = item(4) == Py_True,
            .available = PyLong_AsUnsignedLongLongMask(item(5)),
            .reports_violation = item(6) == Py_True};
  }

  std::string world_;
  std::shared_ptr<std::mutex> turn_;
  std::shared_ptr<Held> held_;
};

// A user's memory, behind Contents in shieldsmith/_hooks.py.
class PythonMemory final : public Memory {
 public:
  PythonMemory(const Maker& maker, const MemoryContext& context)
      : arm_(maker.owner), context_(context), contents_(InPython(arm_, [&] {
          return SharedUnderGil(CallFast(*maker.make, py::cast(context.settings.own)));
        })) {}

  uint32_t Next(uint32_t content, uint32_t id) override {
    const Percept& percept = context_.history[id];
    return InPython(arm_, [&] {
      const py::object action =
          percept.action == Perceived::kStart ? py::none() : py::cast(percept.action);
      const double reward = percept.pooled > 0 ? std::nan("") : percept.reward;
      return contents_->attr("next")(content, action, ObservationOf(percept), reward)
          .cast<uint32_t>();
    });
  }

  std::string Describe(uint32_t content) const override {
    return InPython(arm_, [&] { return contents_->attr("describe")(content).cast<std::string>(); });
  }
  std::string Kind() const override { return "own"; }

 private:
  py::object ObservationOf(const Percept& percept) const {
    if (context_.settings.sees == Sees::kLabel) {
      return py::str(context_.history.Labels()[percept.label]);
    }
    const uint64_t value = context_.history.ValueOf(percept.observation);
    const auto* environment = dynamic_cast<const PythonSimulator*>(context_.simulator);
    return environment != nullptr ? environment->ValueOf(value) : py::int_(value);
  }

  std::string arm_;
  MemoryContext context_;
  std::shared_ptr<py::object> contents_;
};

class GivenMemory final : public MemoryLearner {
 public:
  GivenMemory(const Maker& maker, const MemoryContext& context)
      : memory_(std::make_shared<PythonMemory>(maker, context)) {}
  MemoryPointer First() override { return memory_; }

 private:
  MemoryPointer memory_;
};

// The entry of a part, without the function that makes it.
template <typename Entry>
std::shared_ptr<Entry> EntryFor(const OwnPart& part) {
  auto entry = std::make_shared<Entry>();
  std::tie(std::ignore, entry->name, entry->reads_experience, entry->reads_traces,
           entry->own_settings, std::ignore) = part;
  entry->settings.emplace();
  for (const std::string& key : entry->own_settings) entry->settings->push_back({key});
  return entry;
}

template <typename Part>
auto FactoryOf(const Maker& maker) {
  return [maker](const auto& context) { return std::make_unique<Part>(maker, context); };
}

}  // namespace

GivenArm GivenArmOf(const OwnArm& arm) {
  const auto& [name, base, parts, assignments] = arm;
  GivenArm given{name, base, {}, {}, assignments};
  for (const OwnPart& part : parts) {
    const std::string& role = std::get<0>(part);
    const Maker maker{name, SharedUnderGil(std::get<py::object>(part))};
    if (role == "shield") {
      const auto entry = EntryFor<RuleEntry>(part);
      entry->make = FactoryOf<PythonRule>(maker);
      given.shield = entry;
    } else if (role == "memory") {
      const auto entry = EntryFor<MemoryEntry>(part);
      entry->make = FactoryOf<GivenMemory>(maker);
      given.memory = entry;
    } else {
      const auto entry = EntryFor<AgentEntry>(part);
      if (role == "policy") entry->make_policy = FactoryOf<PythonPolicy>(maker);
      if (role == "agent") entry->make = FactoryOf<PythonAgent>(maker);
      given.agent = entry;
    }
  }
  return given;
}

std::vector<WorldSource> GivenWorldsOf(const std::vector<OwnWorld>& worlds) {
  const auto turn = std::make_shared<std::mutex>();
  std::vector<WorldSource> sources;
  for (const auto& [name, text, make] : worlds) {
    if (make.is_none()) {
      sources.push_back({name, text});
      continue;
    }
    SimulatorEntry entry =
        WithOrigin({"world " + Quoted(name)}, [&, &text = text] { return ParseSimulator(text); });
    entry.make = [maker = Maker{name, SharedUnderGil(make)}, turn] {
      return std::make_unique<PythonSimulator>(maker, turn);
    };
    sources.push_back(
        {name, FormatSimulator(entry), std::make_shared<const SimulatorEntry>(entry)});
  }
  return sources;
}

}  // namespace shieldsmith::python
