// Helpers for both PRISM and DRN files. In those, names must be identifiers, a state has a set of
// propositions instead of one label, and probabilities must add up exactly.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "engine/base/names.h"
#include "engine/base/text_file.h"
#include "engine/mdp/mdp.h"

namespace shieldsmith {

// Escapes a name that is a keyword or no identifier. It goes between triple underscores as in
// AALpy, with bytes other than letters and digits in hexadecimal: "a:b" becomes "___a_3Ab___".
std::string ToIdentifier(std::string_view name);
// ToIdentifier for PRISM files, which reserve more keywords than DRN files do.
std::string ToPrismIdentifier(std::string_view name);
std::string FromIdentifier(std::string_view identifier);

// The distinct propositions of each of the model's labels, as identifiers.
std::vector<std::vector<std::string>> LabelIdentifiers(
    const Mdp& model, std::string (*to_identifier)(std::string_view));

// Comment lines that record the text of labels with several propositions, so that reading the file
// restores them.
std::string SpellingComments(const Mdp& model);

// Sets each state's label from its propositions' `identifiers`, spelled as the file's comments say.
// Also lets a spec name the start states as "init", and a proposition by its escaped identifier.
void LabelStates(Mdp& model, const TextFile& file,
                 const std::vector<std::vector<std::string>>& identifiers);

// A choice's probabilities as decimals that sum to exactly 1, as Storm's exact mode demands.
std::vector<std::string> ExactDecimals(const kernels::SparseMdp& graph, uint32_t choice);

}  // namespace shieldsmith
