// KnownSteps is a cache that speeds up reading trace files. A file repeats the text of a few steps,
// so a line made of cached steps needs no trimming, unquoting or interning. Call Recall on each
// line. After a miss, parse the line normally and call RememberMissedLine.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/base/id_table.h"
#include "engine/mdp/traces.h"

namespace shieldsmith {

class KnownSteps {
 public:
  KnownSteps(ModelType type, char separator);

  // The line's trace if all its steps are cached. The span is valid until the next call.
  std::optional<std::span<const Symbol>> Recall(std::string_view line);

  // Caches the steps of the line that Recall just missed. Its parse must be the last of `traces`.
  void RememberMissedLine(const Traces& traces);

 private:
  // The text of one step, including its last separator, padded with zeros to 32 bytes.
  using Spelling = std::array<uint64_t, 4>;

  struct Step {
    Spelling spelling;
    Symbol symbol;
  };

  void FindCells(std::string_view line);
  std::optional<size_t> StepCount() const;
  std::string_view StartOfLine() const;
  std::optional<Spelling> SpellingOf(size_t step) const;
  uint32_t Find(const Spelling& spelling) const;

  size_t cells_before_steps_;
  size_t cells_per_step_;
  char separator_;

  std::optional<std::string> known_start_;
  std::vector<Step> steps_;
  IdTable ids_;

  std::string line_;  // padded, so that 32 bytes can be read from the start of any cell
  std::vector<uint32_t> cell_starts_;
  size_t cell_count_ = 0;
  std::vector<Symbol> trace_;
};

}  // namespace shieldsmith
