#include "engine/base/output_file.h"
#include "engine/base/threads.h"
#include "engine/formats/model_builder.h"
#include "engine/formats/storm_text.h"
#include "engine/shield/model_for_spec.h"
#include "engine/spec/expiry.h"
#include "shieldsmith.h"
#include "tools/python/bindings.h"

namespace shieldsmith::python {
namespace {

// Source, action, target, probability, and the output of a Mealy machine.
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

Mdp LearnOn(const Traces& traces, std::optional<double> eps, size_t threads) {
  Mdp model;
  WithThreads(threads, [&] { model = LearnMdp(traces, {eps.value_or(AutomaticEps(traces))}); });
  return model;
}

Mdp LearnFromFile(const std::string& path, const std::string& columns, const std::string& type,
                  std::optional<double> eps, size_t threads) {
  return LearnOn(
      ParseTraces(TextFile::Read(path), ParseModelType(type), {}, ParseColumnNames(columns)), eps,
      threads);
}

Mdp LearnFromRows(const std::vector<std::vector<std::string>>& rows, const std::string& columns,
                  const std::string& type, std::optional<double> eps, size_t threads) {
  return LearnOn(TracesOfRows(rows, ParseModelType(type), ParseColumnNames(columns)), eps, threads);
}

// What is not given is the property's, or the default. A horizon of 0 is unbounded.
Shield SynthesizeWith(const Mdp& model, const std::string& spec, std::optional<uint64_t> horizon,
                      std::optional<double> lambda, std::optional<double> gamma,
                      const std::string& completion, bool is_post_shield) {
  ShieldOptions options = ShieldOptions::For(spec);
  if (horizon) options.horizon = horizon == 0U ? std::nullopt : horizon;
  if (lambda) options.threshold = {*lambda, true};
  if (gamma) options.threshold = {*gamma, false};
  if (completion != "auto") options.completion = ParseCompletion(completion);
  options.is_post_shield |= is_post_shield;
  return Synthesize(model, options);
}

// The model, or else its text for Storm to build.
std::variant<Mdp, std::string> ReadModelOrText(const std::string& path, const std::string& spec,
                                               bool is_prism) {
  const TextFile file = TextFile::Read(path);
  try {
    Mdp model = ParseModel(file);
    if (!is_prism ||
        std::ranges::none_of(OpenPropositions(model, ParseFormula(spec)), IsComparison)) {
      return model;
    }
  } catch (const InputError& error) {
    if (!is_prism || !NeedsStorm(error)) throw;
  }
  return file.text;
}

}  // namespace

void BindModels(py::module_& module) {
  py::class_<Mdp>(module, "Mdp")
      .def(py::init(&BuildModel))
      .def_property_readonly("type", [](const Mdp& model) { return NameOf(model.type); })
      .def_readonly("initial_state", &Mdp::initial_state)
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
  module.def("read_model", &ReadModelOrText, WithoutGil());
  module.def("read_text", [](const std::string& path) { return TextFile::Read(path).text; });
  module.def(
      "parse_drn",
      [](const std::string& name, const std::string& text) {
        return ParseDrn({name, text});
      },
      WithoutGil());
  module.def("identifier", [](const std::string& name) { return ToIdentifier(name); });
  module.def("is_comparison", [](const std::string& name) { return IsComparison(name); });
  module.def("names_in_spec", [](const std::string& spec) {
    const Formula formula = ParseFormula(spec);
    return std::pair(formula.propositions, formula.hints.value_or(PropertyHints()).players);
  });
  module.def("expiry_warning",
             [](const std::string& spec) { return ExpiryWarning(ParseFormula(spec), "horizon="); });
  module.def("learn_file", &LearnFromFile, WithoutGil());
  module.def("learn_rows", &LearnFromRows, WithoutGil());
  module.def("synthesize", &SynthesizeWith, WithoutGil());
}

}  // namespace shieldsmith::python
