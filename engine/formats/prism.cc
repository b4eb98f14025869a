#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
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
    while (scanner_.TakeWord("player")) Player();
    while (scanner_.TakeWord("module")) Module(is_chain);
    if (variable_.empty()) scanner_.FailExpecting("a module with one variable");
    if (scanner_.TakeWord("init")) Starts();
    while (scanner_.TakeWord("label")) Label();
    if (!scanner_.AtEnd()) scanner_.FailExpecting("a label or the end of the file");
    CheckRanges();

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
    std::vector<uint32_t> starts;
    for (const uint64_t value : starts_) starts.push_back(states_[value]);
    Mdp model =
        std::move(builder_).Build(is_chain ? ModelType::kMarkovChain : ModelType::kMdp, starts);
    LabelStates(model, file_, propositions);
    for (const std::string& name : labels_.List()) model.decided.push_back(FromIdentifier(name));
    model.players = players_.List();
    // Learners name every action, so this model is no estimate.
    model.is_exact |= has_unnamed_action;
    std::vector<uint32_t>& deadlocks = model.state_sets["deadlock"];
    for (const auto& [value, state] : states_) {
      if (model.graph.Choices(state).empty()) deadlocks.push_back(state);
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

  // Reads a `player` block. Tempest writes an MDP as a game in which the first player has all the
  // actions, and the second an empty module. A real game is refused.
  void Player() {
    const std::string_view name = scanner_.ExpectWord("a player's name");
    if (players_.Contains(name)) scanner_.Fail("a second player " + Quoted(name));
    const bool is_first = players_.Intern(name) == 0;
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
    has_initial_value_ = scanner_.TakeWord("init");
    starts_ = {has_initial_value_ ? Value() : least_};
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
    if (!std::ranges::all_of(Split(text, "/"),
                             [](auto part) { return ParseNumber(part).has_value(); })) {
      scanner_.Fail(Quoted(text) + " is not a probability");
    }
    return WithOrigin(scanner_.Here(), [&] { return ParseProbability(text); });
  }

  uint64_t Update() {
    scanner_.Expect("(");
    ExpectVariable();
    scanner_.Expect("'");
    scanner_.Expect("=");
    const uint64_t value = Number();
    states_.emplace(value, 0);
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
    if (has_initial_value_) scanner_.Fail("the variable has an initial value already");
    starts_.clear();
    do {
      starts_.push_back(Condition());
    } while (scanner_.Take("|"));
    if (!scanner_.TakeWord("endinit")) scanner_.FailExpecting("endinit");
  }

  void Label() {
    const std::string name = scanner_.ExpectString();
    if (labels_.Contains(name)) scanner_.Fail("a second label " + Quoted(name));
    labels_.Intern(name);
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
    if (!IsInRange(value)) scanner_.Fail(OutOfRange(value));
    states_.emplace(value, 0);
    return value;
  }

  bool IsInRange(uint64_t value) const { return value >= least_ && value <= most_; }

  std::string OutOfRange(uint64_t value) const {
    return fmt::format("{} is outside the range [{}..{}] of {}", value, least_, most_, variable_);
  }

  // An update that leaves the variable's range is an error if it is reachable. If it is not, the
  // error carries the advice that sends the file to Storm, which ignores such updates.
  void CheckRanges() const {
    const auto stray = std::ranges::find_if_not(
        states_, [&](const auto& entry) { return IsInRange(entry.first); });
    if (stray == states_.end()) return;
    std::map<uint64_t, std::vector<const Command*>> unreached;
    for (const Command& command : commands_) unreached[command.guard].push_back(&command);
    for (std::vector<uint64_t> open = starts_; !open.empty();) {
      const auto commands = std::exchange(unreached[open.back()], {});
      open.pop_back();
      for (const Command* command : commands) {
        for (const auto& [target, chance] : command->updates) {
          if (chance == 0) continue;
          if (!IsInRange(target)) throw InputError(file_.At(command->line), OutOfRange(target));
          open.push_back(target);
        }
      }
    }
    scanner_.Fail(OutOfRange(stray->first));
  }

  const TextFile& file_;
  Scanner scanner_;
  ModelBuilder builder_;
  Names players_;
  Names opposing_modules_;
  Names labels_;
  std::string_view variable_;
  uint64_t least_ = 0;
  uint64_t most_ = 0;
  bool has_initial_value_ = false;
  std::vector<uint64_t> starts_;
  std::map<uint64_t, uint32_t> states_;  // by value: a count of commands, later the state's index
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
