// Shields, policies, agents and simulators that are written in Python. shieldsmith/methods.py and
// shieldsmith/simulators.py prepare them.
#pragma once

#include <string>
#include <tuple>
#include <vector>

#include "experiments/request.h"
#include "tools/python/bindings.h"

namespace shieldsmith::python {

// A user's part: its role ("shield", "policy", "agent" or "memory"), its name and version, whether
// it reads the experience and the traces, the keys of its settings, and the factory that makes an
// instance for each run from the given values of those.
using OwnPart =
    std::tuple<std::string, std::string, bool, bool, std::vector<std::string>, py::object>;

// A user's arm: its name, its base arm, its parts, and its settings as "KEY=VALUE".
using OwnArm = std::tuple<std::string, std::string, std::vector<OwnPart>, std::vector<std::string>>;

// The caller must hold the GIL. The arm's parts later take the GIL themselves, on any thread.
GivenArm GivenArmOf(const OwnArm& arm);

// A world's name and text, and for a simulator the factory that makes its adapter for each run.
using OwnWorld = std::tuple<std::string, std::string, py::object>;
std::vector<WorldSource> GivenWorldsOf(const std::vector<OwnWorld>& worlds);

}  // namespace shieldsmith::python
