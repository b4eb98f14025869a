#include "experiments/world_sources.h"

#include <algorithm>
#include <cstring>
#include <fstream>

#include "engine/base/text.h"
#include "engine/method/registry.h"
#include "engine/method/world_settings.h"
#include "engine/world/gridworld.h"
#include "engine/world/table_file.h"
#include "engine/world/world_file.h"
#include "experiments/families.h"

namespace shieldsmith {
namespace {

namespace fs = std::filesystem;

// The file's name without its folder, and without a final ".gz".
fs::path PlainName(const fs::path& path) {
  return Lowercase(path.extension().string()) == ".gz" ? path.stem() : path.filename();
}

bool HasGridworldExtension(const fs::path& path) {
  return Lowercase(PlainName(path).extension().string()) == ".world";
}

TextFile ReadWorldText(const fs::path& path) {
  return TextFile::Read(path, HasGridworldExtension(path) ? kMaxGridworldBytes : kMaxTableBytes);
}

WorldSource CheckedWorld(const fs::path& path, TextFile file) {
  World world = ParseWorld(file);
  CheckWorldSettings(world, file.name);
  return {PlainName(path).stem().string(), std::move(file.text)};
}

// Whether a file in a folder is a world. CSV files are told from others by their first rows.
bool IsWorldFile(const fs::path& path) {
  if (path.filename().string().starts_with("._")) return false;  // metadata files of macOS
  if (!HasTableExtension(PlainName(path))) return HasGridworldExtension(path);
  try {
    return IsTable(ReadWorldText(path));
  } catch (const InputError&) {
    std::string head(1 << 16, '\0');
    head.resize(std::ifstream(path, std::ios::binary).read(head.data(), 1 << 16).gcount());
    return IsTable({path.string(), head});
  }
}

std::vector<WorldSource> ReadWorldFolder(const fs::path& folder) {
  std::vector<fs::path> paths;
  try {
    for (const fs::directory_entry& entry : fs::recursive_directory_iterator(folder)) {
      if (!entry.is_directory() && IsWorldFile(entry.path())) paths.push_back(entry.path());
    }
  } catch (const fs::filesystem_error& error) {
    throw InputError({folder.string()}, "cannot be read: " + error.code().message());
  }
  if (paths.empty()) {
    throw InputError(
        {folder.string()},
        "this folder has no .world files, and no .csv files with the columns of a table world");
  }
  std::ranges::sort(paths, [](const fs::path& a, const fs::path& b) {
    return strverscmp(a.c_str(), b.c_str()) < 0;  // wall2 before wall10
  });
  std::vector<WorldSource> worlds;
  for (const fs::path& path : paths) {
    worlds.push_back(CheckedWorld(path, ReadWorldText(path)));
    const size_t twin =
        std::ranges::find(worlds, worlds.back().name, &WorldSource::name) - worlds.begin();
    if (worlds[twin] != worlds.back()) {
      throw InputError({path.string()},
                       "a different world has the same name: " + paths[twin].string());
    }
  }
  return worlds;
}

}  // namespace

std::vector<WorldSource> FindWorlds(const std::string& name, const fs::path& base) {
  if (const auto simulator = FindEntry(Registry::Global().simulators, name)) {
    if (BuiltInWorld(name)) {
      throw InputError("the simulator " + Quoted(name) + " has the name of a built-in world");
    }
    return {{name, WithOrigin({name}, [&] { return FormatSimulator(*simulator); })}};
  }
  if (std::optional<std::string> text = BuiltInWorld(name)) return {{name, std::move(*text)}};
  const fs::path path = base / name;
  std::error_code ignored;
  if (name.empty() || !fs::exists(path, ignored)) {
    throw InputError(
        "the world '" + path.string() +
        "' is no file, no folder, and not zigzagN, slipperyN, wallsN or randomN with N from 1");
  }
  return fs::is_directory(path) ? ReadWorldFolder(path)
                                : std::vector{CheckedWorld(path, ReadWorldText(path))};
}

}  // namespace shieldsmith
