#include <fmt/format.h>
#include <fmt/ranges.h>

#include <map>
#include <utility>

#include "engine/formats/model_builder.h"
#include "engine/formats/model_file.h"
#include "engine/formats/scanner.h"
#include "engine/formats/storm_text.h"

namespace shieldsmith {
namespace {

constexpr const char* kPrismAdvice =
    "\nPRISM that has more than one variable, or more than AALpy writes, is read by Storm.";

class PrismParser {
 public:
  explicit PrismParser(const TextFile& file)
      : file_(file), scanner_(file, kPrismAdvice), builder_(file) {}

  Mdp Parse() && {
    const bool is_chain = scanner_.TakeWord("dtmc");
    if (!is_chain && !scanner_.TakeWord("mdp") && !scanner_.TakeWord("smg")) {
      scanner_.FailExpecting("mdp, dtmc or smg");
    }
    for (bool is_first = true; scanner_.TakeWord("player"); is_first = false) Player(is_first);
    while (scanner_.TakeWord("module")) Module(is_chain);
    if (variable_.empty()) scanner_.FailExpecting("a module with one variable");
    if (scanner_.TakeWord("init")) Starts();
    while (scanner_.TakeWord("label")) Label();
    if (!scanner_.AtEnd()) scanner_.FailExpecting("a label or the end of the file");

    // States are numbered in the order of their values. Values that nothing mentions are left out.
    for (auto& [value, state] : states_) state = builder_.states.Intern(std::to_string(value));
    std::vector<uint32_t> commands_so_far(states_.size());
    bool has_unnamed_action = false;
    for (const Command& command : commands_) {
      const std::string place = std::to_string(commands_so_far[states_[command.guard]]++);
      const bool is_unnamed = command.action.empty() && !is_chain;
      has_unnamed_action |= is_unnamed;
      const uint32_t choice = builder_.AddChoice(states_[command.guard],
                                                 is_unnamed ? place : command.action, command.line);
      for (const auto& [target, chance] : command.updates) {
        builder_.AddEdge(choice, states_[target], chance);
      }
    }
    std::vector<std::vector<std::string>> propositions(states_.size());
    for (const auto& [value, name] : labelled_) propositions[states_[value]].push_back(name);
    const std::vector<std::string> labels = JoinLabels(file_, builder_.states, propositions);
    std::vector<uint32_t> starts;
    for (const uint64_t value : starts_) starts.push_back(states_[value]);
    Mdp model = std::move(builder_).Build(is_chain ? ModelType::kMarkovChain : ModelType::kMdp,
                                          starts, labels);
    model.is_exact |= has_unnamed_action;  // no learner writes those
    for (const auto& [value, state] : states_) {
      model.valuations.push_back(fmt::format("{}={}", variable_, value));
    }
    return model;
  }

 private:
  struct Command {
    uint64_t guard;
    std::string action;
    size_t line;
    std::vector<std::pair<uint64_t, double>> updates{};
  };

  // In Tempest's game header the first player has all the actions, and the other an empty module.
  void Player(bool is_first) {
    const std::string_view name = scanner_.ExpectWord("a player's name");
    while (!scanner_.TakeWord("endplayer")) {
      if (!is_first && scanner_.Sees("[")) {
        scanner_.Fail(fmt::format("the player {} has actions too, so this is a game and no MDP",
                                  Quoted(name)));
      }
      const bool is_action = scanner_.Take("[");
      const std::string_view owned = scanner_.ExpectWord("an action, a module or endplayer");
      if (is_action) scanner_.Expect("]");
      if (!is_first) opposing_modules_.Intern(owned);
      scanner_.Take(",");
    }
  }

  void Module(bool is_chain) {
    const std::string_view name = scanner_.ExpectWord("a module's name");
    if (scanner_.TakeWord("endmodule")) return;
    if (!variable_.empty()) scanner_.Fail("a second module with variables or commands");
    if (opposing_modules_.Contains(name)) scanner_.Fail("the second player owns this module");
    variable_ = scanner_.ExpectWord("a variable");
    scanner_.Expect(":");
    scanner_.Expect("[");
    least_ = Number();
    scanner_.Expect("..");
    most_ = Number();
    scanner_.Expect("]");
    starts_ = {scanner_.TakeWord("init") ? Value() : least_};
    states_.emplace(starts_.front(), 0);
    scanner_.Expect(";");
    while (!scanner_.TakeWord("endmodule")) ReadCommand(is_chain);
  }

  void ReadCommand(bool is_chain) {
    if (!scanner_.Take("[")) scanner_.FailExpecting("a command or endmodule");
    const size_t line = scanner_.Line();
    const std::string action =
        scanner_.Sees("]") ? "" : FromIdentifier(scanner_.ExpectWord("an action"));
    scanner_.Expect("]");
    Command& command = commands_.emplace_back(Command{Condition(), is_chain ? "" : action, line});
    if (++states_[command.guard] > 1 && is_chain) {
      scanner_.Fail("a second command for one state of a dtmc");
    }
    scanner_.Expect("->");
    do {
      const double chance = scanner_.Sees("(") || scanner_.PeekWord() == "true" ? 1 : Probability();
      command.updates.emplace_back(scanner_.TakeWord("true") ? command.guard : Update(), chance);
    } while (scanner_.Take("+"));
    scanner_.Expect(";");
  }

  double Probability() {
    std::string text(scanner_.ExpectWord("a probability"));
    if (scanner_.Take("/")) text.append("/").append(scanner_.ExpectWord("a number"));
    scanner_.Expect(":");
    return WithOrigin(scanner_.Here(), [&] { return ParseProbability(text); });
  }

  uint64_t Update() {
    scanner_.Expect("(");
    ExpectVariable();
    scanner_.Expect("'");
    scanner_.Expect("=");
    const uint64_t value = Value();
    scanner_.Expect(")");
    return value;
  }

  uint64_t Condition() {
    const bool is_bracketed = scanner_.Take("(");
    ExpectVariable();
    scanner_.Expect("=");
    const uint64_t value = Value();
    if (is_bracketed) scanner_.Expect(")");
    return value;
  }

  void Starts() {
    starts_.clear();
    do {
      starts_.push_back(Condition());
    } while (scanner_.Take("|"));
    if (!scanner_.TakeWord("endinit")) scanner_.FailExpecting("endinit");
  }

  void Label() {
    const std::string name = FromIdentifier(scanner_.ExpectString());
    scanner_.Expect("=");
    do {
      if (!scanner_.TakeWord("false")) labelled_.emplace_back(Condition(), name);
    } while (scanner_.Take("|"));
    scanner_.Expect(";");
  }

  void ExpectVariable() {
    if (!scanner_.TakeWord(variable_)) scanner_.FailExpecting("the variable " + Quoted(variable_));
  }

  uint64_t Number() {
    const std::optional<uint64_t> number = ParseCount(scanner_.PeekWord());
    if (!number) scanner_.FailExpecting("a whole number");
    scanner_.ExpectWord("");
    return *number;
  }

  uint64_t Value() {
    const uint64_t value = Number();
    if (value < least_ || value > most_) {
      throw InputError(scanner_.Here(), fmt::format("{} is outside the range [{}..{}] of {}", value,
                                                    least_, most_, variable_));
    }
    states_.emplace(value, 0);
    return value;
  }

  const TextFile& file_;
  Scanner scanner_;
  ModelBuilder builder_;
  Names opposing_modules_;
  std::string_view variable_;
  uint64_t least_ = 0;
  uint64_t most_ = 0;
  std::vector<uint64_t> starts_;
  std::map<uint64_t, uint32_t> states_;  // by value: its commands while reading, then its index
  std::vector<Command> commands_;
  std::vector<std::pair<uint64_t, std::string>> labelled_;
};

}  // namespace

Mdp ParsePrism(const TextFile& file) { return PrismParser(file).Parse(); }

bool NeedsStorm(const InputError& error) {
  return std::string_view(error.what()).ends_with(kPrismAdvice);
}

std::string FormatPrism(const Mdp& any_model) {
  const Mdp model = WithStateLabels(any_model);
  const bool is_chain = model.type == ModelType::kMarkovChain;
  std::string text =
      fmt::format("{}{}\nmodule learned_model\nloc : [0..{}]{};\n", ExactnessComment(model),
                  is_chain ? "dtmc" : "mdp", std::max(model.StateCount() - 1, 1U),
                  model.other_starts.empty() ? fmt::format(" init {}", model.initial_state) : "");
  std::map<std::string, std::vector<uint32_t>> states_with;
  const auto identifiers = LabelIdentifiers(model, ToPrismIdentifier);
  for (const uint32_t state : model.graph.States()) {
    for (const std::string& name : identifiers[model.state_label[state]]) {
      states_with[name].push_back(state);
    }
    for (const uint32_t choice : model.graph.Choices(state)) {
      text += fmt::format("[{}] loc={} ->",
                          is_chain ? "" : ToPrismIdentifier(model.ActionOf(choice)), state);
      uint32_t edge = model.graph.first_edge[choice];
      const char* plus = "";
      for (const std::string& chance : ExactDecimals(model.graph, choice)) {
        text += fmt::format("{} {} : (loc'={})", std::exchange(plus, " +"), chance,
                            model.graph.target[edge++]);
      }
      text += ";\n";
    }
  }
  text += "endmodule\n";
  if (!model.other_starts.empty()) {
    text += fmt::format("init loc={} endinit\n", fmt::join(model.Starts(), "|loc="));
  }
  for (const auto& [name, states] : states_with) {
    text += fmt::format("label \"{}\" = loc={};\n", name, fmt::join(states, "|loc="));
  }
  return text + SpellingComments(model);
}

}  // namespace shieldsmith
