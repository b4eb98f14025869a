#include "engine/formats/known_steps.h"

#include <algorithm>
#include <bit>
#include <cstring>

namespace shieldsmith {
namespace {

// Longer lines bypass the cache and are parsed normally, which keeps the scratch buffers small.
constexpr size_t kLongestRecalledLine = 1 << 22;

uint64_t HashOfWords(const std::array<uint64_t, 4>& words) {
  return words[0] + std::rotl(words[1], 13) + std::rotl(words[2], 27) + std::rotl(words[3], 43);
}

}  // namespace

KnownSteps::KnownSteps(ModelType type, char separator)
    : cells_before_steps_(type == ModelType::kMealy ? 0 : 1),
      cells_per_step_(type == ModelType::kMarkovChain ? 1 : 2),
      separator_(separator) {}

std::optional<std::span<const Symbol>> KnownSteps::Recall(std::string_view line) {
  FindCells(line);
  const std::optional<size_t> step_count = StepCount();
  if (!step_count || StartOfLine() != known_start_) return std::nullopt;
  trace_.resize(*step_count);
  for (size_t step = 0; step < trace_.size(); ++step) {
    const std::optional<Spelling> spelling = SpellingOf(step);
    const uint32_t id = spelling ? Find(*spelling) : IdTable::kNone;
    if (id == IdTable::kNone) return std::nullopt;
    trace_[step] = steps_[id].symbol;
  }
  return trace_;
}

void KnownSteps::RememberMissedLine(const Traces& traces) {
  const uint32_t start = traces.Starts().back();
  const size_t step_count = traces.StepCount() + traces.Size() - 1 - start;
  if (StepCount() != step_count) return;
  known_start_ = StartOfLine();
  for (uint32_t step = 0; step < step_count; ++step) {
    const std::optional<Spelling> spelling = SpellingOf(step);
    if (!spelling || Find(*spelling) != IdTable::kNone) continue;
    ids_.Insert(HashOfWords(*spelling), static_cast<uint32_t>(steps_.size()));
    steps_.push_back({*spelling, traces.At(start + step)});
  }
}

// Splits `line` at separators. A line with quotes gets no cells and so goes to the full parser,
// because a separator inside quotes does not end a cell.
void KnownSteps::FindCells(std::string_view line) {
  cell_count_ = 0;
  line = line.substr(0, line.find_last_not_of(separator_) + 1);
  if (line.empty() || line.size() > kLongestRecalledLine) return;
  if (line.find('"') != std::string_view::npos) return;

  line_.assign(line).append(sizeof(Spelling), separator_);
  cell_starts_.resize(std::max(cell_starts_.size(), line.size() + 2));
  uint32_t* const starts = &cell_starts_[1];
  size_t separators = 0;
#pragma GCC unroll 8
  for (size_t at = 0; at < line.size(); ++at) {
    // Branch-free, as separators are unpredictable.
    starts[separators] = static_cast<uint32_t>(at + 1);
    separators += line[at] == separator_ ? 1 : 0;
  }
  starts[separators] = static_cast<uint32_t>(line.size() + 1);
  cell_count_ = separators + 1;
}

std::optional<size_t> KnownSteps::StepCount() const {
  if (cell_count_ == 0) return std::nullopt;
  const size_t cells = cell_count_ - cells_before_steps_;
  return cells % cells_per_step_ == 0 ? std::optional(cells / cells_per_step_) : std::nullopt;
}

std::string_view KnownSteps::StartOfLine() const {
  return std::string_view(line_).substr(0, cell_starts_[cells_before_steps_]);
}

inline std::optional<KnownSteps::Spelling> KnownSteps::SpellingOf(size_t step) const {
  static constexpr auto kOnesThenZeros = [] {
    std::array<uint8_t, 2 * sizeof(Spelling)> bytes{};
    std::fill_n(bytes.begin(), sizeof(Spelling), 0xff);
    return bytes;
  }();
  const uint32_t* start = &cell_starts_[cells_before_steps_ + step * cells_per_step_];
  const size_t length = start[cells_per_step_] - *start;
  if (length > sizeof(Spelling)) return std::nullopt;
  Spelling spelling;
  Spelling mask;
  std::memcpy(spelling.data(), &line_[*start], sizeof(Spelling));
  std::memcpy(mask.data(), &kOnesThenZeros[sizeof(Spelling) - length], sizeof(Spelling));
  for (size_t word = 0; word < spelling.size(); ++word) spelling[word] &= mask[word];
  return spelling;
}

inline uint32_t KnownSteps::Find(const Spelling& spelling) const {
  return ids_.Find(HashOfWords(spelling), [&](uint32_t id) {
    uint64_t difference = 0;  // comparing the arrays with == would call memcmp
    for (size_t word = 0; word < spelling.size(); ++word) {
      difference |= steps_[id].spelling[word] ^ spelling[word];
    }
    return difference == 0;
  });
}

}  // namespace shieldsmith
