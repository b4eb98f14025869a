// The vector twin of TrainStep in step.h, with one agent per lane.
//
// A step is a chain of dependent table look-ups. It is cut into stages, and each stage runs over
// all vectors before the next begins, so that the processor overlaps the chains.
#include <array>
#include <limits>

#include "kernels/backend.h"
#include "kernels/lanes.h"
#include "kernels/step.h"
#include "kernels/training.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/training_simd.cc"
#include <hwy/foreach_target.h>  // must precede highway.h
#include <hwy/highway.h>

#include "kernels/simd_rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace shieldsmith::kernels::HWY_NAMESPACE {

constexpr hn::CappedTag<float, 16> kF;
constexpr hn::RebindToUnsigned<decltype(kF)> kU;
constexpr hn::RebindToSigned<decltype(kF)> kI;
constexpr size_t kWidth = hn::MaxLanes(kF);
using Floats = hn::Vec<decltype(kF)>;
using Words = hn::Vec<decltype(kU)>;
using WordMask = hn::Mask<decltype(kU)>;
using QColumns = Columns<decltype(kF)>;

HWY_INLINE Words Splat(uint32_t value) { return hn::Set(kU, value); }
HWY_INLINE Words AsWords(Floats bits) { return hn::BitCast(kU, bits); }
HWY_INLINE Words Get(const Lanes::Field<uint32_t>& field, size_t at) {
  return hn::Load(kU, &field[at]);
}
HWY_INLINE Floats Get(const Lanes::Field<float>& field, size_t at) {
  return hn::Load(kF, &field[at]);
}
HWY_INLINE void Put(Lanes::Field<uint32_t>& field, size_t at, Words value) {
  hn::Store(value, kU, &field[at]);
}
HWY_INLINE void Put(Lanes::Field<float>& field, size_t at, Floats value) {
  hn::Store(value, kF, &field[at]);
}
HWY_INLINE Words PlusOneIf(WordMask condition, Words value) {
  return hn::IfThenElse(condition, hn::Add(value, Splat(1)), value);
}
HWY_INLINE void CountIf(WordMask condition, Lanes::Field<uint32_t>& counter, size_t at) {
  Put(counter, at, PlusOneIf(condition, Get(counter, at)));
}
HWY_INLINE Floats Select(WordMask condition, Floats yes, Floats no) {
  return hn::IfThenElse(hn::RebindMask(kF, condition), yes, no);
}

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

// Looks up a function of an action mask, by a byte shuffle. Entry 0 must be 0.
using MaskTable = std::array<uint8_t, 16>;
HWY_INLINE Words LookUp(const MaskTable& table, Words allowed) {
#if HWY_TARGET == HWY_SCALAR
  return Splat(table[hn::GetLane(allowed)]);
#else
  const hn::Repartition<uint8_t, decltype(kU)> bytes;
  return hn::TableLookupBytes(hn::LoadDup128(bytes, table.data()), allowed);
#endif
}

template <typename Function>
constexpr MaskTable Tabulate(Function function) {
  MaskTable table{};
  for (uint32_t allowed = 0; allowed <= kAllActions; ++allowed) {
    table[allowed] = static_cast<uint8_t>(function(allowed));
  }
  return table;
}

constexpr uint32_t ListActions(uint32_t allowed) {  // two bits each
  return NthAction(allowed, 0) | NthAction(allowed, 1) << 2 | NthAction(allowed, 2) << 4 |
         NthAction(allowed, 3) << 6;
}

HWY_INLINE Words RandomAction(Words allowed, Words random) {
  alignas(16) static constexpr MaskTable kCounts = Tabulate(CountActions);
  alignas(16) static constexpr MaskTable kLists = Tabulate(ListActions);
  const Words n =
      hn::ShiftRight<16>(hn::Mul(hn::And(random, Splat(0xffff)), LookUp(kCounts, allowed)));
  return hn::And(hn::Shr(LookUp(kLists, allowed), hn::Add(n, n)), Splat(3));
}

// Q-values are finite, so a blocked action at minus infinity never wins or ties.
HWY_INLINE QColumns HideBlocked(QColumns q, Words allowed) {
  const Floats never = hn::Set(kF, -std::numeric_limits<float>::infinity());
  return {Select(hn::TestBit(allowed, Splat(1)), q[0], never),
          Select(hn::TestBit(allowed, Splat(2)), q[1], never),
          Select(hn::TestBit(allowed, Splat(4)), q[2], never),
          Select(hn::TestBit(allowed, Splat(8)), q[3], never)};
}

HWY_INLINE Floats Maximum(const QColumns& q) {
  return hn::Max(hn::Max(q[0], q[1]), hn::Max(q[2], q[3]));
}

HWY_INLINE WordMask Beats(Floats later, Floats earlier, bool take_last) {
  return hn::RebindMask(kU, take_last ? hn::Ge(later, earlier) : hn::Gt(later, earlier));
}

HWY_INLINE Words GreedyAction(const QColumns& q, bool take_last) {
  const Words of_first_two = PlusOneIf(Beats(q[1], q[0], take_last), Splat(0));
  const Words of_last_two = PlusOneIf(Beats(q[3], q[2], take_last), Splat(2));
  return hn::IfThenElse(Beats(hn::Max(q[2], q[3]), hn::Max(q[0], q[1]), take_last), of_last_two,
                        of_first_two);
}

HWY_INLINE Floats ValueOf(const QColumns& q, Words action) {
  const WordMask is_odd = hn::TestBit(action, Splat(1));
  return Select(hn::TestBit(action, Splat(2)), Select(is_odd, q[3], q[2]),
                Select(is_odd, q[1], q[0]));
}

// Tables are addressed in floats, which x86 scales for free, where rows would need a shift a lane.
template <typename Row>
HWY_INLINE QColumns LoadTableRows(const Row* table, const uint32_t* float_offsets) {
  const auto* floats = static_cast<const float*>(static_cast<const void*>(table));
  return LoadRows(kF, [=](size_t lane) { return floats + float_offsets[lane]; });
}

class Lockstep {
 public:
  Lockstep(const WorldView& world, const Rules& rules, QRow* q_rows, Lanes& lanes)
      : world_(world), rules_(rules), q_rows_(q_rows), lanes_(lanes) {}

  // Returns the number of steps taken.
  uint32_t Run() {
    const size_t end = (lanes_.count + kWidth - 1) / kWidth * kWidth;
    for (size_t at = 0; at < end; at += kWidth) Put(row_, at, QOffset(at, Get(lanes_.state, at)));
    uint32_t steps = 0;
    for (bool all_busy = true; all_busy;) {
      Lanes::Field<uint32_t>& log = logged_[steps % kLogBlock];
      for (size_t at = 0; at < end; at += kWidth) Choose(at);
      for (size_t at = 0; at < end; at += kWidth) Slip(at);
      for (size_t at = 0; at < end; at += kWidth) Arrive(at);
      for (size_t at = 0; at < end; at += kWidth) Learn(at);
      for (size_t at = 0; at < end; at += kWidth) all_busy &= FinishStep(at, log);
      for (size_t at = 0; at < end; at += kWidth) WriteBack(at);
      if (++steps % kLogBlock == 0 && rules_.keep_log) WriteLogBlock(steps - kLogBlock);
    }
    if (rules_.keep_log) WriteLogRest(steps);
    return steps;
  }

 private:
  HWY_INLINE Words QOffset(size_t at, Words state) const {
    const Words visible = hn::ShiftRightSame(state, static_cast<int>(world_.hidden_bits));
    return hn::ShiftLeft<2>(hn::Add(Get(lanes_.first_q_row, at), visible));
  }

  HWY_INLINE void Choose(size_t at) {
    std::array<Words, 4> random{Get(lanes_.random[0], at), Get(lanes_.random[1], at),
                                Get(lanes_.random[2], at), Get(lanes_.random[3], at)};
    const Words draw = NextRandom(random);
    Put(slip_draw_, at, hn::ShiftRight<1>(NextRandom(random)));
    for (size_t word = 0; word < random.size(); ++word) Put(lanes_.random[word], at, random[word]);

    const Words allowed = hn::And(Get(lanes_.guard, at), Splat(kAllActions));
    const QColumns q = HideBlocked(LoadTableRows(q_rows_, &row_[at]), allowed);
    const auto explores = hn::Lt(hn::ConvertTo(kF, hn::BitCast(kI, hn::ShiftRight<16>(draw))),
                                 hn::Mul(Get(lanes_.epsilon, at), hn::Set(kF, 65536.0F)));
    const Words action = hn::IfThenElse(hn::RebindMask(kU, explores), RandomAction(allowed, draw),
                                        GreedyAction(q, rules_.ties_take_last));
    Put(move_, at, hn::ShiftLeft<2>(hn::Add(hn::ShiftLeft<2>(Get(lanes_.state, at)), action)));
    Put(cell_, at, hn::Add(Get(row_, at), action));
    Put(value_, at, ValueOf(q, action));
    CountIf(hn::Ne(allowed, Splat(kAllActions)), lanes_.blocked_steps, at);
  }

  HWY_INLINE void Slip(size_t at) {
    const QColumns move = LoadTableRows(world_.moves.data(), &move_[at]);
    const auto draw = hn::BitCast(kI, Get(slip_draw_, at));
    Words outcome = AsWords(move[3]);
    for (size_t i = 0; i < 3; ++i) {
      outcome = PlusOneIf(hn::RebindMask(kU, hn::Gt(draw, hn::BitCast(kI, move[i]))), outcome);
    }
    Put(outcome_, at, hn::ShiftLeft<2>(outcome));
  }

  HWY_INLINE void Arrive(size_t at) {
    const auto [arrival, signal, reward, bonus] =
        LoadTableRows(world_.outcomes.data(), &outcome_[at]);
    const Words state = hn::ShiftRight<2>(AsWords(arrival));
    const Words input = rules_.shield_input == ShieldInput::kSignal ? AsWords(signal) : state;
    Put(row_, at, QOffset(at, state));
    Put(slot_, at, hn::Add(hn::ShiftRight<kActions>(Get(lanes_.guard, at)), input));
    Put(lanes_.state, at, state);
    Put(ending_, at, hn::And(AsWords(arrival), Splat(3)));

    const Words collected = Get(lanes_.collected, at);
    const WordMask unpaid = hn::Eq(hn::And(collected, AsWords(bonus)), Splat(0));
    Put(reward_, at, Select(unpaid, reward, hn::Set(kF, world_.step_reward)));
    Put(lanes_.collected, at, hn::Or(collected, AsWords(bonus)));
  }

  HWY_INLINE void Learn(size_t at) {
    QColumns next = LoadTableRows(q_rows_, &row_[at]);
    if (rules_.shield_input != ShieldInput::kNothing) {
      const Slot* const* tables = &lanes_.slots[at];
      const uint32_t* indices = &slot_[at];
      const QColumns slot = LoadRows(kF, [=](size_t lane) { return tables[lane] + indices[lane]; });
      const Words previous = Get(lanes_.guard, at);
      const WordMask has_slot = hn::Eq(AsWords(slot[0]), hn::ShiftRight<kActions>(previous));
      Put(lanes_.guard, at, hn::IfThenElse(has_slot, AsWords(slot[1]), previous));
    }
    if (rules_.target_skips_blocked) next = HideBlocked(next, Get(lanes_.guard, at));
    const Floats reward = Get(reward_, at);
    const Floats target = hn::Add(reward, hn::Mul(hn::Set(kF, rules_.gamma), Maximum(next)));
    Put(value_, at,
        hn::Add(hn::Mul(hn::Set(kF, 1.0F - rules_.alpha), Get(value_, at)),
                hn::Mul(hn::Set(kF, rules_.alpha), target)));
    Put(lanes_.reward, at, hn::Add(Get(lanes_.reward, at), reward));
  }

  // Returns whether every lane has episodes left.
  HWY_INLINE bool FinishStep(size_t at, Lanes::Field<uint32_t>& log) {
    const Words step = hn::Add(Get(lanes_.step, at), Splat(1));
    const WordMask over =
        hn::Or(hn::Ne(Get(ending_, at), Splat(0)), hn::Eq(step, Splat(rules_.max_steps)));
    const Words action = hn::And(Get(cell_, at), Splat(3));
    const Words arrival = Get(lanes_.state, at);
    Put(log, at, PlusOneIf(over, hn::Or(hn::ShiftLeft<3>(arrival), hn::Add(action, action))));
    Put(lanes_.step, at, hn::IfThenZeroElse(over, step));
    return hn::AllFalse(kU, over) || RestartEpisodes(at, over);
  }

  HWY_INLINE bool RestartEpisodes(size_t at, WordMask over) {
    const Words ending = Get(ending_, at);
    const WordMask violated = hn::Eq(ending, Splat(static_cast<uint32_t>(Ending::kViolation)));
    CountIf(over, lanes_.episodes, at);
    CountIf(violated, lanes_.violations, at);
    CountIf(hn::Eq(ending, Splat(static_cast<uint32_t>(Ending::kGoal))), lanes_.goals, at);

    const Floats epsilon = Get(lanes_.epsilon, at);
    const Floats decayed = hn::Max(hn::Mul(epsilon, hn::Set(kF, rules_.epsilon_decay)),
                                   hn::Set(kF, rules_.epsilon_floor));
    const Words state = hn::IfThenElse(over, Splat(world_.start), Get(lanes_.state, at));
    Put(lanes_.epsilon, at, Select(over, decayed, epsilon));
    Put(lanes_.state, at, state);
    Put(row_, at, QOffset(at, state));
    Put(lanes_.guard, at, hn::IfThenElse(over, Get(lanes_.start_guard, at), Get(lanes_.guard, at)));
    Put(lanes_.collected, at, hn::IfThenZeroElse(over, Get(lanes_.collected, at)));

    Words left = Get(lanes_.episodes_left, at);
    left = hn::IfThenElse(over, hn::Sub(left, Splat(1)), left);
    if (rules_.pause_on_violation) left = hn::IfThenZeroElse(violated, left);
    Put(lanes_.episodes_left, at, left);
    return hn::AllFalse(kU, hn::Eq(left, Splat(0)));
  }

  HWY_INLINE void WriteBack(size_t at) {
    auto* q_values = static_cast<float*>(static_cast<void*>(q_rows_));
#pragma GCC unroll 16
    for (size_t i = 0; i < kWidth; ++i) q_values[cell_[at + i]] = value_[at + i];
  }

  // A word for each log in every step would evict the tables from the cache, so steps are collected
  // and written a cache line at a time.
  void WriteLogBlock(size_t first_step) {
    for (size_t lane = 0; lane < lanes_.count; lane += 4) {
      for (size_t step = 0; step < kLogBlock; step += kWidth) {
        const QColumns logs = LoadRows(kF, [&](size_t i) { return &logged_[step + i][lane]; });
        for (size_t i = 0; i < logs.size() && lane + i < lanes_.count; ++i) {
          hn::StoreU(AsWords(logs[i]), kU, &lanes_.log[lane + i][first_step + step].bits);
        }
      }
    }
    for (size_t lane = 0; lane < lanes_.count; ++lane) {
      // As a number, since it may lie past the end of the log.
      const uintptr_t ahead = reinterpret_cast<uintptr_t>(lanes_.log[lane] + first_step) +
                              2 * kLogBlock * sizeof(LoggedStep);
      __builtin_prefetch(reinterpret_cast<const void*>(ahead), 1, 2);  // NOLINT(*-int-to-ptr)
    }
  }

  void WriteLogRest(size_t steps) {
    for (size_t lane = 0; lane < lanes_.count; ++lane) {
      for (size_t step = steps - steps % kLogBlock; step < steps; ++step) {
        lanes_.log[lane][step] = {logged_[step % kLogBlock][lane]};
      }
    }
  }

  static constexpr size_t kLogBlock = 16;

  // What one stage hands to the next. Table positions are in floats, apart from `slot_`.
  alignas(64) Lanes::Field<uint32_t> row_;
  Lanes::Field<uint32_t> cell_;
  Lanes::Field<uint32_t> move_;
  Lanes::Field<uint32_t> outcome_;
  Lanes::Field<uint32_t> slot_;
  Lanes::Field<uint32_t> slip_draw_;
  Lanes::Field<uint32_t> ending_;
  std::array<Lanes::Field<uint32_t>, kLogBlock> logged_;
  Lanes::Field<float> value_;
  Lanes::Field<float> reward_;

  const WorldView world_;
  const Rules rules_;
  QRow* const q_rows_;
  Lanes& lanes_;
};

void TrainLanes(const WorldView& world, const Rules& rules, QRow* q_rows, Lanes& lanes) {
  lanes.Release(Lockstep(world, rules, q_rows, lanes).Run());
}

const char* NameOfTarget() { return hwy::TargetName(HWY_TARGET); }

}  // namespace shieldsmith::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace shieldsmith::kernels {

HWY_EXPORT(TrainLanes);
HWY_EXPORT(NameOfTarget);

void TrainSimd(const WorldView& world, const Rules& rules, std::span<QRow> q_rows,
               std::span<Agent> agents) {
  constexpr size_t kFewestWorthAVector = 4;
  Lanes lanes(agents);
  if (lanes.count < kFewestWorthAVector) return TrainScalar(world, rules, q_rows, agents);
  HWY_DYNAMIC_DISPATCH(TrainLanes)(world, rules, q_rows.data(), lanes);
}

const char* SimdTargetName() { return HWY_DYNAMIC_DISPATCH(NameOfTarget)(); }

}  // namespace shieldsmith::kernels
#endif
