#include "engine/memory/beliefs.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <unordered_map>

#include "engine/memory/automaton.h"
#include "engine/memory/hidden_markov.h"

namespace shieldsmith {
namespace {

// A new belief joins the nearest one of its observation within `radius`, or else founds a content.
// Distances are taken between square roots, as Hellinger's, which tells small chances apart.
class RoundedBeliefs final : public Memory {
 public:
  RoundedBeliefs(const History& history, std::shared_ptr<const HiddenMarkovModel> model,
                 float radius)
      : history_(history),
        model_(std::move(model)),
        radius_(radius),
        roots_{model_->BeforeEpisode()} {}

  uint32_t Next(uint32_t content, uint32_t percept) override {
    const auto [known, is_new] = next_.try_emplace(uint64_t{content} << 32 | percept);
    if (is_new) {
      known->second = Round(model_->Update(roots_[content].cwiseAbs2(), percept).cwiseSqrt(),
                            history_[percept].observation);
    }
    return known->second;
  }

  std::string Describe(uint32_t content) const override {
    constexpr int kMostShown = 3;
    HiddenMarkovModel::Belief belief = roots_[content].cwiseAbs2();
    std::string text = "believes";
    Eigen::Index state = 0;
    for (int shown = 0; shown < kMostShown && belief.maxCoeff(&state) >= 0.001F; ++shown) {
      text += fmt::format(" h{} {:.1f}%", state, 100 * std::exchange(belief[state], 0));
    }
    return text;
  }
  std::string Kind() const override {
    return fmt::format("beliefs over {} hidden states", model_->StateCount());
  }

 private:
  uint32_t Round(const HiddenMarkovModel::Belief& root, uint32_t observation) {
    constexpr size_t kMostForAnObservation = 200;
    contents_.resize(history_.ObservationCount());
    std::vector<uint32_t>& own = contents_[observation];
    float least = std::numeric_limits<float>::infinity();
    uint32_t nearest = kEmpty;
    for (const uint32_t content : own) {
      if (const float distance = (roots_[content] - root).squaredNorm(); distance < least) {
        least = distance;
        nearest = content;
      }
    }
    if (least <= radius_ * radius_ || own.size() == kMostForAnObservation) return nearest;
    roots_.push_back(root);
    return own.emplace_back(roots_.size() - 1);
  }

  const History& history_;
  std::shared_ptr<const HiddenMarkovModel> model_;
  float radius_;
  std::vector<HiddenMarkovModel::Belief> roots_;  // by content
  std::vector<std::vector<uint32_t>> contents_;   // by observation
  std::unordered_map<uint64_t, uint32_t> next_;   // as a later content may be nearer
};

}  // namespace

BeliefLearner::BeliefLearner(const History& history, uint64_t seed)
    : history_(history), random_(kernels::Random::Stream(seed, UINT64_MAX - 1)) {}

// Expectation maximisation finds only a local optimum. So each call also fits a few fresh models,
// and keeps the likeliest. Most of a model's numbers end at 0, so each costs it a quarter of a nat.
void BeliefLearner::FitModel(const EpisodeSample& sample) {
  constexpr size_t kMostNumbers = 1 << 19;
  using Shape = HiddenMarkovModel::Shape;
  constexpr std::array kShapes{Shape{4, 2, 0},      Shape{12, 1, 5}, Shape{8, 2, 0},
                               Shape{24, 0.3F, 20}, Shape{16, 1, 0}, Shape{32, 1, 5},
                               Shape{2, 2, 0}};
  size_t distinct_steps = 0;
  for (const CountedPercepts& episode : sample) distinct_steps += episode.percepts.size();
  const size_t steps = std::clamp<size_t>(20 * distinct_steps, 50'000, 150'000);

  std::vector<HiddenMarkovModel> models;
  if (model_) models.push_back(*model_);
  for (int fresh = 0; fresh < 2; ++fresh) {
    Shape shape = kShapes[fits_++ % kShapes.size()];
    while (shape.states > 4 && HiddenMarkovModel::SizeOf(history_, shape.states) > kMostNumbers) {
      shape.states /= 2;
    }
    models.emplace_back(history_, shape, random_);
  }
  double best = -std::numeric_limits<double>::infinity();
  for (HiddenMarkovModel& model : models) {
    model.Fit(sample, steps, random_);
    const auto size = static_cast<double>(HiddenMarkovModel::SizeOf(history_, model.StateCount()));
    const double score = model.LogLikelihood(sample) - size / 4;
    if (score <= best) continue;
    best = score;
    model_ = std::make_shared<const HiddenMarkovModel>(std::move(model));
  }
}

MemoryPointer BeliefLearner::Learn(const EpisodeSample& sample) {
  FitModel(sample);
  MemoryPointer best = NoMemory();
  double best_gain = kEvidence;
  for (const float radius : {0.5F, 0.25F, 0.12F, 0.06F}) {
    const auto memory = std::make_shared<RoundedBeliefs>(history_, model_, radius);
    const double gain = PredictiveGain({history_, memory, sample});
    if (gain < best_gain && best != NoMemory()) break;
    if (gain < best_gain) continue;
    best_gain = gain;
    best = memory;
  }
  return best;
}

}  // namespace shieldsmith
