// TrainStep of step.h vectorised with one agent per lane. The results are the same bit for bit.
//
// A step is a chain of dependent table look-ups. It is cut into stages, and each stage runs over
// all vectors before the next begins, so that the processor overlaps the chains.
#include <algorithm>
#include <array>
#include <bit>

#include "kernels/backend.h"
#include "kernels/lanes.h"
#include "kernels/step.h"
#include "kernels/training.h"
#include "kernels/vector_width.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/training_simd.cc"
#include <hwy/foreach_target.h>  // must precede highway.h
#include <hwy/highway.h>

#include "kernels/simd_actions-inl.h"
#include "kernels/simd_fields-inl.h"

HWY_BEFORE_NAMESPACE();
namespace shieldsmith::kernels::HWY_NAMESPACE {

HWY_INLINE Words NextRandom(std::array<Words, 4>& words) {
  const Words result = hn::Add(hn::RotateRight<25>(hn::Add(words[0], words[3])), words[0]);
  const Words shifted = hn::ShiftLeft<9>(words[1]);
  words[2] = hn::Xor(words[2], words[0]);
  words[3] = hn::Xor(words[3], words[1]);
  words[1] = hn::Xor(words[1], words[2]);
  words[0] = hn::Xor(words[0], words[3]);
  words[2] = hn::Xor(words[2], shifted);
  words[3] = hn::RotateRight<21>(words[3]);
  return result;
}

// Loads a table row per lane. Offsets count floats, which x86 addressing scales for free.
template <size_t kColumns = 4, typename Row>
HWY_INLINE PerAction<kColumns> LoadTableRows(const Row* table, const uint32_t* float_offsets) {
  const auto* floats = static_cast<const float*>(static_cast<const void*>(table));
  return LoadPerAction<kColumns>([=](size_t lane) { return floats + float_offsets[lane]; });
}

template <size_t kActions, Shields kShields>
class Lockstep {
 public:
  explicit Lockstep(std::span<QLearner* const> agents)
      : moves_(agents[0]->world.moves),
        outcomes_(agents[0]->world.outcomes),
        q_table_(agents[0]->q_table),
        lanes_(agents) {}

  void Run() {
    const size_t end = (lanes_.count + kVectorLanes - 1) / kVectorLanes * kVectorLanes;
    for (size_t at = 0; at < end; at += kVectorLanes) LoadQ(at);
    const bool steps_shields = kHasShield && lanes_.any_automaton;
    const bool learns = !kHasShield || lanes_.any_learning;
    uint32_t steps = 0;
    for (bool all_busy = true; all_busy;) {
      Lanes::Field<uint32_t>& log = logged_[steps % kLogBlock];
      for (size_t at = 0; at < end; at += kVectorLanes) Choose(at);
      for (size_t at = 0; at < end; at += kVectorLanes) Draw(at);
      for (size_t at = 0; at < end; at += kVectorLanes) Arrive(at);
      for (size_t at = 0; steps_shields && at < end; at += kVectorLanes) StepShields(at);
      for (size_t at = 0; at < end; at += kVectorLanes) learns ? Learn(at) : KeepQ(at);
      for (size_t at = 0; at < end; at += kVectorLanes) all_busy &= FinishStep(at, log);
      if (++steps % kLogBlock == 0 && lanes_.any_log) WriteLogBlock(steps - kLogBlock);
    }
    if (lanes_.any_log) WriteLogRest(steps);
    lanes_.Release(steps);
  }

 private:
  static constexpr bool kHasShield = kShields != Shields::kNone;
  static constexpr bool kHasBudget = kShields == Shields::kBudgets;
  static constexpr int kRowShift = std::countr_zero(kActions);
  static constexpr size_t kLogBlock = 16;

  HWY_INLINE void FindRow(size_t at) {
    // AgentStateOf for each lane: the Q-table is indexed by the state without its hidden bits.
    const Words visible = hn::Shr(Get(lanes_.now.state, at), Get(lanes_.hidden_bits, at));
    Put(row_, at, hn::Add(Get(lanes_.first_q, at), hn::ShiftLeft<kRowShift>(visible)));
  }

  HWY_INLINE void LoadQ(size_t at) {
    FindRow(at);
    Put(q_, at, LoadTableRows<kActions>(q_table_, &row_[at]));
  }

  HWY_INLINE Words Available(size_t at, const PerAction<kActions>& q) const {
    const Words all = Get(lanes_.all_actions, at);
    return lanes_.any_lacking_action ? hn::AndNot(EqualTo(hn::Set(kF, kUnavailable), q), all) : all;
  }

  static HWY_INLINE Words Narrow(Words allowed, Words available) {
    const Words both = hn::And(allowed, available);
    return hn::IfThenElse(IsZero(both), available, both);
  }

  // The actions within SpendingLimit. The cheapest cost is needed only if the share covers none.
  static HWY_INLINE Words Affordable(Floats share_of_slack, PerAction<kActions> costs,
                                     Words available) {
    const Words covered = AtMost(share_of_slack, costs);
    if (HWY_LIKELY(hn::AllFalse(kU, IsZero(hn::And(covered, available))))) return covered;
    PerAction<kActions> savings;
    for (size_t i = 0; i < kActions; ++i) savings[i] = hn::Neg(costs[i]);
    const Floats cheapest = hn::Neg(Maximum<kActions>(HideAllBut(available, savings).data()));
    return AtMost(hn::Max(share_of_slack, cheapest), costs);
  }

  // Loads each lane's row of budget costs, for an episode that has taken `steps` steps.
  HWY_INLINE PerAction<kActions> LoadCosts(size_t at, Words steps) {
    const Words row = Get(lanes_.now.permit, at);
    const Words to_go = hn::Max(hn::Sub(Get(lanes_.max_steps, at), steps), Splat(1));
    const Words layer = hn::Sub(hn::Min(to_go, Get(lanes_.layers, at)), Splat(1));
    const WordMask is_steady = hn::RebindMask(
        kU, hn::Lt(hn::BitCast(kI, row), hn::BitCast(kI, Get(lanes_.steady_rows, at))));
    const Words above =
        hn::IfThenZeroElse(is_steady, hn::Mul(layer, Get(lanes_.changing_rows, at)));
    Put(cost_row_, at, hn::ShiftLeft<kRowShift>(hn::Add(row, above)));
    const float* const* tables = &lanes_.costs[at];
    const uint32_t* offsets = &cost_row_[at];
    return LoadPerAction<kActions>([=](size_t lane) { return tables[lane] + offsets[lane]; });
  }

  HWY_INLINE Words WithoutClosed(size_t at, Words allowed) const {
    alignas(64) std::array<uint32_t, kVectorLanes> closed{};
    for (size_t i = 0, lane = at; i < kVectorLanes; ++i, ++lane) {
      if (lanes_.closed[lane] == nullptr) continue;
      closed[i] = static_cast<uint32_t>(
          lanes_.closed[lane][AgentStateOf(lanes_.now.state[lane], lanes_.hidden_bits[lane])]);
    }
    return Narrow(hn::Not(hn::Load(kU, closed.data())), allowed);
  }

  // FollowPolicy of step.h for each lane: samples the policy among the allowed actions.
  HWY_INLINE Words Follow(size_t at, Words allowed, Words draw) {
    std::array<const float*, kVectorLanes> rows{};
    for (size_t i = 0, lane = at; i < kVectorLanes; ++i, ++lane) {
      rows[i] = lanes_.agent[lane]->policy.At(
          AgentStateOf(lanes_.now.state[lane], lanes_.hidden_bits[lane]),
          lanes_.max_steps[lane] - lanes_.step[lane]);
    }
    PerAction<kActions> sums = LoadPerAction<kActions>([&](size_t i) { return rows[i]; });
    Floats total = hn::Zero(kF);
    for (size_t i = 0; i < kActions; ++i) {
      const Floats chance = Select(hn::TestBit(allowed, Splat(1U << i)), sums[i], hn::Zero(kF));
      sums[i] = total = hn::Add(total, chance);
    }
    const Floats fraction =
        hn::Mul(hn::ConvertTo(kF, hn::BitCast(kI, hn::ShiftRight<8>(draw))), hn::Set(kF, 0x1p-24F));
    const Words beyond = hn::AndNot(AtMost(hn::Mul(fraction, total), sums), allowed);
    const WordMask has_none = IsZero(beyond);
    return PickActions<kActions>(hn::IfThenElse(has_none, allowed, beyond),
                                 hn::IfThenElseZero(has_none, hn::And(draw, Splat(0xffff))));
  }

  HWY_INLINE void Choose(size_t at) {
    std::array<Words, 4> random{Get(lanes_.random[0], at), Get(lanes_.random[1], at),
                                Get(lanes_.random[2], at), Get(lanes_.random[3], at)};
    const Words draw = NextRandom(random);
    Put(outcome_draw_, at, hn::ShiftRight<1>(NextRandom(random)));
    for (size_t word = 0; word < random.size(); ++word) Put(lanes_.random[word], at, random[word]);

    const WordMask explores =
        hn::RebindMask(kU, hn::Lt(hn::ConvertTo(kF, hn::BitCast(kI, hn::ShiftRight<16>(draw))),
                                  hn::Mul(Get(lanes_.epsilon, at), hn::Set(kF, 65536.0F))));
    Words permitted = Get(lanes_.now.permit, at);
    PerAction<kActions> q = Get(q_, at);
    const Words available = Available(at, q);
    [[maybe_unused]] PerAction<kActions> costs;
    if constexpr (kHasBudget) {
      costs = LoadCosts(at, Get(lanes_.step, at));
      const Floats share =
          Select(explores, Get(lanes_.exploring_share, at), Get(lanes_.greedy_share, at));
      permitted = Affordable(hn::Mul(share, Get(lanes_.now.slack, at)), costs, available);
    }
    Words allowed = available;
    if constexpr (kHasShield) {
      allowed = Narrow(permitted, available);
      if (HWY_UNLIKELY(lanes_.any_closed)) allowed = WithoutClosed(at, allowed);
      CountIf(hn::Ne(allowed, available), lanes_.blocked_steps, at);
      q = HideAllBut(allowed, q);
    }

    const Words tie_break =
        hn::Or(hn::And(draw, Get(lanes_.tie_keep, at)), Get(lanes_.tie_set, at));
    const Words action =
        kHasShield && HWY_UNLIKELY(lanes_.follows_policies)
            ? Follow(at, allowed, draw)
            : PickActions<kActions>(
                  hn::IfThenElse(explores, allowed, EqualTo(Maximum<kActions>(q.data()), q)),
                  hn::IfThenElse(explores, hn::And(draw, Splat(0xffff)), tie_break));

    const Words moves =
        hn::Add(Get(lanes_.first_move, at), hn::ShiftLeft<kRowShift>(Get(lanes_.now.state, at)));
    Put(move_, at, hn::ShiftLeft<2>(hn::Add(moves, action)));
    Put(cell_, at, hn::Add(Get(row_, at), action));
    Put(value_, at, ValueOf<kActions>(action, q.data()));
    if constexpr (kHasBudget) {
      const Floats left =
          hn::Sub(Get(lanes_.now.slack, at), ValueOf<kActions>(action, costs.data()));
      Put(lanes_.now.slack, at, hn::Max(left, hn::Zero(kF)));
    }
  }

  HWY_INLINE Words Branch(size_t at) const {
    const auto move = LoadTableRows(moves_, &move_[at]);
    const auto draw = hn::BitCast(kI, Get(outcome_draw_, at));
    Words branch = AsWords(move[3]);
    for (size_t i = 0; i < 3; ++i) {
      branch = PlusOneIf(hn::RebindMask(kU, hn::Gt(draw, hn::BitCast(kI, move[i]))), branch);
    }
    return branch;
  }

  // Samples each lane's outcome. While some lanes descend nested moves, the finished lanes repeat
  // their last branch. The left shift turns an index into an offset, and drops Move::kNested.
  HWY_INLINE void Draw(size_t at) {
    Words branch = Branch(at);
    while (lanes_.any_nested_move) {
      const WordMask is_nested = hn::TestBit(branch, Splat(Move::kNested));
      if (hn::AllFalse(kU, is_nested)) break;
      PutIf(is_nested, move_, at, hn::ShiftLeft<2>(branch));
      branch = Branch(at);
    }
    Put(outcome_, at, hn::ShiftLeft<2>(branch));
  }

  HWY_INLINE void Arrive(size_t at) {
    const auto [arrival_bits, signal, true_place, reward] = LoadTableRows(outcomes_, &outcome_[at]);
    const Words arrival = AsWords(arrival_bits);
    Put(lanes_.now.state, at, hn::ShiftRight<Outcome::kStateShift>(arrival));
    FindRow(at);
    if constexpr (kHasShield) {
      const Words input = hn::Or(hn::And(AsWords(signal), Get(lanes_.reads_signal, at)),
                                 hn::And(AsWords(true_place), Get(lanes_.reads_true_place, at)));
      Put(slot_, at, hn::ShiftLeft<2>(hn::Add(Get(lanes_.now.shield_row, at), input)));
    }
    Put(events_, at, hn::And(arrival, Splat(Outcome::kEventMask)));

    if (!lanes_.any_bonus) return Put(reward_, at, reward);
    const Words bonus = hn::Shl(
        hn::And(hn::ShiftRight<Outcome::kIsBonusShift>(arrival), Splat(1)),
        hn::And(hn::ShiftRight<Outcome::kBonusShift>(arrival), Splat(Outcome::kBonusCount - 1)));
    const Words collected = Get(lanes_.collected, at);
    Put(reward_, at,
        Select(IsZero(hn::And(collected, bonus)), reward, Get(lanes_.usual_reward, at)));
    Put(lanes_.collected, at, hn::Or(collected, bonus));
  }

  HWY_INLINE void StepShields(size_t at) {
    const Slot* const* tables = &lanes_.slots[at];
    const uint32_t* offsets = &slot_[at];
    const auto slot = LoadRows(kF, [=](size_t lane) {
      return static_cast<const float*>(static_cast<const void*>(tables[lane])) + offsets[lane];
    });
    const WordMask has_slot = hn::Eq(AsWords(slot[0]), Get(lanes_.now.shield_row, at));
    PutIf(has_slot, lanes_.now.shield_row, at, AsWords(slot[1]));
    PutIf(has_slot, lanes_.now.permit, at, AsWords(slot[2]));
  }

  HWY_INLINE void Learn(size_t at) {
    const PerAction<kActions> q = LoadTableRows<kActions>(q_table_, &row_[at]);
    PerAction<kActions> next = q;
    if constexpr (kHasShield) {
      const Words available = Available(at, next);
      Words permitted = Get(lanes_.now.permit, at);
      if constexpr (kHasBudget) {
        permitted = Affordable(hn::Mul(Get(lanes_.greedy_share, at), Get(lanes_.now.slack, at)),
                               LoadCosts(at, hn::Add(Get(lanes_.step, at), Splat(1))), available);
      }
      if (HWY_UNLIKELY(lanes_.any_closed)) {
        permitted = WithoutClosed(at, Narrow(permitted, available));
      }
      const Words candidates = hn::Or(permitted, Get(lanes_.target_takes_blocked, at));
      next = HideAllBut(Narrow(candidates, available), next);
    }
    const Words events = Get(events_, at);
    const Floats future =
        Select(hn::TestBit(events, Splat(kEnd)), hn::Zero(kF), Maximum<kActions>(next.data()));
    const Floats reward = Get(reward_, at);
    const Floats penalised = Select(hn::TestBit(events, Splat(kViolation)),
                                    hn::Sub(reward, Get(lanes_.penalty, at)), reward);
    const Floats target = hn::Add(penalised, hn::Mul(Get(lanes_.gamma, at), future));
    const Floats alpha = Get(lanes_.alpha, at);
    const Floats value =
        hn::Add(hn::Mul(hn::Sub(hn::Set(kF, 1), alpha), Get(value_, at)), hn::Mul(alpha, target));
    const Floats kept = hn::IfThenZeroElse(hn::Lt(hn::Abs(value), hn::Set(kF, kNegligible)), value);
    Put(value_, at, kept);
    // The next step reuses this row of Q-values, which needs the update if the state is the same.
    Put(q_, at, Replace(q, hn::Sub(Get(cell_, at), Get(row_, at)), kept));
    AddUpRewards(at);
  }

  // Replaces Learn when every lane's learning rate is 0, as under a policy and in evaluation.
  HWY_INLINE void KeepQ(size_t at) {
    if (!lanes_.follows_policies || lanes_.any_lacking_action) {
      Put(q_, at, LoadTableRows<kActions>(q_table_, &row_[at]));
    }
    AddUpRewards(at);
  }

  HWY_INLINE void AddUpRewards(size_t at) {
    constexpr hn::CappedTag<double, kWidestVector<double>> kD;
    constexpr hn::Rebind<float, decltype(kD)> kHalf;
    for (size_t i = at; i < at + kVectorLanes; i += hn::Lanes(kD)) {
      const auto reward = hn::PromoteTo(kD, hn::Load(kHalf, &reward_[i]));
      hn::Store(hn::Add(hn::Load(kD, &lanes_.reward[i]), reward), kD, &lanes_.reward[i]);
    }
  }

  // Ends the step, and restarts finished episodes. Returns whether every lane has episodes left.
  HWY_INLINE bool FinishStep(size_t at, Lanes::Field<uint32_t>& log) {
    if (!kHasShield || lanes_.any_learning) WriteBack(at);
    const Words step = hn::Add(Get(lanes_.step, at), Splat(1));
    const Words events = hn::Or(Get(lanes_.now.events, at), Get(events_, at));
    const WordMask over =
        hn::Or(hn::TestBit(events, Splat(kEnd)), hn::Eq(step, Get(lanes_.max_steps, at)));
    Put(log, at, PlusOneIf(over, hn::ShiftRight<1>(Get(outcome_, at))));
    Put(lanes_.step, at, hn::IfThenZeroElse(over, step));
    Put(lanes_.now.events, at, events);
    if (hn::AllFalse(kU, over)) return true;

    const bool all_busy = FinishEpisodes(at, over, hn::IfThenElseZero(over, events));
    StartEpisodes(at, over);
    return all_busy;
  }

  HWY_INLINE bool FinishEpisodes(size_t at, WordMask over, Words events) {
    const WordMask violated = hn::TestBit(events, Splat(kViolation));
    CountIf(over, lanes_.episodes, at);
    CountIf(violated, lanes_.violations, at);
    CountIf(hn::TestBit(events, Splat(kGoal)), lanes_.goals, at);
    CountIf(hn::TestBit(events, Splat(kEnd)), lanes_.endings, at);

    const Floats decayed = hn::Mul(Get(lanes_.epsilon, at), Get(lanes_.epsilon_decay, at));
    PutIf(over, lanes_.epsilon, at, hn::Max(decayed, Get(lanes_.epsilon_floor, at)));
    const Floats change =
        Select(violated, Get(lanes_.penalty_rise, at), hn::Neg(Get(lanes_.penalty_fall, at)));
    PutIf(over, lanes_.penalty, at,
          hn::Max(hn::Add(Get(lanes_.penalty, at), change), hn::Zero(kF)));

    Words left = Get(lanes_.episodes_left, at);
    left = hn::IfThenElse(over, hn::Sub(left, Splat(1)), left);
    left = hn::IfThenElseZero(IsZero(hn::And(events, Get(lanes_.pausing_events, at))), left);
    Put(lanes_.episodes_left, at, left);
    return hn::AllFalse(kU, IsZero(left));
  }

  HWY_INLINE void StartEpisodes(size_t at, WordMask over) {
    PutIf(over, lanes_.now.state, at, Get(lanes_.start.state, at));
    PutIf(over, lanes_.now.shield_row, at, Get(lanes_.start.shield_row, at));
    PutIf(over, lanes_.now.permit, at, Get(lanes_.start.permit, at));
    PutIf(over, lanes_.now.events, at, Get(lanes_.start.events, at));
    if constexpr (kHasBudget) PutIf(over, lanes_.now.slack, at, Get(lanes_.start.slack, at));
    PutIf(over, lanes_.collected, at, hn::Zero(kU));
    if (lanes_.random_starts != 0) {
      std::array<uint8_t, 8> bytes{};
      hn::StoreMaskBits(kU, over, bytes.data());
      uint32_t drawing = (bytes[0] | bytes[1] << 8) & lanes_.random_starts >> at;
      for (; drawing != 0; drawing &= drawing - 1) lanes_.DrawStart(at + std::countr_zero(drawing));
    }
    LoadQ(at);
  }

  HWY_INLINE void WriteBack(size_t at) {
#pragma GCC unroll 16
    for (size_t i = 0; i < kVectorLanes; ++i) q_table_[cell_[at + i]] = value_[at + i];
  }

  // Appending to every agent's log in every step would evict the tables from the cache. So steps
  // are collected in `logged_`, and written to each log a cache line at a time.
  void WriteLogBlock(size_t first_step) {
    for (size_t lane = 0; lane < lanes_.count; lane += 4) {
      for (size_t step = 0; step < kLogBlock; step += kVectorLanes) {
        const auto logs = LoadRows(kF, [&](size_t i) { return &logged_[step + i][lane]; });
        for (size_t i = 0; i < logs.size(); ++i) {
          LoggedStep* const log = lanes_.log[lane + i];
          if (log != nullptr) hn::StoreU(AsWords(logs[i]), kU, &log[first_step + step].bits);
        }
      }
    }
    for (size_t lane = 0; lane < lanes_.count; ++lane) {
      if (lanes_.log[lane] == nullptr) continue;
      // The prefetch address is computed as an integer, since it may lie past the end of the log.
      const uintptr_t ahead = reinterpret_cast<uintptr_t>(lanes_.log[lane] + first_step) +
                              2 * kLogBlock * sizeof(LoggedStep);
      __builtin_prefetch(reinterpret_cast<const void*>(ahead), 1, 2);  // NOLINT(*-int-to-ptr)
    }
  }

  void WriteLogRest(size_t steps) {
    for (size_t lane = 0; lane < lanes_.count; ++lane) {
      if (lanes_.log[lane] == nullptr) continue;
      for (size_t step = steps - steps % kLogBlock; step < steps; ++step) {
        lanes_.log[lane][step] = {logged_[step % kLogBlock][lane]};
      }
    }
  }

  // Values that one stage of a step hands to the next. Offsets into tables count floats.
  alignas(64) Lanes::Field<uint32_t> row_;
  Lanes::Field<uint32_t> cell_;
  Lanes::Field<uint32_t> move_;
  Lanes::Field<uint32_t> outcome_;
  Lanes::Field<uint32_t> slot_;
  Lanes::Field<uint32_t> cost_row_;
  Lanes::Field<uint32_t> outcome_draw_;
  Lanes::Field<uint32_t> events_;
  std::array<Lanes::Field<uint32_t>, kLogBlock> logged_;
  ActionFields<kActions> q_;
  Lanes::Field<float> value_;
  Lanes::Field<float> reward_;

  const Move* const moves_;
  const Outcome* const outcomes_;
  float* const q_table_;
  Lanes lanes_;  // held by value, as a reference would be reloaded after each store
};

template <size_t kActions>
void RunInLockstep(std::span<QLearner* const> agents) {
  const auto has_shield = [](const QLearner* agent) { return NeedsMasks(*agent); };
  if (agents[0]->shield.budget.costs != nullptr) {
    Lockstep<kActions, Shields::kBudgets>(agents).Run();
  } else if (std::ranges::any_of(agents, has_shield)) {
    Lockstep<kActions, Shields::kMasks>(agents).Run();
  } else {
    Lockstep<kActions, Shields::kNone>(agents).Run();
  }
}

void TrainLanes(std::span<QLearner* const> agents) {
  agents[0]->world.width == 4 ? RunInLockstep<4>(agents) : RunInLockstep<kMaxVectorActions>(agents);
}

const char* NameOfTarget() { return hwy::TargetName(HWY_TARGET); }

}  // namespace shieldsmith::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace shieldsmith::kernels {

HWY_EXPORT(TrainLanes);
HWY_EXPORT(NameOfTarget);

void TrainSimd(std::span<QLearner* const> agents) {
  constexpr size_t kFewestWorthAVector = 4;
  Lanes::Field<QLearner*> room;
  const std::span<QLearner* const> chosen = Lanes::Choose(agents, room);
  if (chosen.empty() || chosen[0]->world.width > kMaxVectorActions) {
    TrainScalar(chosen);
  } else if (chosen.size() < kFewestWorthAVector) {
    TrainFew(chosen);
  } else {
    HWY_DYNAMIC_DISPATCH(TrainLanes)(chosen);
  }
}

const char* SimdTargetName() { return HWY_DYNAMIC_DISPATCH(NameOfTarget)(); }

}  // namespace shieldsmith::kernels
#endif
