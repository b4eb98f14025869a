// Models as AALpy's DOT, as PRISM with one variable, and as Storm's DRN. See docs/formats.md.
#pragma once

#include <filesystem>
#include <string>

#include "engine/base/text_file.h"
#include "engine/mdp/mdp.h"

namespace shieldsmith {

enum class ModelFormat { kDot, kPrism, kDrn };

// By the file's extension. Throws an InputError for an unknown one.
ModelFormat ModelFormatOf(const std::filesystem::path& path);

// The text of a model's file.
std::string FormatModel(const Mdp& model, ModelFormat format);

// Reads a model, and tells its format from the content. For a .tra file it reads the .lab file
// beside it.
Mdp ParseModel(const TextFile& file);

std::string FormatDot(const Mdp& model);
Mdp ParseDot(const TextFile& file);

// Neither format has labels on edges, so a Mealy machine is written WithStateLabels.
std::string FormatPrism(const Mdp& model);
Mdp ParsePrism(const TextFile& file);
std::string FormatDrn(const Mdp& model);
Mdp ParseDrn(const TextFile& file);

// Whether ParseModel refused a file only because it is JANI, or more of PRISM than is read here.
bool NeedsStorm(const InputError& error);

// What the Python package hands over of a model that Storm has built: a comment line of JSON with
// sets of states by index, and then the graph as DRN.
Mdp ParseStormsModel(const TextFile& file);

// A table world as an exact model.
Mdp ParseTableModel(const TextFile& file);

// The transitions (.tra) and labels (.lab) of PRISM's or Storm's explicit format.
Mdp ParseExplicit(const TextFile& transitions, const TextFile& labels);

}  // namespace shieldsmith
