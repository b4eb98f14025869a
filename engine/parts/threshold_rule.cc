// The paper's rule: allow the actions that are nearly as safe as the best, a few steps ahead.
#include <algorithm>
#include <array>

#include "engine/base/profile.h"
#include "engine/method/registry.h"
#include "engine/shield/threshold.h"

namespace shieldsmith {
namespace {

class ThresholdRule final : public ShieldRule {
 public:
  explicit ThresholdRule(const PartContext& context) : context_(context) {}

  Masks Build(const Experience& /*seen*/) override { return BuildFor(Use::kTraining); }

  // As in the paper, evaluation runs under the shield of training.
  std::optional<Masks> Tighten(const Experience& /*seen*/, Use use) override {
    return use == Use::kEvaluation ? std::nullopt : std::optional(BuildFor(use));
  }

  const kernels::SafetyProblem* NameProblem(Use use) override {
    if (use == Use::kEvaluation) return nullptr;
    const Profile::Part part("posing");
    const bool is_conservative = use == Use::kConservative || use == Use::kFrozenConservative;
    posed_ = context_.estimator->Pose(is_conservative ? Completion::kSink : Completion::kSelfLoop,
                                      use == Use::kTraining || use == Use::kConservative);
    return &posed_.product.problem;
  }

  void TakeValues(kernels::ChoiceValues&& values) override { values_ = std::move(values); }

 private:
  Masks BuildFor(Use use) {
    const ArmSettings& settings = context_.settings;
    if (!values_) {
      values_ =
          std::move(context_.backend.solve(std::array{NameProblem(use)}, settings.horizon)[0]);
    }
    const kernels::ChoiceValues values = *std::exchange(values_, std::nullopt);
    const PosedProblem posed = std::move(posed_);
    const kernels::SparseMdp& graph = posed.product.problem.graph;
    std::vector<uint8_t> allowed = ApplyThreshold(graph, values, {settings.lambda}).allowed;
    if (settings.keep_route) OpenRoute(posed.product.problem, posed.route, allowed);

    // A state without choices allows every action, each with the value 1.
    const size_t actions = context_.vocabulary.ActionCount();
    Masks masks{std::vector<uint8_t>(graph.StateCount() * actions, 1),
                std::vector<double>(graph.StateCount() * actions, 1)};
    masks.value_updates = uint64_t{settings.horizon} * (graph.ChoiceCount() + graph.EdgeCount());
    masks.relative_threshold = settings.lambda;
    for (const uint32_t state : graph.States()) {
      size_t cell = state * actions;
      for (const uint32_t choice : graph.Choices(state)) {
        masks.allowed[cell] = allowed[choice];
        masks.values[cell++] = values[choice];
      }
    }
    return masks;
  }

  PartContext context_;
  PosedProblem posed_;
  std::optional<kernels::ChoiceValues> values_;
};

}  // namespace

void AddThresholdRule(Registry& registry) {
  RuleEntry entry{{"threshold", MakePart<ThresholdRule>}};
  entry.reads_estimate = true;
  entry.uses_seed = false;
  entry.settings = {{"horizon"}, {"lambda"}, {"keep_route"}};
  registry.Add(entry);
}

}  // namespace shieldsmith
