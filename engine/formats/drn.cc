#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <optional>
#include <span>
#include <utility>

#include "engine/formats/model_builder.h"
#include "engine/formats/model_file.h"
#include "engine/formats/storm_text.h"

namespace shieldsmith {
namespace {

constexpr std::string_view kNoLabel = "__NOLABEL__";

// Removes the first word, or the first text in quotes or square brackets, and returns it.
std::string_view TakeField(std::string_view& line) {
  const bool is_enclosed = line.starts_with('"') || line.starts_with('[');
  size_t end = is_enclosed ? line.find(line[0] == '"' ? '"' : ']', 1) : line.find_first_of(" \t");
  if (is_enclosed && end++ == std::string_view::npos) {
    throw InputError(Quoted(line) + " is not closed");
  }
  const std::string_view field = line.substr(0, end);
  line = Trim(line.substr(field.size()));
  return field;
}

// Restores the names of true booleans, which Storm leaves blank in a state's valuation. The name is
// taken from another state in which that variable is false ("!name").
std::vector<std::string> WithTrueNamed(std::span<const std::string_view> valuations) {
  std::vector<std::string_view> names;
  for (const std::string_view valuation : valuations) {
    const std::vector<std::string_view> parts = Split(valuation, "&");
    names.resize(std::max(names.size(), parts.size()));
    for (size_t i = 0; i < parts.size(); ++i) {
      if (parts[i].starts_with('!')) names[i] = parts[i].substr(1);
    }
  }
  std::vector<std::string> named;
  for (const std::string_view valuation : valuations) {
    std::vector<std::string_view> parts = Split(valuation, "&");
    for (size_t i = 0; i < parts.size(); ++i) {
      if (parts[i].empty()) parts[i] = names[i];
    }
    std::erase(parts, "");
    named.push_back(fmt::to_string(fmt::join(parts, " & ")));
  }
  return named;
}

class DrnParser {
 public:
  explicit DrnParser(const TextFile& file) : file_(file), builder_(file) {}

  Mdp Parse() && {
    file_.ForEachLine([&](std::string_view line, size_t number) {
      line = Trim(line);
      line_ = number;
      if (line.starts_with("//")) return ReadComment(Trim(line.substr(2)));
      if (line.empty()) return;
      try {
        section_ == "@model" ? ReadModelLine(line) : ReadHeaderLine(line);
      } catch (const InputError& error) {
        throw InputError(file_.At(number), error.what());
      }
    });
    EndAction(/*is_last=*/true);
    if (builder_.states.Size() != state_count_ ||
        choices_read_ != choice_count_.value_or(choices_read_)) {
      throw InputError(
          file_.At(line_),
          fmt::format("the file has {} states and {} choices, which is not what its header says",
                      builder_.states.Size(), choices_read_));
    }
    if (starts_.empty()) throw InputError(file_.At(line_), "no state has the label init");
    Mdp model = std::move(builder_).Build(*type_, starts_);
    LabelStates(model, file_, propositions_);
    if (valuations_.size() == state_count_) model.valuations = WithTrueNamed(valuations_);
    return model;
  }

 private:
  // Storm writes a state's variables as a comment "//[...]" below the state's line.
  void ReadComment(std::string_view comment) {
    if (!comment.starts_with('[') || !comment.ends_with(']') ||
        valuations_.size() + 1 != builder_.states.Size()) {
      return;
    }
    valuations_.push_back(comment.substr(1, comment.size() - 2));
  }

  void ReadHeaderLine(std::string_view line) {
    if (line.starts_with('@')) {
      section_ = Trim(line.substr(0, line.find(':')));
      if (section_ == "@model" && (!type_ || state_count_ == 0)) {
        throw InputError("@type and @nr_states must come before @model");
      }
      if (line.find(':') == std::string_view::npos) return;
      line = Trim(line.substr(line.find(':') + 1));
    }
    if (section_.empty()) throw InputError("expected a header such as '@type: MDP'");
    if (section_ == "@type") {
      const std::string type = Lowercase(line);
      if (type == "smg") {
        throw InputError(
            "a game's DRN file does not say whose turn it is; give its PRISM file instead");
      }
      if (type != "mdp" && type != "dtmc") {
        throw InputError("the type must be MDP or DTMC, not " + Quoted(line));
      }
      type_ = type == "dtmc" ? ModelType::kMarkovChain : ModelType::kMdp;
    } else if (section_ == "@parameters" && !line.empty()) {
      throw InputError("parametric models cannot be shielded");
    } else if (section_ == "@nr_states") {
      state_count_ = Count(line, UINT32_MAX);
    } else if (section_ == "@nr_choices") {
      choice_count_ = Count(line, UINT32_MAX);
    }
  }

  void ReadModelLine(std::string_view line) {
    std::string_view rest = line;
    const std::string_view keyword = TakeField(rest);
    if (keyword == "state") return ReadState(rest);
    if (keyword == "action" && builder_.states.Size() > 0) return ReadAction(rest);
    const size_t colon = line.find(':');
    if (colon == std::string_view::npos || actions_here_ == 0) {
      throw InputError("expected a state, an action, or 'target : probability', but found " +
                       Quoted(line));
    }
    const uint32_t target = Count(line.substr(0, colon), state_count_);
    edges_.emplace_back(target, ParseProbability(line.substr(colon + 1)));
  }

  void ReadState(std::string_view rest) {
    EndAction(/*is_last=*/true);
    const uint32_t state = Count(TakeField(rest), state_count_);
    if (state != builder_.states.Size()) {
      throw InputError(
          fmt::format("expected state {}, as states come in order", builder_.states.Size()));
    }
    builder_.states.Intern(std::to_string(state));
    std::vector<std::string>& propositions = propositions_.emplace_back();
    actions_here_ = 0;
    while (!rest.empty()) {
      std::string_view field = TakeField(rest);
      if (field.starts_with('[')) continue;  // skips the state's rewards
      if (field.starts_with('"')) field = field.substr(1, field.size() - 2);
      if (field == "init") {
        starts_.push_back(state);
      } else {
        propositions.emplace_back(field);
      }
    }
  }

  void ReadAction(std::string_view rest) {
    EndAction(/*is_last=*/false);
    action_ = TakeField(rest);
    action_line_ = line_;
    ++actions_here_;
    ++choices_read_;
  }

  // Adds the action that was just read. DRN requires an action in every state, so a lone unlabelled
  // self-loop stands for a terminal state and is dropped.
  void EndAction(bool is_last) {
    if (actions_here_ == 0) return;
    const uint32_t state = builder_.states.Size() - 1;
    const auto edges = std::exchange(edges_, {});
    const bool is_lone = is_last && actions_here_ == 1;
    if (is_lone && action_ == kNoLabel && edges == decltype(edges){{state, 1}}) return;
    const std::string name =
        action_ == kNoLabel ? std::to_string(actions_here_ - 1) : FromIdentifier(action_);
    const uint32_t choice =
        builder_.AddChoice(state, type_ == ModelType::kMdp ? name : "", action_line_);
    for (const auto& [target, probability] : edges) builder_.AddEdge(choice, target, probability);
  }

  static uint32_t Count(std::string_view text, uint32_t end) {
    const std::optional<uint64_t> count = ParseCount(text);
    if (!count || *count >= end) {
      throw InputError(
          fmt::format("expected a whole number below {}, but found {}", end, Quoted(Trim(text))));
    }
    return static_cast<uint32_t>(*count);
  }

  const TextFile& file_;
  ModelBuilder builder_;
  size_t line_ = 1;
  std::string_view section_;
  std::optional<ModelType> type_;
  uint32_t state_count_ = 0;
  std::optional<uint32_t> choice_count_;
  uint32_t choices_read_ = 0;
  std::vector<uint32_t> starts_;
  std::vector<std::vector<std::string>> propositions_;
  std::vector<std::string_view> valuations_;
  uint32_t actions_here_ = 0;
  std::string_view action_;
  size_t action_line_ = 0;
  std::vector<std::pair<uint32_t, double>> edges_;
};

}  // namespace

Mdp ParseDrn(const TextFile& file) { return DrnParser(file).Parse(); }

std::string FormatDrn(const Mdp& any_model) {
  const Mdp model = WithStateLabels(any_model);
  const bool is_chain = model.type == ModelType::kMarkovChain;
  const auto identifiers = LabelIdentifiers(model, ToIdentifier);
  std::vector<bool> is_start(model.StateCount());
  for (const uint32_t start : model.Starts()) is_start[start] = true;
  std::string body;
  uint32_t choice_count = 0;
  for (const uint32_t state : model.graph.States()) {
    const kernels::IndexRange choices = model.graph.Choices(state);
    choice_count += std::max(choices.size(), 1U);
    body += fmt::format("state {}{}", state, is_start[state] ? " init" : "");
    for (const std::string& name : identifiers[model.state_label[state]]) body += ' ' + name;
    if (!model.valuations.empty()) body += fmt::format("\n//[{}]", model.valuations[state]);
    body += choices.empty() ? fmt::format("\n\taction {}\n\t\t{} : 1.0\n", kNoLabel, state) : "\n";
    for (const uint32_t choice : choices) {
      body += fmt::format("\taction {}\n", is_chain ? "0" : ToIdentifier(model.ActionOf(choice)));
      std::vector<std::pair<uint32_t, std::string>> edges;  // Storm wants ascending targets
      for (std::string& chance : ExactDecimals(model.graph, choice)) {
        edges.emplace_back(model.graph.target[model.graph.first_edge[choice] + edges.size()],
                           std::move(chance));
      }
      std::ranges::sort(edges);
      for (const auto& [target, chance] : edges) {
        body += fmt::format("\t\t{} : {}\n", target, chance);
      }
    }
  }
  return fmt::format(
      "{}{}@type: {}\n@parameters\n\n@reward_models\n\n@nr_states\n{}\n@nr_choices\n{}\n@model\n{}",
      ExactnessComment(model), SpellingComments(model), is_chain ? "DTMC" : "MDP",
      model.StateCount(), choice_count, body);
}

Mdp ParseStormsModel(const TextFile& file) {
  using StateSets = decltype(Mdp::state_sets);
  Mdp model = ParseDrn(file);
  const size_t first = file.text.find('{');
  const auto facts = nlohmann::json::parse(file.text.substr(first, file.text.find('\n') - first));
  model.state_sets = facts.at("expressions").get<StateSets>();
  model.numbers = facts.at("numbers").get<decltype(Mdp::numbers)>();
  model.players = facts.at("players").get<std::vector<std::string>>();
  model.is_opponent = facts.at("is_opponent").get<std::vector<uint8_t>>();
  std::vector<std::vector<std::string>> identifiers(model.StateCount());
  for (const auto& [name, states] : facts.at("labels").get<StateSets>()) {
    model.decided.push_back(FromIdentifier(name));
    for (const uint32_t state : states) identifiers.at(state).push_back(name);
  }
  LabelStates(model, {file.name, ""}, identifiers);
  return model;
}

}  // namespace shieldsmith
