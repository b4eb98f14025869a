#include "engine/memory/hidden_markov.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "kernels/stop.h"

namespace shieldsmith {
namespace {

// Each count gets this on top, so that nothing is impossible and no number becomes subnormal.
constexpr float kLeastCount = 1e-6F;

auto EffectOf(const Percept& percept) {
  const bool is_pooled = percept.pooled > 0;
  return std::tuple(percept.action, percept.label, percept.is_terminal, is_pooled,
                    is_pooled ? 0 : percept.reward);
}

float UnitRandom(kernels::Random& random) { return static_cast<float>(random.Next()) * 0x1p-32F; }

}  // namespace

void HiddenMarkovModel::Parameters::Scale(float factor) {
  for (Eigen::MatrixXf& move : moves) move *= factor;
  for (Eigen::VectorXf& signal : signals) signal *= factor;
}

HiddenMarkovModel::HiddenMarkovModel(const History& history, Shape shape, kernels::Random& random)
    : history_(&history), states_(shape.states) {
  TakeInNewPercepts();
  for (Eigen::MatrixXf& move : counts_.moves) {
    for (float& count : move.reshaped()) count = UnitRandom(random) / static_cast<float>(states_);
    move.diagonal().array() += shape.stickiness;
  }
  // What a state shows is drawn once for all actions, as it seldom depends on the action.
  std::vector<Eigen::VectorXf> shown(history.ObservationCount(), Eigen::VectorXf(states_));
  for (Eigen::VectorXf& signal : shown) {
    for (float& count : signal) count = 0.5F + UnitRandom(random);
  }
  std::vector<uint32_t> lasting;
  for (const Percept& percept : history.Percepts()) {
    if (!percept.is_terminal && std::ranges::count(lasting, percept.observation) == 0 &&
        std::ssize(lasting) < states_) {
      lasting.push_back(percept.observation);
    }
  }
  for (int state = 0; state < states_; ++state) {
    shown[lasting[state % lasting.size()]][state] += shape.focus;
  }
  for (const auto& [key, signal] : signal_of_observation_) {
    counts_.signals[signal] = shown[key.second];
  }
  Normalize();
  counts_ = chances_;
}

size_t HiddenMarkovModel::SizeOf(const History& history, int states) {
  std::set<decltype(EffectOf({}))> effects;
  for (const Percept& percept : history.Percepts()) effects.insert(EffectOf(percept));
  return (effects.size() * states + size_t{history.ObservationCount()} * history.Actions().size()) *
         states;
}

void HiddenMarkovModel::TakeInNewPercepts() {
  constexpr float kCountOfANewPercept = 1e-3F;
  for (const Percept& percept : history_->Percepts().subspan(slots_.size())) {
    slots_.push_back(
        {move_of_effect_.try_emplace(EffectOf(percept), move_of_effect_.size()).first->second,
         signal_of_observation_
             .try_emplace({percept.action, percept.observation}, signal_of_observation_.size())
             .first->second});
  }
  counts_.moves.resize(move_of_effect_.size(),
                       Eigen::MatrixXf::Constant(states_, states_, kCountOfANewPercept));
  counts_.signals.resize(signal_of_observation_.size(),
                         Eigen::VectorXf::Constant(states_, kCountOfANewPercept));
}

void HiddenMarkovModel::Normalize() {
  chances_ = counts_;
  Eigen::MatrixXf totals = Eigen::MatrixXf::Zero(states_, Perceived::kStart + 1);
  for (const auto& [effect, move] : move_of_effect_) {
    chances_.moves[move].array() += kLeastCount;
    totals.col(std::get<0>(effect)) += chances_.moves[move].colwise().sum().transpose();
  }
  for (const auto& [effect, move] : move_of_effect_) {
    chances_.moves[move].array().rowwise() /= totals.col(std::get<0>(effect)).transpose().array();
  }
  totals.setZero();
  for (const auto& [key, signal] : signal_of_observation_) {
    chances_.signals[signal].array() += kLeastCount;
    totals.col(key.first) += chances_.signals[signal];
  }
  for (const auto& [key, signal] : signal_of_observation_) {
    chances_.signals[signal].array() /= totals.col(key.first).array();
  }
}

void HiddenMarkovModel::Fit(const EpisodeSample& sample, size_t steps, kernels::Random& random) {
  constexpr size_t kStepsOfABatch = 1000;
  TakeInNewPercepts();
  Normalize();
  std::vector<size_t> episodes;
  for (size_t i = 0; i < sample.size(); ++i) episodes.insert(episodes.end(), sample[i].count, i);

  // Old counts fade fast at first, which leaves a poor start quickly, and then ever more slowly.
  const size_t batches = steps / kStepsOfABatch + 1;
  for (size_t batch = 0; batch < batches; ++batch) {
    kernels::ThrowIfStopped();
    const size_t late = batch > batches / 2 ? batch - batches / 2 : 0;
    counts_.Scale(1 - 2 / static_cast<float>(4 + late));
    for (size_t taken = 0; taken < kStepsOfABatch;) {
      const size_t drawn = uint64_t{random.Next()} * episodes.size() >> 32;
      CountExpected(sample[episodes[drawn]].percepts, counts_);
      taken += sample[episodes[drawn]].percepts.size();
    }
    // Fading must not make a count subnormal.
    for (Eigen::MatrixXf& move : counts_.moves) move = move.cwiseMax(kLeastCount);
    for (Eigen::VectorXf& signal : counts_.signals) signal = signal.cwiseMax(kLeastCount);
    Normalize();
  }
}

HiddenMarkovModel::Belief HiddenMarkovModel::Update(const Belief& belief, uint32_t percept) const {
  if (percept >= slots_.size()) return belief;
  const auto [move, signal] = slots_[percept];
  const Belief next = (chances_.moves[move] * belief).cwiseProduct(chances_.signals[signal]);
  return next / next.sum();
}

double HiddenMarkovModel::LogLikelihood(const EpisodeSample& sample) const {
  double sum = 0;
  Belief next(states_);
  for (const auto& [percepts, count] : sample) {
    Belief belief = BeforeEpisode();
    for (const uint32_t percept : percepts) {
      next.noalias() = chances_.moves[slots_[percept].move] * belief;
      next.array() *= chances_.signals[slots_[percept].signal].array();
      const float chance = next.sum();
      sum += count * std::log(double{chance});
      belief = next / chance;
    }
  }
  return sum;
}

void HiddenMarkovModel::CountExpected(std::span<const uint32_t> percepts, Parameters& counts) {
  const auto steps = static_cast<Eigen::Index>(percepts.size());
  if (forward_.cols() <= steps) forward_.resize(states_, steps + 1);
  std::vector<float> chances(percepts.size());
  forward_.col(0) = BeforeEpisode();
  for (Eigen::Index step = 0; step < steps; ++step) {
    const auto [move, signal] = slots_[percepts[step]];
    auto next = forward_.col(step + 1);
    next.noalias() = chances_.moves[move] * forward_.col(step);
    next.array() *= chances_.signals[signal].array();
    chances[step] = next.sum();
    next /= chances[step];
  }
  Belief backward = Belief::Ones(states_);
  Belief weights(states_);
  for (Eigen::Index step = steps - 1; step >= 0; --step) {
    const auto [move, signal] = slots_[percepts[step]];
    counts.signals[signal] += forward_.col(step + 1).cwiseProduct(backward);
    weights = backward.cwiseProduct(chances_.signals[signal]) / chances[step];
    for (int from = 0; from < states_; ++from) {
      const auto ways = chances_.moves[move].col(from).cwiseProduct(weights);
      backward[from] = ways.sum();
      counts.moves[move].col(from) += forward_(from, step) * ways;
    }
  }
}

void HiddenMarkovModel::CountExpectedPlainly(std::span<const uint32_t> percepts,
                                             Parameters& counts) const {
  const auto chance_of = [&](size_t step, int from, int to) -> double {
    const auto [move, signal] = slots_[percepts[step]];
    return double{chances_.moves[move](to, from)} * chances_.signals[signal][to];
  };
  const auto for_each_way = [&](auto visit) {
    for (int from = 0; from < states_; ++from) {
      for (int to = 0; to < states_; ++to) visit(from, to);
    }
  };
  std::vector forward(percepts.size() + 1, std::vector<double>(states_));
  std::vector backward = forward;
  forward[0][0] = 1;
  std::ranges::fill(backward.back(), 1);
  for (size_t step = 0, back = percepts.size() - 1; step < percepts.size(); ++step, --back) {
    for_each_way([&](int from, int to) {
      forward[step + 1][to] += forward[step][from] * chance_of(step, from, to);
      backward[back][from] += chance_of(back, from, to) * backward[back + 1][to];
    });
  }
  for (size_t step = 0; step < percepts.size(); ++step) {
    for_each_way([&](int from, int to) {
      const auto count = static_cast<float>(forward[step][from] * chance_of(step, from, to) *
                                            backward[step + 1][to] / backward[0][0]);
      counts.moves[slots_[percepts[step]].move](to, from) += count;
      counts.signals[slots_[percepts[step]].signal][to] += count;
    });
  }
}

}  // namespace shieldsmith
