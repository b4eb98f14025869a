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

// Whether two stored names of a part stand for the same code, as far as their digests can tell.
bool IsSameCode(std::string_view first, std::string_view second);

// Gives each arm of `stored` the digests of the arm of that name in `asked`, if their code matches.
void AdoptDigests(Experiment& stored, const Experiment& asked);

// For merging: gives an arm the same digests in all files in which its code matches, or in all with
// `assume_same_code`. Warns of each arm whose `live` digests did not prove the match.
std::vector<std::string> UnifyDigests(std::span<Experiment* const> parts, bool assume_same_code);

}  // namespace shieldsmith
