// Training and evaluation with one agent per GPU thread. Worlds and Q-tables stay on the device,
// and so do shields and policies while there is room. A launch copies the agents and their logs.
#pragma once

#include <bit>
#include <map>
#include <memory>
#include <tuple>
#include <utility>
#include <vector>

#include "kernels/device_work.h"
#include "kernels/stop.h"
#include "kernels/thrust_device.h"

namespace shieldsmith::kernels::device {

// The shields and policies that are on the device. A rebuilt one is added behind the old, and a
// full pool is emptied: the host has all that is still needed.
class TableCache {
 public:
  void LimitTo(size_t bytes) { limit_ = bytes; }
  size_t Size() const { return pool_.Size(); }

  // Points the agents at their tables on the device. Drops those at the end whose tables do not
  // fit, but never the first.
  void Place(std::vector<QLearner>& agents) {
    if (!pool_.HasRoomFor(BytesMissingFor(agents))) {
      places_.clear();
      const size_t ample = std::min(std::bit_ceil(2 * BytesMissingFor(agents)), limit_);
      pool_.Reset(std::max(ample, BytesMissingFor(std::span(agents).first(1))));
    }
    size_t placed = 0;
    while (placed < agents.size() &&
           pool_.HasRoomFor(BytesMissingFor(std::span(agents).subspan(placed, 1)))) {
      ForEachTable(agents[placed++], [&](auto*& table, size_t count, const Key& key) {
        const void*& place = places_[key];
        if (place == nullptr) place = pool_.Add(table, count);
        table = static_cast<std::remove_reference_t<decltype(table)>>(place);
      });
    }
    agents.resize(placed);
    pool_.Send();
  }

 private:
  // A table's kind, its address on the host and its edition. Each kind counts its own editions, so
  // the last two alone may come again once the host has reused the memory.
  using Key = std::tuple<int, const void*, uint64_t>;

  template <typename Visit>
  static void ForEachTable(QLearner& agent, Visit visit) {
    int kind = 0;
    const auto visit_if_any = [&](auto*& table, size_t count, uint64_t edition) {
      const Key key(kind++, table, edition);
      if (table != nullptr && count > 0) visit(table, count, key);
    };
    ShieldView& shield = agent.shield;
    PolicyView& policy = agent.policy;
    visit_if_any(shield.slots, shield.slot_count, shield.edition);
    visit_if_any(shield.budget.costs, shield.budget.RowCount() * agent.world.width, shield.edition);
    visit_if_any(agent.closed.actions, agent.closed.states, agent.closed.edition);
    visit_if_any(policy.column_of_state, policy.states, policy.edition);
    visit_if_any(policy.row_of_cell, size_t{policy.layers} * policy.columns, policy.edition);
    visit_if_any(policy.chances, size_t{policy.rows} * policy.width, policy.edition);
  }

  size_t BytesMissingFor(std::span<QLearner> agents) const {
    std::map<Key, size_t> missing;
    for (QLearner& agent : agents) {
      ForEachTable(agent, [&](auto* table, size_t count, const Key& key) {
        if (!places_.contains(key)) missing[key] = Pool::Padded(count * sizeof(*table));
      });
    }
    size_t bytes = 0;
    for (const auto& [key, size] : missing) bytes += size;
    return bytes;
  }

  Pool pool_;
  size_t limit_ = SIZE_MAX;
  std::map<Key, const void*> places_;
};

class DeviceRunner final : public EpisodeRunner {
 public:
  DeviceRunner(const TransitionTables& transitions, std::span<float> q_table) {
    OnDevice([&] {
      moves_.Write(std::span(transitions.moves));
      outcomes_.Write(std::span(transitions.outcomes));
      q_table_.Write(q_table);
    });
  }

  static std::unique_ptr<EpisodeRunner> Open(const TransitionTables& transitions,
                                             std::span<float> q_table) {
    return std::make_unique<DeviceRunner>(transitions, q_table);
  }

  void LimitTables(uint64_t bytes) override { tables_.LimitTo(bytes); }

  uint64_t DeviceBytes() const override {
    return moves_.Size() + outcomes_.Size() + q_table_.Size() + agents_.Size() + reports_.Size() +
           logs_.Size() + tables_.Size();
  }

  void ReadBack(std::span<float> q_table) override {
    OnDevice([&] { std::ranges::copy(q_table_.Read<float>(q_table.size()), q_table.begin()); });
  }

  void Train(std::span<QLearner* const> agents) override {
    OnDevice([&] { TrainSome(agents); });
  }

  std::vector<EvaluationTally> Evaluate(std::vector<QLearner> agents, uint32_t episodes) override {
    std::vector<EvaluationTally> tallies;
    tallies.reserve(agents.size());
    while (tallies.size() < agents.size()) {
      const std::span rest = std::span(agents).subspan(tallies.size());
      for (const Evaluation& report : OnDevice([&] { return EvaluateSome(rest, episodes); })) {
        tallies.push_back(report.tally);
      }
    }
    return tallies;
  }

 private:
  // Sends as many of the agents as there is room for, and returns their number.
  size_t Send(std::vector<QLearner> agents) {
    agents_.Reserve(agents.size() * sizeof(QLearner));
    reports_.Reserve(agents.size() * kBytesOfAReport);
    tables_.Place(agents);
    for (QLearner& agent : agents) {
      agent.world.moves = moves_.At<Move>();
      agent.world.outcomes = outcomes_.At<Outcome>();
      agent.q_table = q_table_.At<float>();
    }
    agents_.Write(std::span(agents));
    return agents.size();
  }

  void TrainSome(std::span<QLearner* const> agents) {
    const auto has_log = [](const QLearner* agent) { return agent->log != nullptr; };
    logs_.Reserve(std::ranges::count_if(agents, has_log) * kBytesOfALog);
    std::vector<QLearner> copies;
    copies.reserve(agents.size());
    size_t logs = 0;
    for (const QLearner* agent : agents) {
      QLearner& copy = copies.emplace_back(*agent);
      copy.tally.steps = 0;  // so that it counts, and logs, only the steps of this launch
      if (has_log(agent)) copy.log = logs_.At<LoggedStep>() + logs++ * kLogCapacity;
    }
    const size_t count = Send(std::move(copies));
    Count([&](DeviceTraffic& all) {
      all.most_runs_in_a_launch = std::max<uint64_t>(all.most_runs_in_a_launch, count);
    });
    ForEachRun(count,
               TrainOne{agents_.At<QLearner>(), reports_.At<Progress>(), StepsOfEachRun(count)});
    std::vector<Progress> reports = reports_.Read<Progress>(count);

    std::vector<size_t> first_packed{0};
    for (size_t i = 0; i < count; ++i) {
      if (!has_log(agents[i])) continue;
      first_packed.push_back(first_packed.back() + reports[i].tally.steps);
    }
    const std::vector<LoggedStep> logged = FetchLogs(first_packed);
    const LoggedStep* next = logged.data();
    for (size_t i = 0; i < count; ++i) {
      QLearner& agent = *agents[i];
      RolloutTally& tally = reports[i].tally;
      if (has_log(&agent)) {
        std::copy_n(next, tally.steps, agent.log + agent.tally.steps);
        next += tally.steps;
      }
      tally.steps += agent.tally.steps;
      static_cast<Progress&>(agent) = reports[i];
    }
  }

  // `logs_` holds the logs, then their packed copies, and then where each of those begins.
  std::vector<LoggedStep> FetchLogs(const std::vector<size_t>& first_packed) {
    const size_t logs = first_packed.size() - 1;
    if (logs == 0) return {};
    const size_t packed = logs * kLogCapacity * sizeof(LoggedStep);
    logs_.Write(std::span(first_packed), 2 * packed);
    ForEachRun(logs, PackLog{logs_.At<LoggedStep>(), logs_.At<size_t>(2 * packed),
                             logs_.At<LoggedStep>(packed)});
    return logs_.Read<LoggedStep>(first_packed.back(), packed);
  }

  std::vector<Evaluation> EvaluateSome(std::span<const QLearner> agents, uint32_t episodes) {
    const size_t count = Send({agents.begin(), agents.end()});
    for (bool resumes = false;; resumes = true) {
      ThrowIfStopped();
      ForEachRun(count, EvaluateOne{agents_.At<QLearner>(), reports_.At<Evaluation>(),
                                    StepsOfEachRun(count), episodes, resumes});
      std::vector<Evaluation> reports = reports_.Read<Evaluation>(count);
      if (std::ranges::all_of(reports, &Evaluation::is_over)) return reports;
    }
  }

  Buffer moves_;
  Buffer outcomes_;
  Buffer q_table_;
  Buffer agents_;
  Buffer reports_;
  Buffer logs_;
  TableCache tables_;
};

}  // namespace shieldsmith::kernels::device
