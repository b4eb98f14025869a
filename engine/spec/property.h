// Properties as users of Storm, PRISM and Tempest write them. docs/prism.md lists the forms.
#pragma once

#include <string>
#include <string_view>

#include "engine/base/text_file.h"
#include "engine/spec/formula.h"

namespace shieldsmith {

bool IsProperty(std::string_view text);

// Parses a property such as `Pmax=? [ G<=3 !"pit" ]`. A bound on an invariant becomes the horizon
// of a look-ahead that moves with the agent. `terms` is as for ParsePathFormula.
Formula ParseProperty(std::string_view text, std::vector<SpecTerm>* terms = nullptr);

// Picks the property that `choice` names, or numbers from 1, out of a property file. With no
// choice, the file must have just one safety property. Fills in the file's labels and constants,
// and `constants`, such as "N=4,K=2".
std::string ChooseProperty(const TextFile& file, std::string_view choice,
                           std::string_view constants);

// Substitutes `constants`, such as "N=4,K=2", into a property.
std::string WithConstants(std::string_view property, std::string_view constants);

}  // namespace shieldsmith
