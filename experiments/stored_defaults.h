// What a stored experiment supplies to a request that leaves something open. It may already hold
// what that very request added, so nothing here may count such additions a second time.
#pragma once

#include <vector>

#include "experiments/changes.h"

namespace shieldsmith {

// The stored arms as they were before `changes` made grids of them: under horizon=[1,2], the arms
// "deep:horizon=1" and "deep:horizon=2" are the one arm "deep".
std::vector<Arm> ArmsBeforeGrids(const std::vector<Arm>& stored, const Changes& changes);

// Gives "a:horizon=1:lambda=1" the name "a:lambda=1:horizon=1" if the file has it under that one.
void AdoptStoredNames(std::vector<Arm>& arms, const std::vector<Arm>& stored);

// Gives the arms the stored experiment's shared settings, where they have no value of their own. A
// stored arm that was added without one of them stays as it is.
void InheritSharedSettings(std::vector<Arm>& arms, const Experiment& stored);

// A first seed with no count adds as many seeds as are stored, but only if it is a new seed.
void ApplyToStored(SizeChanges sizes, Experiment& stored);

}  // namespace shieldsmith
