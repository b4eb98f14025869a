#include "experiments/world_sources.h"

#include <algorithm>
#include <cstring>

#include "engine/world/world_file.h"
#include "experiments/families.h"

namespace shieldsmith {
namespace {

namespace fs = std::filesystem;

WorldSource ReadWorldFile(const fs::path& path) {
  TextFile file = TextFile::Read(path, kMaxWorldBytes);
  ParseWorld(file);
  return {path.stem().string(), std::move(file.text)};
}

std::vector<WorldSource> ReadWorldFolder(const fs::path& folder) {
  std::vector<fs::path> paths;
  try {
    for (const fs::directory_entry& entry : fs::recursive_directory_iterator(folder)) {
      const fs::path& path = entry.path();
      // macOS leaves "._name" beside the files that it copies.
      if (Lowercase(path.extension().string()) == ".world" && !entry.is_directory() &&
          !path.filename().string().starts_with("._")) {
        paths.push_back(path);
      }
    }
  } catch (const fs::filesystem_error& error) {
    throw InputError({folder.string()}, "cannot be read: " + error.code().message());
  }
  if (paths.empty()) throw InputError({folder.string()}, "this folder has no .world files");
  std::ranges::sort(paths, [](const fs::path& a, const fs::path& b) {
    return strverscmp(a.c_str(), b.c_str()) < 0;  // wall2 before wall10
  });
  std::vector<WorldSource> worlds;
  for (const fs::path& path : paths) {
    worlds.push_back(ReadWorldFile(path));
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
  if (std::optional<std::string> text = BuiltInWorld(name)) return {{name, std::move(*text)}};
  const fs::path path = base / name;
  std::error_code ignored;
  if (name.empty() || !fs::exists(path, ignored)) {
    throw InputError("the world '" + path.string() +
                     "' is no file, no folder, and not zigzagN, slipperyN or wallsN with N from 1");
  }
  return fs::is_directory(path) ? ReadWorldFolder(path) : std::vector{ReadWorldFile(path)};
}

}  // namespace shieldsmith
