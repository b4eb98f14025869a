// The TOML form of an experiment. See docs/experiments.md.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include <toml++/toml.h>

#include "experiments/draft.h"

namespace shieldsmith {
namespace {

// toml++ recurses once for each part of a dotted key, and has no limit of its own for those.
void CheckKeyDepth(std::string_view line) {
  constexpr size_t kMaxKeyParts = 32;
  size_t parts = 1;
  char open_quote = 0;
  for (size_t at = 0; at < line.size(); ++at) {
    const char c = line[at];
    if (open_quote != 0) {
      if (c == '\\' && open_quote == '"') ++at;
      if (c == open_quote) open_quote = 0;
    } else if (c == '"' || c == '\'') {
      open_quote = c;
    } else if (c == '#') {
      return;
    } else if (c == ',' || c == '=') {
      parts = 1;
    } else if (c == '.' && ++parts > kMaxKeyParts) {
      throw InputError(fmt::format("a key has more than the limit of {} parts", kMaxKeyParts));
    }
  }
}

}  // namespace

class TomlReader {
 public:
  TomlReader(Draft& draft, const TextFile& file, std::filesystem::path base)
      : draft_(draft), file_(file), base_(std::move(base)) {}

  void Read() {
    file_.ForEachLine([&](std::string_view line, size_t number) {
      WithOrigin(file_.At(number), [&] { CheckKeyDepth(line); });
    });
    toml::table root;
    try {
      root = toml::parse(file_.text);
    } catch (const toml::parse_error& error) {
      throw InputError(file_.At(error.source().begin.line), std::string(error.description()));
    }
    if (root.empty()) throw InputError(file_.At(1), "the experiment file sets nothing");
    if (const toml::node* arms = root.get("arm")) DefineArms(*arms);
    for (const auto& entry : InFileOrder(root)) {
      if (entry.first != "arm") At(*entry.second, [&] { ReadKey(entry.first, *entry.second); });
    }
  }

 private:
  using Entries = std::vector<std::pair<std::string, const toml::node*>>;

  static Entries InFileOrder(const toml::table& table) {
    Entries entries;
    for (const auto& [key, node] : table) entries.emplace_back(key.str(), &node);
    std::ranges::sort(entries, [](const auto& a, const auto& b) {
      return a.second->source().begin < b.second->source().begin;
    });
    return entries;
  }

  static std::string TextOf(const toml::node& node) {
    if (node.is_string()) return node.as_string()->get();
    if (node.is_integer()) return fmt::to_string(node.as_integer()->get());
    if (node.is_floating_point()) return fmt::to_string(node.as_floating_point()->get());
    if (node.is_boolean()) return fmt::to_string(node.as_boolean()->get());
    throw InputError("expected a number, a string, true or false");
  }

  static std::vector<std::string> ItemsOf(const toml::node& node) {
    if (!node.is_array()) return {TextOf(node)};
    std::vector<std::string> items;
    for (const toml::node& item : *node.as_array()) items.push_back(TextOf(item));
    if (items.empty()) throw InputError("the list is empty");
    return items;
  }

  static std::string SizeTextOf(const toml::node& node) {
    return node.is_array() ? fmt::format("[{}]", fmt::join(ItemsOf(node), ",")) : TextOf(node);
  }

  template <typename Action>
  void At(const toml::node& node, Action action) const {
    WithOrigin(file_.At(node.source().begin.line), action);
  }

  void ReadKey(const std::string& key, const toml::node& node) {
    if (key == "worlds") {
      draft_.ClearWorlds();
      for (const std::string& name : ItemsOf(node)) draft_.AddWorlds(name, base_);
    } else if (key == "arms") {
      if (node.is_table()) throw InputError("arms lists names; define an arm under [arm.NAME]");
      draft_.ClearArms();
      for (const std::string& name : ItemsOf(node)) draft_.AddArm(name);
    } else if (!node.is_table() && sizes_.Set(key, SizeTextOf(node))) {
      draft_.Apply(sizes_);
    } else {
      throw InputError("unknown key " + Quoted(key) +
                       "; there are worlds, arms, seeds, first_seed, iterations, episodes, "
                       "eval_episodes, and [arm.NAME] tables for the settings of an arm");
    }
  }

  // Defines and selects the arms of the [arm.NAME] tables. A key `arms` may then select others.
  void DefineArms(const toml::node& arms) {
    const auto table_of = [&](const toml::node& node) -> const toml::table& {
      if (node.is_table()) return *node.as_table();
      throw InputError(file_.At(node.source().begin.line), "define an arm under [arm.NAME]");
    };
    draft_.ClearArms();
    for (const auto& [name, node] : InFileOrder(table_of(arms))) {
      draft_.Define(ReadArm(name, table_of(*node)));
      draft_.AddArm(name);
    }
  }

  ArmGrid ReadArm(const std::string& name, const toml::table& table) const {
    const std::vector<Arm> known = KnownArms();
    const auto built_in = std::ranges::find(known, name, &Arm::name);
    ArmGrid arm(built_in != known.end() ? *built_in : Arm{name, {}});
    if (const toml::node* base = table.get("base")) {
      At(*base, [&] { arm = draft_.FindArm(TextOf(*base)); });
      arm.Rename(name);
    }
    for (const auto& entry : InFileOrder(table)) {
      const toml::node& node = *entry.second;
      if (entry.first == "base") continue;
      At(node, [&] {
        node.is_array() ? arm.SetList(entry.first, ItemsOf(node))
                        : arm.Set(entry.first, TextOf(node));
      });
    }
    if (built_in == known.end() && !table.contains("base") && !table.contains("model") &&
        !table.contains("shield") && !table.contains("agent")) {
      throw InputError(
          file_.At(table.source().begin.line),
          "the arm " + Quoted(name) + " needs a model, or a base such as \"shielded\"");
    }
    return arm;
  }

  Draft& draft_;
  const TextFile& file_;
  std::filesystem::path base_;
  SizeChanges sizes_;
};

void Draft::ReadToml(const TextFile& file, const std::filesystem::path& base) {
  TomlReader(*this, file, base).Read();
}

}  // namespace shieldsmith
