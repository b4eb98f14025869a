#include "tools/cli/storm_models.h"

#include <algorithm>
#include <cstdlib>
#include <system_error>

#include "engine/base/output_file.h"
#include "engine/base/text.h"
#include "engine/formats/model_file.h"
#include "engine/shield/model_for_spec.h"
#include "engine/spec/property.h"
#include "tools/cli/python_tool.h"

namespace shieldsmith::cli {
namespace {

class ScratchFolder {
 public:
  ScratchFolder() : path_(std::filesystem::temp_directory_path() / "shieldsmith-XXXXXX") {
    if (mkdtemp(path_.data()) == nullptr) {
      throw std::system_error(errno, std::generic_category(), path_);
    }
  }
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;
  ~ScratchFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  std::string File(const std::string& name) const { return path_ + '/' + name; }

 private:
  std::string path_;
};

// Has Storm convert a model, through a decompressed copy. `arguments` go to shieldsmith._storm.
std::string Convert(const TextFile& file, std::vector<std::string> arguments,
                    const std::string& if_it_fails) {
  const ScratchFolder folder;
  ReplaceFile(folder.File("model"), file.text);
  arguments.insert(arguments.begin(), {file.name, folder.File("model"), folder.File("built")});
  if (!RunStorm(std::move(arguments))) throw InputError(if_it_fails);
  return TextFile::Read(folder.File("built")).text;
}

}  // namespace

void StormModels::Declare(Command& command) {
  command.AddEach(
      {"--const", "N=4,...", "Values for the open constants of a PRISM or JANI model"},
      [this](const std::string& text) { constants_ += (constants_.empty() ? "" : ",") + text; });
}

std::string StormModels::ReadSpec(const std::string& spec_or_path, const std::string& property) {
  std::error_code ignored;
  const bool is_file = spec_or_path.find_first_of("./") != std::string::npos &&
                       std::filesystem::exists(spec_or_path, ignored);
  if (!is_file && !property.empty()) {
    throw InputError("--property picks from a file, but --spec names none");
  }
  const TextFile source = is_file ? TextFile::Read(spec_or_path, kMaxFormulaLength * 10)
                                  : TextFile{"--spec", spec_or_path};
  std::string spec = is_file ? ChooseProperty(source, property, constants_)
                             : WithConstants(source.text, constants_);
  WithOrigin({source.name}, [&] { OutlineOf(spec); });
  for (const std::string_view constant : Split(constants_, ",")) {
    bool is_used = false;
    source.ForEachLine([&](std::string_view line, size_t) {
      is_used = is_used || WithConstants(line, constant) != line;
    });
    if (is_used) spec_constants_.append(Split(constant, "=").front()).append(",");
  }
  return spec;
}

bool StormModels::IsModelFile(const std::filesystem::path& path) {
  const std::string extension =
      Lowercase((path.extension() == ".gz" ? path.stem() : path).extension().string());
  return std::ranges::count(Split(".prism .nm .pm .smg .jani", " "), extension) > 0;
}

Mdp StormModels::ReadModel(const std::filesystem::path& path, const std::string& spec) {
  const TextFile file = TextFile::Read(path);
  std::string if_it_fails = file.name + ": the model was not read";
  try {
    Mdp model = ParseModel(file);
    if (!IsModelFile(path) || !LeavesOpen(model, spec)) return model;
  } catch (const InputError& error) {
    if (!NeedsStorm(error)) throw;
    if (!IsModelFile(path)) if_it_fails = error.what();
  }
  has_called_storm_ = true;
  return ParseStormsModel(
      {file.name + " as Storm built it",
       Convert(file, {"model", constants_, spec_constants_, spec, ""}, if_it_fails)});
}

WorldSource StormModels::ReadWorld(const std::filesystem::path& path, const std::string& spec,
                                   const std::string& reward) {
  const TextFile file = TextFile::Read(path);
  has_called_storm_ = true;
  return {(path.extension() == ".gz" ? path.stem() : path).stem().string(),
          Convert(file, {"table", constants_, spec_constants_, spec, reward},
                  file.name + ": the model was not read")};
}

void StormModels::WarnOfUnreadConstants() const {
  if (constants_.empty() || has_called_storm_ || !spec_constants_.empty()) return;
  Warn("--const is ignored, as no model or spec has an open constant");
}

}  // namespace shieldsmith::cli
