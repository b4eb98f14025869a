#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/mdp/alphabet.h"
#include "engine/mdp/mdp.h"

namespace shieldsmith {

// Limit on steps plus traces, so that a position or a count fits 32 bits.
inline constexpr uint64_t kMaxTraceSymbols = 2'000'000'000;

// The input of IOAlergia. Call AddCells for each episode, and then LearnMdp. All traces form one
// string of symbols, each closed by kEndOfTrace. A symbol takes one byte while the alphabet allows.
class Traces {
 public:
  // The string ends with this many kEndOfTrace, so that it can be read eight bytes at a time.
  static constexpr size_t kPadding = 8;

  explicit Traces(ModelType type = ModelType::kMdp) : type_(type) {}

  Alphabet alphabet;
  uint32_t initial_observation = 0;  // unused for a Mealy machine

  // If set, `initial_observation` is an artificial root, and each trace begins with an extra step,
  // under action 0, from that root to its real start.
  bool has_several_starts = false;

  std::vector<std::string> warnings;  // from the reader of the trace file

  void Add(std::span<const Symbol> trace);

  // Adds a trace in the form of a line of a trace file: "obs, action, obs, ..." for an MDP,
  // "obs, obs, ..." for a Markov chain, "action, obs, ..." for a Mealy machine.
  void AddCells(std::span<const std::string_view> cells);
  std::vector<std::string_view> CellsOf(size_t trace) const;

  ModelType Type() const { return type_; }
  size_t Size() const { return starts_.size(); }
  uint64_t StepCount() const { return length_ - (has_several_starts ? 2 : 1) * Size(); }
  uint32_t Length() const { return length_; }  // of the string, without its padding
  // The position in the string at which each trace begins.
  const std::vector<uint32_t>& Starts() const { return starts_; }

  Symbol At(uint32_t position) const { return wide_.empty() ? bytes_[position] : wide_[position]; }

  // Calls `visit` with a pointer to the string of symbols, which are uint8_t or uint32_t.
  template <typename Visit>
  decltype(auto) WithSymbols(Visit visit) const {
    return wide_.empty() ? visit(bytes_.data()) : visit(wide_.data());
  }

 private:
  void AllowSeveralStarts();

  ModelType type_;
  uint32_t length_ = 0;
  std::vector<uint8_t> bytes_;
  std::vector<Symbol> wide_;
  std::vector<uint32_t> starts_;
  std::vector<Symbol> scratch_;
};

}  // namespace shieldsmith
