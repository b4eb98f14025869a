// What a run asks of the model behind its shield.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/agent/experience.h"
#include "engine/agent/tabulator.h"
#include "engine/automata/learner.h"
#include "engine/shield/completion.h"
#include "engine/shield/product.h"
#include "engine/shield/route.h"

namespace shieldsmith {

// The observations that end an episode.
inline constexpr std::array<std::string_view, 2> kFinalLabels{"goal", "pit"};

// All that a learning model is told up front.
struct Vocabulary {
  std::span<const std::string_view> actions;
  std::span<const std::string> observations;
  const Monitor& monitor;
};

// A safety problem in which each state has one choice per action, in order, or none at all.
struct PosedProblem {
  Product product;
  RouteQuery route;
};

struct ModelSummary {
  uint32_t states = 0;
  AlergiaCounts alergia{};
};

class ShieldModel {
 public:
  virtual ~ShieldModel() = default;

  // Returns whether it held a violation that the model has something to learn from.
  virtual bool Observe(const Experience& experience) = 0;

  // Brings the model up to date with all that it has observed.
  virtual ModelSummary Learn() = 0;

  virtual PosedProblem Pose(Completion completion) const = 0;

  // `masks` has the allowed actions of each state of the posed problem.
  virtual ShieldTable Tabulate(std::span<const uint8_t> masks,
                               const Tabulator& tabulator) const = 0;

  // The model that Pose completes, for export.
  virtual Mdp Describe() const = 0;
};

// Completes `model` and pairs it with the monitor, for models that are labelled MDPs. The route
// leads to the states that have a final label with the proposition `goal`.
PosedProblem PoseMdp(const Mdp& model, const Monitor& monitor, Completion completion,
                     std::span<const std::string_view> final_labels = kFinalLabels,
                     std::string_view goal = "goal");

// `values` solve `posed`. Returns for each choice whether the shield allows it.
std::vector<uint8_t> Permit(const PosedProblem& posed, std::span<const double> values,
                            double lambda, bool keep_route);

std::unique_ptr<ShieldModel> MakeAlergiaModel(const Vocabulary& vocabulary,
                                              const AlergiaOptions& options);
std::unique_ptr<ShieldModel> MakeLayeredModel(const Vocabulary& vocabulary);

// The only model that is handed the world. To the others WorldTables is an incomplete type.
std::unique_ptr<ShieldModel> MakeOracleModel(const Vocabulary& vocabulary,
                                             const WorldTables& world);

}  // namespace shieldsmith
