// What one thread of a device does: it trains or evaluates one agent. thrust_runner.h launches it.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "kernels/evaluation.h"
#include "kernels/step.h"

namespace shieldsmith::kernels::device {

// A display's watchdog kills a launch that takes seconds. So the steps of a launch are limited, per
// run and in total, and a longer rollout or evaluation is split over several launches.
inline constexpr uint32_t kLogCapacity = 1 << 14;
inline constexpr size_t kStepsOfALaunch = 1 << 27;

inline uint32_t StepsOfEachRun(size_t runs) {
  return static_cast<uint32_t>(
      std::clamp<size_t>(kStepsOfALaunch / std::max<size_t>(runs, 1), 1, kLogCapacity));
}

struct Evaluation {
  EpisodeReturn earned{};  // the return of the current episode so far
  EvaluationTally tally{};
  bool is_over = false;
};

// A launch reports an agent's Progress in training, and else its Evaluation.
inline constexpr size_t kBytesOfAReport = std::max(sizeof(Progress), sizeof(Evaluation));

// An agent that logs its steps has a log, a packed copy of it, and the position of that copy.
inline constexpr size_t kBytesOfALog = 2 * (kLogCapacity * sizeof(LoggedStep) + sizeof(size_t));

// The device memory of one agent, without its shield and policy.
constexpr size_t BytesOfAgent(size_t q_values, bool has_log) {
  return q_values * sizeof(float) + sizeof(QLearner) + kBytesOfAReport +
         (has_log ? kBytesOfALog : 0);
}

struct TrainOne {
  const QLearner* agents;
  Progress* reports;
  uint32_t steps;

  SHIELDSMITH_PORTABLE void operator()(uint32_t i) const {
    QLearner agent = agents[i];
    Train(agent, steps - 1);
    reports[i] = static_cast<const Progress&>(agent);
  }
};

// Packs the runs' step logs end to end, so that one copy brings them all to the host.
struct PackLog {
  const LoggedStep* logs;
  const size_t* first_packed;
  LoggedStep* packed;

  SHIELDSMITH_PORTABLE void operator()(uint32_t i) const {
    for (size_t at = first_packed[i]; at < first_packed[i + 1]; ++at) {
      packed[at] = logs[size_t{i} * kLogCapacity + at - first_packed[i]];
    }
  }
};

struct EvaluateOne {
  QLearner* agents;
  Evaluation* reports;
  uint32_t steps;
  uint32_t episodes;
  bool resumes;  // whether it goes on from the launch before

  SHIELDSMITH_PORTABLE void operator()(uint32_t i) const {
    QLearner agent = agents[i];
    if (!resumes) BeginFrozenRollout(agent, episodes);
    Evaluation report = resumes ? reports[i] : Evaluation();
    if (NeedsFrozenRollout(agent)) {
      agent.tally.steps = 0;
      Train(agent, steps - 1);
      report.tally = {agent.tally.reward, agent.tally.violations};
    } else {
      PlayOn(agent, report);
    }
    report.is_over = agent.episodes_left == 0;
    agents[i] = agent;
    reports[i] = report;
  }

  // EvaluateStepByStep in resumable form: plays at most `steps` steps in one launch.
  SHIELDSMITH_PORTABLE void PlayOn(QLearner& agent, Evaluation& report) const {
    Position& position = agent.position;
    for (uint32_t left = steps; left > 0 && agent.episodes_left > 0; --left) {
      if (!IsOver(agent, position)) {
        report.earned.Add(agent.world, StepGreedily(agent, position, agent.random));
        continue;
      }
      report.earned.AddTo(report.tally, agent.world, position.events);
      report.earned = {};
      --agent.episodes_left;
      position = StartEpisode(agent.world, agent.shield, agent.random);
    }
  }
};

}  // namespace shieldsmith::kernels::device
