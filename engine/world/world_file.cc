#include "engine/world/world_file.h"

#include "engine/world/gridworld.h"
#include "engine/world/table_file.h"

namespace shieldsmith {

bool HasTableExtension(const std::filesystem::path& path) {
  const std::string extension = Lowercase(path.extension().string());
  return extension == ".csv" || extension == ".tsv";
}

World ParseWorld(const TextFile& file) {
  const bool is_table =
      IsTable(file) || (HasTableExtension(file.name) && file.text.find("===") == std::string::npos);
  return is_table ? ParseTable(file) : CompileGridworld(ParseGridworld(file));
}

}  // namespace shieldsmith
