#include "engine/mdp/traces.h"

#include <fmt/format.h>

#include <algorithm>
#include <cassert>
#include <limits>

#include "engine/base/error.h"
#include "engine/base/text.h"

namespace shieldsmith {

void Traces::Add(std::span<const Symbol> trace) {
  assert(std::ranges::count(trace, kEndOfTrace) == 0);
  if (length_ + trace.size() >= kMaxTraceSymbols) {
    throw InputError(fmt::format("more than the limit of {} steps and traces", kMaxTraceSymbols));
  }
  const auto append = [&](auto& symbols) {
    symbols.resize(length_ + trace.size() + kPadding, kEndOfTrace);
    std::ranges::copy(trace, &symbols[length_]);
  };
  if (alphabet.Size() <= std::numeric_limits<uint8_t>::max() + 1) {
    append(bytes_);
  } else {
    if (wide_.empty()) wide_.assign(bytes_.begin(), bytes_.end());
    bytes_ = std::vector<uint8_t>();
    append(wide_);
  }
  starts_.push_back(length_);
  length_ += static_cast<uint32_t>(trace.size()) + 1;
}

void Traces::AddCells(std::span<const std::string_view> cells) {
  scratch_.clear();
  if (type_ != ModelType::kMealy) {
    if (cells.empty()) throw InputError("a trace must start with an observation");
    const uint32_t start = alphabet.observations.Intern(cells.front());
    if (Size() == 0) initial_observation = start;
    if (!has_several_starts && start != initial_observation) AllowSeveralStarts();
    if (has_several_starts) scratch_.push_back(alphabet.Intern(0, start));
    cells = cells.subspan(1);
  }
  if (type_ == ModelType::kMarkovChain) {
    alphabet.actions.Intern("");
    for (const std::string_view cell : cells) {
      scratch_.push_back(alphabet.Intern(0, alphabet.observations.Intern(cell)));
    }
  } else if (cells.size() % 2 != 0) {
    throw InputError(fmt::format("the action {} at the end has no observation; is the type {}?",
                                 Quoted(cells.back()), NameOf(type_)));
  } else {
    for (size_t at = 0; at < cells.size(); at += 2) {
      scratch_.push_back(alphabet.Intern(cells[at], cells[at + 1]));
    }
  }
  Add(scratch_);
}

void Traces::AllowSeveralStarts() {
  Traces longer(type_);
  longer.alphabet = alphabet;
  longer.has_several_starts = true;
  longer.initial_observation = longer.alphabet.observations.AddDistinct("\n");  // in no trace
  std::vector<Symbol> trace{longer.alphabet.Intern(0, initial_observation)};
  for (const uint32_t start : starts_) {
    trace.resize(1);
    for (uint32_t at = start; At(at) != kEndOfTrace; ++at) trace.push_back(At(at));
    longer.Add(trace);
  }
  *this = std::move(longer);
}

std::vector<std::string_view> Traces::CellsOf(size_t trace) const {
  std::vector<std::string_view> cells;
  uint32_t at = starts_[trace];
  const uint32_t start =
      has_several_starts ? alphabet.ObservationOf(At(at++)) : initial_observation;
  if (type_ != ModelType::kMealy) cells.emplace_back(alphabet.observations[start]);
  for (; At(at) != kEndOfTrace; ++at) {
    if (type_ != ModelType::kMarkovChain) {
      cells.emplace_back(alphabet.actions[alphabet.ActionOf(At(at))]);
    }
    cells.emplace_back(alphabet.observations[alphabet.ObservationOf(At(at))]);
  }
  return cells;
}

}  // namespace shieldsmith
