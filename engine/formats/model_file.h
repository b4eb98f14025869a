// Reads and writes models: AALpy's DOT, PRISM with one variable, and Storm's DRN. Call ParseModel
// and FormatModel, which choose among the other functions. See docs/formats.md.
#pragma once

#include <filesystem>
#include <string>

#include "engine/base/text_file.h"
#include "engine/mdp/mdp.h"

namespace shieldsmith {

enum class ModelFormat { kDot, kPrism, kDrn };

// The format that a file's extension names. Throws an InputError for an unknown extension.
ModelFormat ModelFormatOf(const std::filesystem::path& path);

std::string FormatModel(const Mdp& model, ModelFormat format);

// Reads a model, and tells its format from the content. For a .tra file it reads the .lab file
// beside it.
Mdp ParseModel(const TextFile& file);

std::string FormatDot(const Mdp& model);
Mdp ParseDot(const TextFile& file);

// PRISM and DRN have no labels on edges, so a Mealy machine is first converted by WithStateLabels.
std::string FormatPrism(const Mdp& model);
Mdp ParsePrism(const TextFile& file);
std::string FormatDrn(const Mdp& model);
Mdp ParseDrn(const TextFile& file);

// Whether ParseModel threw `error` only because the file is JANI, or PRISM beyond our subset.
bool NeedsStorm(const InputError& error);

// Reads a model that the Python package built with Storm: a comment line of JSON with the labels
// and other sets of states, followed by the graph as DRN.
Mdp ParseStormsModel(const TextFile& file);

// Converts a world that is given as a CSV table of transitions into an exact model.
Mdp ParseTableModel(const TextFile& file);

// Reads PRISM's or Storm's explicit format: a .tra file of transitions and a .lab file of labels.
Mdp ParseExplicit(const TextFile& transitions, const TextFile& labels);

}  // namespace shieldsmith
