// Models as AALpy's DOT, as PRISM with one variable, and as Storm's DRN. See docs/formats.md.
#pragma once

#include <filesystem>
#include <string>

#include "engine/automata/mdp.h"
#include "engine/base/text_file.h"

namespace shieldsmith {

enum class ModelFormat { kDot, kPrism, kDrn };

// By the file's extension. Throws an InputError for an unknown one.
ModelFormat ModelFormatOf(const std::filesystem::path& path);

std::string FormatModel(const Mdp& model, ModelFormat format);

// Tells the format from the content.
Mdp ParseModel(const TextFile& file);

std::string FormatDot(const Mdp& model);
Mdp ParseDot(const TextFile& file);

// Neither format has labels on edges, so a Mealy machine is written WithStateLabels.
std::string FormatPrism(const Mdp& model);
Mdp ParsePrism(const TextFile& file);
std::string FormatDrn(const Mdp& model);
Mdp ParseDrn(const TextFile& file);

}  // namespace shieldsmith
