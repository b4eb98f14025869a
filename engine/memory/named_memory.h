// A memory's automaton with names in place of numbers, so that it can be saved and run elsewhere.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace shieldsmith {

class MemoryAutomaton;

struct NamedMemory {
  explicit NamedMemory(const MemoryAutomaton& automaton);

  struct State {
    std::string name;
    std::string observation;
    uint32_t content;
    bool is_plain;
    uint64_t visits;  // 0 for a state in which episodes only end
  };

  // A start has no `from` and no action. A step without a reward stands for all other rewards.
  struct Transition {
    std::optional<uint32_t> from;
    std::string action;
    std::string label;
    std::optional<double> reward;
    uint32_t to;
    std::string outcome;  // in words
    uint64_t count;
  };

  std::string kind;
  std::vector<std::string> contents;  // in words
  std::vector<State> states;
  std::vector<Transition> transitions;  // without those that end an episode
};

}  // namespace shieldsmith
