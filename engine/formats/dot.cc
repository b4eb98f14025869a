#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <optional>

#include "engine/formats/model_builder.h"
#include "engine/formats/model_file.h"
#include "engine/formats/scanner.h"

namespace shieldsmith {
namespace {

constexpr std::string_view kStartNode = "__start0";

struct Entity {
  char character;
  size_t length;
};

// The HTML entity that `text` starts with, if it stands for an ASCII character.
std::optional<Entity> EntityAt(std::string_view text) {
  constexpr std::array<std::pair<std::string_view, char>, 4> kNamed{
      {{"&quot;", '"'}, {"&amp;", '&'}, {"&lt;", '<'}, {"&gt;", '>'}}};
  if (!text.starts_with('&')) return std::nullopt;
  for (const auto& [name, character] : kNamed) {
    if (text.starts_with(name)) return Entity{character, name.size()};
  }
  const size_t end = text.substr(0, 6).find(';');
  if (!text.starts_with("&#") || end == std::string_view::npos) return std::nullopt;
  const uint64_t code = ParseCount(text.substr(2, end - 2)).value_or(0);
  return code > 0 && code < 128 ? std::optional(Entity{static_cast<char>(code), end + 1})
                                : std::nullopt;
}

// Writes as HTML entities what would break AALpy's DOT reader: quotes, arrows and the start node's
// name. Graphviz shows entities as their characters. A backslash is doubled instead, because
// Graphviz looks for "\n" after it has replaced the entities.
std::string EscapeLabel(std::string_view text, std::string_view separators = "") {
  std::string escaped;
  for (size_t at = 0; at < text.size(); ++at) {
    const char c = text[at];
    const std::string_view rest = text.substr(at);
    const bool is_special = c == '"' || static_cast<unsigned char>(c) < ' ' ||
                            separators.find(c) != std::string_view::npos ||
                            rest.starts_with("->") || rest.starts_with(kStartNode) ||
                            (c == '&' && rest.find(';') != std::string_view::npos) ||
                            (c == ' ' && (at == 0 || rest.size() == 1));
    escaped +=
        is_special ? fmt::format("&#{};", static_cast<int>(c)) : std::string(c == '\\' ? 2 : 1, c);
  }
  return escaped;
}

std::string UnescapeLabel(std::string_view text) {
  std::string plain;
  for (text = Trim(text); !text.empty();) {
    const Entity entity = EntityAt(text).value_or(Entity{text.front(), 1});
    plain += entity.character;
    text.remove_prefix(entity.length);
  }
  return plain;
}

std::string NodeId(const std::string& name) {
  const bool is_bare =
      !name.empty() && std::ranges::all_of(name, IsDigit(name[0]) ? IsDigit : IsWordByte);
  const std::string lower = Lowercase(name);
  const bool is_keyword =
      lower == "node" || lower == "edge" || lower.ends_with("graph") || lower == "strict";
  return is_bare && !is_keyword ? name : '"' + EscapeLabel(name) + '"';
}

class DotParser {
 public:
  explicit DotParser(const TextFile& file) : file_(file), scanner_(file, ""), builder_(file) {}

  Mdp Parse() && {
    TakeKeyword("strict");
    if (!TakeKeyword("digraph")) scanner_.FailExpecting("'digraph'");
    while (!scanner_.Take("{")) {  // skips the graph's name: AALpy writes an unquoted path
      if (!scanner_.Take("/") && !scanner_.Take("-")) Id("'{'");
    }
    while (!scanner_.Take("}")) {
      if (!scanner_.Take(";")) Statement();
    }
    if (!scanner_.AtEnd()) scanner_.FailExpecting("the end of the file");
    if (starts_.empty()) scanner_.Fail("there is no initial state: add an edge from __start0");

    const ModelType type = DetectType();
    std::vector<uint32_t> starts;
    for (const Arrow& arrow : starts_) starts.push_back(StateNamed(arrow.target, arrow.line));
    if (IsDeterministicMealy()) {
      for (Arrow& arrow : arrows_) arrow.label += ":1";
    }
    for (const Arrow& arrow : arrows_) AddArrow(arrow, type);
    return std::move(builder_).Build(type, starts, labels_);
  }

 private:
  struct Arrow {
    std::string source;
    std::string target;
    std::string label;
    size_t line;
  };

  bool TakeKeyword(std::string_view keyword) {
    const std::string_view word = scanner_.PeekWord();
    return word.size() == keyword.size() && Lowercase(word) == keyword && scanner_.Take(word);
  }

  std::string Id(std::string_view what) {
    return scanner_.Sees("\"") ? scanner_.ExpectString() : std::string(scanner_.ExpectWord(what));
  }

  std::optional<std::string> LabelAttribute() {
    std::optional<std::string> label;
    while (scanner_.Take("[")) {
      while (!scanner_.Take("]")) {
        const std::string key = Lowercase(Id("an attribute or ']'"));
        scanner_.Expect("=");
        std::string value = Id("a value");
        if (key == "label") label = std::move(value);
        if (!scanner_.Take(",")) scanner_.Take(";");
      }
    }
    return label;
  }

  void Statement() {
    if (TakeKeyword("subgraph")) scanner_.Fail("subgraphs are not part of AALpy's DOT dialect");
    if (TakeKeyword("graph") || TakeKeyword("node") || TakeKeyword("edge")) {
      LabelAttribute();
      return;
    }
    std::string name = UnescapeLabel(Id("a state or '}'"));
    const size_t line = scanner_.Line();
    if (scanner_.Take("=")) {
      Id("a value");
    } else if (scanner_.Take("->")) {
      Arrow arrow{std::move(name), UnescapeLabel(Id("a state")), LabelAttribute().value_or(""),
                  line};
      (arrow.source == kStartNode ? starts_ : arrows_).push_back(std::move(arrow));
    } else {
      Declare(name, LabelAttribute(), line);
    }
  }

  void Declare(const std::string& name, const std::optional<std::string>& text, size_t line) {
    if (name == kStartNode || name == "\\n") return;  // pydot writes a stray node named "\n"
    const uint32_t state = builder_.states.Intern(name);
    labels_.resize(builder_.states.Size());
    if (!text) return;
    const std::string label = UnescapeLabel(*text);
    if (!labels_[state].empty() && labels_[state] != label) {
      throw InputError(file_.At(line), "a second label for state " + Quoted(name));
    }
    labels_[state] = label;
  }

  // Whether the edge labels read "input/output" with no probability, as a deterministic Mealy
  // machine's do.
  bool IsDeterministicMealy() const {
    const auto ends_in_a_probability = [](const Arrow& arrow) {
      const std::vector<std::string_view> parts =
          Split(std::string_view(arrow.label).substr(arrow.label.rfind(':') + 1), "/");
      return std::ranges::all_of(
          parts, [](std::string_view part) { return ParseNumber(part).has_value(); });
    };
    return !std::ranges::all_of(arrows_, ends_in_a_probability) &&
           std::ranges::all_of(arrows_, [&](const Arrow& arrow) {
             return arrow.label.find('/') != std::string::npos &&
                    (arrow.label.find(':') == std::string::npos || !ends_in_a_probability(arrow));
           });
  }

  ModelType DetectType() const {
    if (arrows_.empty()) return ModelType::kMdp;
    const auto has_action = [](const Arrow& arrow) {
      return arrow.label.find(':') != std::string::npos;
    };
    const auto has_output = [](const Arrow& arrow) {
      return arrow.label.find('/') < arrow.label.rfind(':');
    };
    if (IsDeterministicMealy()) return ModelType::kMealy;
    if (std::ranges::none_of(arrows_, has_action)) return ModelType::kMarkovChain;
    for (uint32_t state = 0; state < labels_.size(); ++state) {
      if (!labels_[state].empty() && labels_[state] != builder_.states[state]) {
        return ModelType::kMdp;
      }
    }
    return std::ranges::all_of(arrows_, has_output) ? ModelType::kMealy : ModelType::kMdp;
  }

  uint32_t StateNamed(const std::string& name, size_t line) {
    if (!builder_.states.Contains(name)) {
      throw InputError(file_.At(line), "the state " + Quoted(name) + " is not declared");
    }
    return builder_.states.Intern(name);
  }

  void AddArrow(const Arrow& arrow, ModelType type) {
    const std::string_view label = arrow.label;
    const size_t colon = label.rfind(':');
    if (type != ModelType::kMarkovChain && colon == std::string_view::npos) {
      throw InputError(file_.At(arrow.line),
                       "the edge label " + Quoted(label) + " is not action:probability");
    }
    const size_t action_end = type == ModelType::kMealy ? label.find('/') : colon;
    const std::string action =
        type == ModelType::kMarkovChain ? "" : UnescapeLabel(label.substr(0, action_end));
    const uint32_t source = StateNamed(arrow.source, arrow.line);
    const uint32_t choice = builder_.FindOrAddChoice(source, action, arrow.line);
    const double probability =
        WithOrigin(file_.At(arrow.line), [&] { return ParseProbability(label.substr(colon + 1)); });
    builder_.AddEdge(choice, StateNamed(arrow.target, arrow.line), probability);
    if (type == ModelType::kMealy) {
      builder_.LabelLastEdge(UnescapeLabel(label.substr(action_end + 1, colon - action_end - 1)));
    }
  }

  const TextFile& file_;
  Scanner scanner_;
  ModelBuilder builder_;
  std::vector<std::string> labels_;
  std::vector<Arrow> arrows_;
  std::vector<Arrow> starts_;
};

std::string EdgePrefix(const Mdp& model, uint32_t choice, uint32_t edge) {
  if (model.type == ModelType::kMarkovChain) return "";
  const std::string action = EscapeLabel(model.ActionOf(choice), ":/");
  if (model.type == ModelType::kMdp) return action + ':';
  return action + '/' + EscapeLabel(model.labels[model.edge_label[edge]], ":") + ':';
}

}  // namespace

Mdp ParseDot(const TextFile& file) { return DotParser(file).Parse(); }

std::string FormatDot(const Mdp& model) {
  std::string text = fmt::format("{}digraph learned_model {{\n", ExactnessComment(model));
  std::vector<std::string> ids;
  for (const uint32_t state : model.graph.States()) {
    const std::string name = model.StateName(state);
    text += fmt::format("{} [label=\"{}\"];\n", ids.emplace_back(NodeId(name)),
                        EscapeLabel(model.type == ModelType::kMealy ? name : model.LabelOf(state)));
  }
  for (const uint32_t state : model.graph.States()) {
    for (const uint32_t choice : model.graph.Choices(state)) {
      for (const uint32_t edge : model.graph.Edges(choice)) {
        text +=
            fmt::format("{} -> {} [label=\"{}{}\"];\n", ids[state], ids[model.graph.target[edge]],
                        EdgePrefix(model, choice, edge), model.graph.probability[edge]);
      }
    }
  }
  text += fmt::format("{} [label=\"\", shape=none];\n", kStartNode);
  for (const uint32_t start : model.Starts()) {
    text += fmt::format("{} -> {} [label=\"\"];\n", kStartNode, ids[start]);
  }
  return text + "}\n";
}

}  // namespace shieldsmith
