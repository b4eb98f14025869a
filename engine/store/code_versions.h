// Tells whether two results files ran the same version of a user's code.
//
// A part that is written in Python is stored as "name@source/py3.11.7/live". `live` is the digest
// of its objects in memory, and compares only under one version of Python. `source` is the weaker
// digest of its source text, which is all that release 0.2.0 stored.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "engine/sweep/experiment.h"

namespace shieldsmith {

// Where an arm of `stored` has the code of its namesake in `asked`, it takes that one's digests.
void AdoptDigests(Experiment& stored, const Experiment& asked);

// Gives an arm one set of digests in all parts in which it has the same code, or in all of them
// with `assume_same_code`. Returns a warning for each arm whose live digests did not decide that.
std::vector<std::string> UnifyDigests(std::span<Experiment* const> parts, bool assume_same_code);

}  // namespace shieldsmith
