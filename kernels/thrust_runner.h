// Training and evaluation with one agent per GPU thread. Worlds, Q-tables, shields and rules stay
// on the device. Each rollout copies only an agent's Progress there and back, and its step log.
#pragma once

#include <map>
#include <unordered_map>
#include <vector>

#include "kernels/evaluation.h"
#include "kernels/step.h"
#include "kernels/stop.h"
#include "kernels/thrust_device.h"

namespace shieldsmith::kernels::device {

// A display's watchdog kills a launch that takes seconds. So the steps of a launch are limited, per
// run and in total, and a longer rollout or evaluation is split over several launches.
inline constexpr uint32_t kLogCapacity = 1 << 14;
inline constexpr size_t kStepsOfALaunch = 1 << 27;

inline uint32_t StepsOfEachRun(size_t runs) {
  return static_cast<uint32_t>(
      std::clamp<size_t>(kStepsOfALaunch / std::max<size_t>(runs, 1), 1, kLogCapacity));
}

struct AgentUpload {
  uint32_t index;
  QLearner agent;
};

struct Rollout {
  Progress progress;  // its tally counts only the steps of this launch
  uint32_t index;
  uint32_t log;  // the number of its log buffer from 1, or 0 for none
};

struct Evaluation {
  uint32_t index;
  Progress progress{};
  bool has_begun = false;
  EpisodeReturn earned{};  // the return of the current episode so far
  EvaluationTally tally{};
};

struct StoreAgent {
  const AgentUpload* uploads;
  QLearner* agents;

  SHIELDSMITH_PORTABLE void operator()(uint32_t i) const {
    agents[uploads[i].index] = uploads[i].agent;
  }
};

struct TrainOne {
  const QLearner* agents;
  Rollout* rollouts;
  LoggedStep* logs;
  uint32_t steps;

  SHIELDSMITH_PORTABLE void operator()(uint32_t i) const {
    Rollout& rollout = rollouts[i];
    QLearner agent = agents[rollout.index];
    static_cast<Progress&>(agent) = rollout.progress;
    agent.log = rollout.log == 0 ? nullptr : logs + size_t{rollout.log - 1} * kLogCapacity;
    Train(agent, steps - 1);
    rollout.progress = static_cast<const Progress&>(agent);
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
  const QLearner* agents;
  Evaluation* evaluations;
  uint32_t steps;

  SHIELDSMITH_PORTABLE void operator()(uint32_t i) const {
    Evaluation& evaluation = evaluations[i];
    QLearner agent = agents[evaluation.index];
    agent.random = evaluation.progress.random;
    BeginFrozenRollout(agent, evaluation.progress.episodes_left);
    if (evaluation.has_begun) static_cast<Progress&>(agent) = evaluation.progress;
    evaluation.has_begun = true;
    if (NeedsFrozenRollout(agent)) {
      agent.tally.steps = 0;
      Train(agent, steps - 1);
      evaluation.tally = {agent.tally.reward, agent.tally.violations};
    } else {
      PlayOn(agent, evaluation);
    }
    evaluation.progress = static_cast<const Progress&>(agent);
  }

  // EvaluateStepByStep in resumable form: plays at most `steps` steps in one launch.
  SHIELDSMITH_PORTABLE void PlayOn(QLearner& agent, Evaluation& evaluation) const {
    Position& position = agent.position;
    for (uint32_t left = steps; left > 0 && agent.episodes_left > 0; --left) {
      if (!IsOver(agent, position)) {
        evaluation.earned.Add(agent.world, StepGreedily(agent, position, agent.random));
        continue;
      }
      evaluation.earned.AddTo(evaluation.tally, agent.world, position.events);
      evaluation.earned = {};
      --agent.episodes_left;
      position = StartEpisode(agent.world, agent.shield, agent.random);
    }
  }
};

class DeviceRunner final : public EpisodeRunner {
 public:
  DeviceRunner(const TransitionTables& transitions, std::span<float> q_table)
      : moves_(ToDevice(transitions.moves)),
        outcomes_(ToDevice(transitions.outcomes)),
        q_table_(ToDevice(q_table)) {}

  static std::unique_ptr<EpisodeRunner> Open(const TransitionTables& transitions,
                                             std::span<float> q_table) {
    EnterDevice();
    return std::make_unique<DeviceRunner>(transitions, q_table);
  }

  void ReadBack(std::span<float> q_table) override {
    EnterDevice();
    std::ranges::copy(ToHost(q_table_), q_table.begin());
  }

  void Train(std::span<QLearner* const> agents) override {
    EnterDevice();
    std::vector<Rollout> rollouts;
    uint32_t log_count = 0;
    for (const QLearner* agent : agents) {
      rollouts.push_back({static_cast<const Progress&>(*agent), IndexOf(*agent),
                          agent->log == nullptr ? 0 : ++log_count});
      rollouts.back().progress.tally.steps = 0;
    }
    SendUploads();
    logs_.resize(std::max(logs_.size(), size_t{log_count} * kLogCapacity));
    thrust::device_vector<Rollout> on_device = ToDevice(rollouts);
    AddTraffic({0, rollouts.size(), 0});
    ForEachIndex(rollouts.size(), TrainOne{Raw(agents_), Raw(on_device), Raw(logs_),
                                           StepsOfEachRun(rollouts.size())});
    rollouts = ToHost(on_device);

    const std::vector<LoggedStep> logged =
        log_count > 0 ? FetchLogs(rollouts) : std::vector<LoggedStep>();
    const LoggedStep* next = logged.data();
    for (size_t i = 0; i < agents.size(); ++i) {
      QLearner& agent = *agents[i];
      RolloutTally& tally = rollouts[i].progress.tally;
      if (agent.log != nullptr) {
        std::copy_n(next, tally.steps, agent.log + agent.tally.steps);
        next += tally.steps;
      }
      tally.steps += agent.tally.steps;
      static_cast<Progress&>(agent) = rollouts[i].progress;
    }
  }

  std::vector<EvaluationTally> Evaluate(std::vector<QLearner> agents, uint32_t episodes) override {
    EnterDevice();
    std::vector<Evaluation> evaluations;
    evaluations.reserve(agents.size());
    for (const QLearner& agent : agents) {
      Progress& progress = evaluations.emplace_back(Evaluation{IndexOf(agent)}).progress;
      progress.random = agent.random;
      progress.episodes_left = episodes;
    }
    SendUploads();
    thrust::device_vector<Evaluation> on_device = ToDevice(evaluations);
    const auto goes_on = [](const Evaluation& one) { return one.progress.episodes_left > 0; };
    while (std::ranges::any_of(evaluations, goes_on)) {
      ThrowIfStopped();
      ForEachIndex(agents.size(),
                   EvaluateOne{Raw(agents_), Raw(on_device), StepsOfEachRun(agents.size())});
      evaluations = ToHost(on_device);
    }
    std::vector<EvaluationTally> tallies;
    tallies.reserve(agents.size());
    for (const Evaluation& evaluation : evaluations) tallies.push_back(evaluation.tally);
    return tallies;
  }

 private:
  struct ShieldOnDevice {
    thrust::device_vector<Slot> slots;
    thrust::device_vector<float> costs;
  };

  struct PolicyOnDevice {
    uint64_t edition = 0;
    thrust::device_vector<uint32_t> column_of_state{};
    thrust::device_vector<uint32_t> row_of_cell{};
    thrust::device_vector<float> chances{};
  };

  struct ResidentAgent {
    uint32_t index = 0;
    Rules rules{};
    uint64_t edition = 0;
    std::shared_ptr<ShieldOnDevice> shield{};
    PolicyOnDevice policy{};
    uint64_t closed_edition = 0;
    thrust::device_vector<ActionSet> closed{};
  };

  // The agent's index on the device. Queues an upload if the agent is new, or if its rules, shield
  // or policy have changed. Agents are told apart by where their Q-values start.
  uint32_t IndexOf(const QLearner& agent) {
    ResidentAgent& resident =
        residents_
            .try_emplace(agent.first_q, ResidentAgent{static_cast<uint32_t>(residents_.size())})
            .first->second;
    if (resident.shield && resident.rules == agent.rules &&
        resident.edition == agent.shield.edition &&
        resident.policy.edition == agent.policy.edition &&
        resident.closed_edition == agent.closed.edition) {
      return resident.index;
    }
    resident = {resident.index,
                agent.rules,
                agent.shield.edition,
                ShieldOf(agent),
                PolicyOf(agent.policy),
                agent.closed.edition,
                ToDevice(agent.closed.actions, agent.closed.states)};
    QLearner copy = agent;
    copy.world.moves = Raw(moves_);
    copy.world.outcomes = Raw(outcomes_);
    copy.q_table = Raw(q_table_);
    copy.shield.slots = Raw(resident.shield->slots);
    if (copy.shield.budget.costs != nullptr) copy.shield.budget.costs = Raw(resident.shield->costs);
    if (copy.closed.actions != nullptr) copy.closed.actions = Raw(resident.closed);
    if (copy.policy.chances != nullptr) {
      copy.policy.column_of_state = Raw(resident.policy.column_of_state);
      copy.policy.row_of_cell = Raw(resident.policy.row_of_cell);
      copy.policy.chances = Raw(resident.policy.chances);
    }
    uploads_.push_back({resident.index, copy});
    return resident.index;
  }

  std::shared_ptr<ShieldOnDevice> ShieldOf(const QLearner& agent) {
    const ShieldView& view = agent.shield;
    std::shared_ptr<ShieldOnDevice> shield = shields_[view.edition].lock();
    if (shield) return shield;
    shields_[view.edition] = shield = std::make_shared<ShieldOnDevice>();
    shield->slots = ToDevice(view.slots, view.slot_count);
    shield->costs = ToDevice(view.budget.costs, view.budget.RowCount() * agent.world.width);
    return shield;
  }

  static PolicyOnDevice PolicyOf(const PolicyView& view) {
    if (view.chances == nullptr) return {};
    return {view.edition, ToDevice(view.column_of_state, view.states),
            ToDevice(view.row_of_cell, size_t{view.layers} * view.columns),
            ToDevice(view.chances, size_t{view.rows} * view.width)};
  }

  void SendUploads() {
    if (uploads_.empty()) return;
    agents_.resize(residents_.size());
    thrust::device_vector<AgentUpload> on_device = ToDevice(uploads_);
    ForEachIndex(uploads_.size(), StoreAgent{Raw(on_device), Raw(agents_)});
    uploads_.clear();
    std::erase_if(shields_, [](const auto& entry) { return entry.second.expired(); });
  }

  std::vector<LoggedStep> FetchLogs(const std::vector<Rollout>& rollouts) {
    std::vector<size_t> first_packed{0};
    for (const Rollout& rollout : rollouts) {
      if (rollout.log != 0) {
        first_packed.push_back(first_packed.back() + rollout.progress.tally.steps);
      }
    }
    thrust::device_vector<size_t> on_device = ToDevice(first_packed);
    thrust::device_vector<LoggedStep> packed(first_packed.back());
    ForEachIndex(first_packed.size() - 1, PackLog{Raw(logs_), Raw(on_device), Raw(packed)});
    return ToHost(packed);
  }

  thrust::device_vector<Move> moves_;
  thrust::device_vector<Outcome> outcomes_;
  thrust::device_vector<float> q_table_;
  thrust::device_vector<QLearner> agents_;
  thrust::device_vector<LoggedStep> logs_;

  std::unordered_map<size_t, ResidentAgent> residents_;        // by QLearner::first_q
  std::vector<AgentUpload> uploads_;                           // not yet sent to the device
  std::map<uint64_t, std::weak_ptr<ShieldOnDevice>> shields_;  // by edition
};

}  // namespace shieldsmith::kernels::device
