#include "engine/method/world_settings.h"

#include <fmt/format.h>

#include <map>

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/method/settings.h"

namespace shieldsmith {

void CheckWorldSettings(World& world, const std::string& file_name) {
  std::map<std::string, std::string> values;
  std::erase_if(world.settings, [&](const WorldSetting& setting) {
    if (!ArmSettings::HasKey(setting.key) || IsCommentInTables(setting.key)) {
      world.warnings.push_back(fmt::format(
          "line {}: {} is no setting{}, so the line is ignored", setting.line, Quoted(setting.key),
          ArmSettings::HasKey(setting.key) ? " of a table, but of an arm" : ""));
      return true;
    }
    WithOrigin({file_name, setting.line}, [&] {
      if (IsKeyOfArmsOnly(setting.key)) {
        throw InputError("only an arm can set " + setting.key);
      }
      ArmSettings().Set(setting.key, setting.value);
      if (values.emplace(setting.key, setting.value).first->second != setting.value) {
        throw InputError(setting.key + " has been set to another value above");
      }
    });
    return false;
  });
}

}  // namespace shieldsmith
