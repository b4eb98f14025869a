// A hidden Markov model of a world, fitted by stepwise expectation maximisation (Liang and Klein,
// "Online EM for unsupervised models", 2009). Its parameters are those of a POMDP:
//
//   P(effect, s' | s, action) x P(observation | action, s')
//
// An effect is a step's label and reward, and whether it ends the episode. A start is a step from
// the hidden state 0 under an action of its own.
#pragma once

#include <Eigen/Core>
#include <map>
#include <tuple>
#include <vector>

#include "engine/memory/history.h"
#include "kernels/random.h"

namespace shieldsmith {

class HiddenMarkovModel {
 public:
  using Belief = Eigen::VectorXf;

  struct Parameters {
    std::vector<Eigen::MatrixXf> moves;    // by action and effect: [s'][s]
    std::vector<Eigen::VectorXf> signals;  // by action and observation: [s']

    void Scale(float factor);
  };

  // A random model of the history's percepts. Its states tend to stay with the weight `stickiness`,
  // and each is given to one observation with the weight `focus`.
  struct Shape {
    int states;
    float stickiness;
    float focus;
  };
  HiddenMarkovModel(const History& history, Shape shape, kernels::Random& random);

  // The numbers that a model with so many states would have.
  static size_t SizeOf(const History& history, int states);

  // Goes on fitting, on that many steps drawn from `sample`. It takes in percepts that are new.
  void Fit(const EpisodeSample& sample, size_t steps, kernels::Random& random);
  double LogLikelihood(const EpisodeSample& sample) const;

  int StateCount() const { return states_; }
  Belief BeforeEpisode() const { return Belief::Unit(states_, 0); }

  // Bayes' rule. A percept that is newer than the fit leaves the belief as it is.
  Belief Update(const Belief& belief, uint32_t percept) const;

  // The forward-backward algorithm: adds one episode's expected counts to `counts`, which has the
  // shape of Chances(). The second is its plain twin.
  void CountExpected(std::span<const uint32_t> percepts, Parameters& counts);
  void CountExpectedPlainly(std::span<const uint32_t> percepts, Parameters& counts) const;
  const Parameters& Chances() const { return chances_; }

 private:
  struct Slots {
    size_t move;
    size_t signal;
  };

  void TakeInNewPercepts();
  void Normalize();

  const History* history_;
  int states_;
  std::map<std::tuple<uint32_t, uint32_t, bool, bool, double>, size_t> move_of_effect_;
  std::map<std::pair<uint32_t, uint32_t>, size_t> signal_of_observation_;
  std::vector<Slots> slots_;  // by percept
  Parameters counts_;
  Parameters chances_;
  Eigen::MatrixXf forward_;  // scratch: the belief before each step, and after the last
};

}  // namespace shieldsmith
