// Writes a memory as JSON, from which it can be run, or as a picture in DOT. See docs/memory.md.
#pragma once

#include <filesystem>
#include <string>

#include "engine/memory/named_memory.h"

namespace shieldsmith {

std::string MemoryAsJson(const NamedMemory& memory);

// One node for each of the most visited contents, and the steps that change it.
std::string MemoryAsDot(const NamedMemory& memory);

// One of those, by the file's extension. CheckMemoryPath throws an InputError for any other.
std::string FormatMemory(const NamedMemory& memory, const std::filesystem::path& path);
void CheckMemoryPath(const std::filesystem::path& path);

}  // namespace shieldsmith
