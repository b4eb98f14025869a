// A memory says what an agent keeps in mind during an episode. It reads each start and step, and
// numbers its own contents. The agent's state is then the content together with the observation:
//
//   uint32_t content = Memory::kEmpty;
//   for (const uint32_t percept : episode) content = memory.Next(content, percept);
//
// MemoryAutomaton numbers those states, and asks the memory only once for each transition.
#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "engine/memory/history.h"
#include "engine/spec/formula.h"

namespace shieldsmith {

class Memory {
 public:
  static constexpr uint32_t kEmpty = 0;  // the content before an episode

  virtual ~Memory() = default;

  // The same arguments must give the same content each time.
  virtual uint32_t Next(uint32_t content, uint32_t percept) = 0;
  virtual std::string Describe(uint32_t content) const = 0;
  virtual std::string Kind() const = 0;
};
using MemoryPointer = std::shared_ptr<Memory>;

// Each of these reads the percepts of `history`, which must outlive it.
MemoryPointer NoMemory();
MemoryPointer WindowMemory(const History& history, uint32_t steps);
MemoryPointer MonitorMemory(const History& history, const Formula& spec);
MemoryPointer BothMemories(MemoryPointer first, MemoryPointer second);

// Gives a run its memory. One is made for each run.
class MemoryLearner {
 public:
  virtual ~MemoryLearner() = default;

  virtual MemoryPointer First() { return NoMemory(); }

  // A memory that fits the history's episodes better, or null if the last one stays.
  virtual MemoryPointer Relearn() { return nullptr; }
};

}  // namespace shieldsmith
