#include <algorithm>
#include <array>
#include <map>

#include "engine/base/output_file.h"
#include "engine/base/threads.h"
#include "engine/formats/model_builder.h"
#include "engine/shield/model_for_spec.h"
#include "engine/spec/spec_warnings.h"
#include "engine/world/table_file.h"
#include "engine/world/yardsticks.h"
#include "shieldsmith.h"
#include "tools/python/bindings.h"

namespace shieldsmith::python {
namespace {

// An edge for Python: source, action, target, probability, and the output of a Mealy machine.
using Transition = std::tuple<uint32_t, std::string, uint32_t, double, std::string>;

std::vector<Transition> TransitionsOf(const Mdp& model) {
  std::vector<Transition> transitions;
  for (const uint32_t state : model.graph.States()) {
    for (const uint32_t choice : model.graph.Choices(state)) {
      for (const uint32_t edge : model.graph.Edges(choice)) {
        transitions.emplace_back(
            state, model.ActionOf(choice), model.graph.target[edge], model.graph.probability[edge],
            model.edge_label.empty() ? "" : model.labels[model.edge_label[edge]]);
      }
    }
  }
  return transitions;
}

std::vector<std::pair<std::string, std::string>> StatesOf(const Mdp& model) {
  std::vector<std::pair<std::string, std::string>> states;
  for (const uint32_t state : model.graph.States()) {
    states.emplace_back(model.StateName(state),
                        model.state_label.empty() ? "" : model.LabelOf(state));
  }
  return states;
}

Mdp BuildModel(const std::string& type,
               const std::vector<std::pair<std::string, std::string>>& states, uint32_t initial,
               const std::vector<Transition>& transitions) {
  const TextFile origin{"the model", ""};
  ModelBuilder builder(origin);
  std::vector<std::string> labels;
  for (const auto& [name, label] : states) {
    if (builder.states.Intern(name) != labels.size()) {
      throw InputError("two states are named " + Quoted(name));
    }
    labels.push_back(label);
  }
  if (initial >= states.size()) throw InputError("the initial state is not one of the states");
  for (const auto& [source, action, target, probability, output] : transitions) {
    if (source >= states.size() || target >= states.size() || !(probability >= 0)) {
      throw InputError("a transition has an unknown state or a negative probability");
    }
    builder.AddEdge(builder.FindOrAddChoice(source, action, 0), target, probability);
    if (type == "smm") builder.LabelLastEdge(output);
  }
  return std::move(builder).Build(ParseModelType(type), {initial}, labels);
}

// A learned model, and the warnings from reading its traces.
using Learned = std::pair<Mdp, std::vector<std::string>>;

Learned LearnOn(const Traces& traces, std::optional<double> eps, size_t threads) {
  Mdp model;
  WithThreads(threads, [&] { model = LearnMdp(traces, {eps.value_or(AutomaticEps(traces))}); });
  return {std::move(model), traces.warnings};
}

Learned LearnFromFile(const std::string& path, const std::string& columns, const std::string& type,
                      std::optional<double> eps, size_t threads) {
  return LearnOn(
      ParseTraces(TextFile::Read(path), ParseModelType(type), {}, ParseColumnNames(columns)), eps,
      threads);
}

Learned LearnFromRows(const std::vector<std::vector<std::string>>& rows, const std::string& columns,
                      const std::string& type, std::optional<double> eps, size_t threads) {
  return LearnOn(TracesOfRows(rows, ParseModelType(type), ParseColumnNames(columns)), eps, threads);
}

// Options that are not given come from the spec or the defaults. A horizon of 0 is unbounded.
Shield SynthesizeWith(const Mdp& model, const std::optional<std::string>& spec,
                      std::optional<uint64_t> horizon, std::optional<double> lambda,
                      std::optional<double> gamma, const std::string& completion,
                      bool is_post_shield) {
  ShieldOptions options = ShieldOptions::For(model, spec);
  if (horizon) options.horizon = horizon == 0U ? std::nullopt : horizon;
  if (lambda) options.threshold = {.value = *lambda, .is_relative = true};
  if (gamma) options.threshold = {.value = *gamma, .is_relative = false};
  if (completion != "auto") options.completion = ParseCompletion(completion);
  options.is_post_shield |= is_post_shield;
  return Synthesize(model, options);
}

// Returns the model, or nothing if only Storm can build it, and the text of a PRISM or JANI file.
std::pair<std::optional<Mdp>, std::string> ReadModelAndText(const std::string& path,
                                                            bool is_prism) {
  const TextFile file = TextFile::Read(path);
  std::optional<Mdp> model;
  try {
    model = ParseModel(file);
  } catch (const InputError& error) {
    if (!is_prism || !NeedsStorm(error)) throw;
  }
  return {std::move(model), is_prism ? file.text : ""};
}

// A spec's quoted labels, its other propositions, its bounds that are no numbers, and its players.
std::array<std::vector<std::string>, 4> TermsOfSpec(const std::string& spec) {
  const SpecOutline outline = OutlineOf(spec);
  std::array<std::vector<std::string>, 4> terms{{{}, {}, {}, outline.players}};
  for (const SpecTerm& term : outline.terms) {
    terms[static_cast<size_t>(term.kind)].push_back(term.name);
  }
  return terms;
}

// Gives a model that Storm built the state names from our own reader, which orders states
// otherwise.
void NameStatesLike(Mdp& model, const Mdp& other) {
  std::map<std::string_view, uint32_t> states;
  for (uint32_t state = 0; state < other.valuations.size(); ++state) {
    states.emplace(other.valuations[state], state);
  }
  for (uint32_t state = 0; state < model.valuations.size(); ++state) {
    model.state_names[state] = other.StateName(states.at(model.valuations[state]));
  }
}

// For turning a model into a table world: the spec, warnings, and for each state its label and
// whether staying in that state can violate the spec later than on arrival.
auto LabelsForTable(const Mdp& model, const std::string& spec) {
  const ModelForSpec posed(model, spec);
  const Mdp& labelled = posed.Model();
  const Monitor judge(posed.formula, labelled.labels);
  std::vector<bool> violates_later(labelled.labels.size());
  for (uint32_t label = 0; label < labelled.labels.size(); ++label) {
    for (uint32_t memory = 0; memory < judge.MemoryCount(); ++memory) {
      const uint32_t arrived = judge.Next(memory, label);
      if (arrived != judge.Violated() && judge.Next(arrived, label) == judge.Violated()) {
        violates_later[label] = true;
      }
    }
  }
  std::vector<std::pair<std::string, bool>> states;
  for (const uint32_t label : labelled.state_label) {
    states.emplace_back(labelled.labels[label], violates_later[label]);
  }
  std::vector<std::string> warnings = posed.warnings;
  for (const std::string& name : judge.UnknownPropositions()) {
    if (std::ranges::count(labelled.decided, name) > 0) continue;
    warnings.push_back("the model does not know " + Quoted(name) + ", so it is false everywhere");
  }
  return std::tuple(posed.spec, warnings, states);
}

double BestReturnOfTable(const std::string& name, const std::string& text,
                         std::optional<uint32_t> steps) {
  const World world = ParseTable({name, text});
  const Monitor judge(ParseFormula("G true"), world.labels);
  return Yardsticks(world, judge, steps.value_or(ArmSettings().max_steps)).BestReturn();
}

}  // namespace

void BindModels(py::module_& module) {
  py::class_<Mdp>(module, "Mdp")
      .def(py::init(&BuildModel))
      .def_property_readonly("type", [](const Mdp& model) { return NameOf(model.type); })
      .def_readonly("initial_state", &Mdp::initial_state)
      .def_property_readonly("is_game", [](const Mdp& model) { return !model.is_opponent.empty(); })
      .def_property_readonly(
          "spec", [](const Mdp& model) { return ShieldOptions::For(model, std::nullopt).spec; })
      .def_property_readonly("max_steps",
                             [](const Mdp& model) {
                               return model.table ? std::optional(model.table->max_steps)
                                                  : std::nullopt;
                             })
      .def("leaves_open", &LeavesOpen)
      .def("name_states_like", &NameStatesLike)
      .def("labels_for_table", &LabelsForTable)
      .def("starts", &Mdp::Starts)
      .def("states", &StatesOf)
      .def("transitions", &TransitionsOf)
      .def(
          "save",
          [](const Mdp& model, const std::string& path) {
            ReplaceFile(path, FormatModel(model, ModelFormatOf(path)));
          },
          WithoutGil());
  py::class_<Shield>(module, "Shield")
      .def_readonly("warnings", &Shield::warnings)
      .def(
          "json", [](const Shield& shield) { return FormatShield(shield, ShieldFormat::kJson); },
          WithoutGil())
      .def(
          "save",
          [](const Shield& shield, const std::string& path) {
            ReplaceFile(path, FormatShield(shield, ShieldFormatOf(path)));
          },
          WithoutGil());
  module.def("read_model", &ReadModelAndText, WithoutGil());
  module.def("read_text", [](const std::string& path) { return TextFile::Read(path).text; });
  module.def(
      "parse_storms_model",
      [](const std::string& name, const std::string& text, const std::string& spec) {
        const Mdp model = ParseStormsModel({name, text});
        return Mdp(ModelForSpec(model, spec).Model());
      },
      WithoutGil());
  module.def(
      "parse_table_model",
      [](const std::string& name, const std::string& text) {
        return ParseTableModel({name, text});
      },
      WithoutGil());
  module.def("best_return_of_table", &BestReturnOfTable, WithoutGil());
  module.def("is_comparison", [](const std::string& name) { return IsComparison(name); });
  module.def("terms_of_spec", &TermsOfSpec);
  module.def("expiry_warning",
             [](const std::string& spec) { return ExpiryWarning(ParseFormula(spec), "horizon="); });
  module.def("learn_file", &LearnFromFile, WithoutGil());
  module.def("learn_traces", &LearnOn, WithoutGil());
  module.def("learn_rows", &LearnFromRows, WithoutGil());
  module.def("synthesize", &SynthesizeWith, WithoutGil());
}

}  // namespace shieldsmith::python
