#include "engine/formats/step_numbers.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace shieldsmith {

StepNumbers::StepNumbers(std::span<const std::vector<double>> episodes, bool rows_are_linked) {
  double least_rise = HUGE_VAL;
  std::vector<std::pair<double, double>> ranges;
  for (const std::vector<double>& numbers : episodes) {
    ranges.emplace_back(numbers.front(), numbers.back());
    for (size_t i = 1; i < numbers.size(); ++i) {
      least_rise = std::min(least_rise, numbers[i] - numbers[i - 1]);
    }
  }
  if (least_rise < 1 || (rows_are_linked && std::isfinite(least_rise))) stride_ = least_rise;
  std::ranges::sort(ranges);
  first_ = std::min(ranges.front().first, stride_);
  const auto breaks_off = [&](const auto& range, const auto& next) {
    return next.first == range.first || next.first < range.second ||
           SkipsARow(range.second, next.first);
  };
  // A loop's counter also counts each automatic reset, whose row is left out.
  const auto lacks_a_reset = [&](const auto& range, const auto& next) {
    return next.first - range.second != 2 * stride_;
  };
  run_through_ =
      (ranges.size() > 1 && std::ranges::adjacent_find(ranges, breaks_off) == ranges.end()) ||
      (ranges.size() > 2 && std::ranges::adjacent_find(ranges, lacks_a_reset) == ranges.end());
}

size_t StepNumbers::StepsBefore(double number) const {
  constexpr double kMost = 1e15;
  if (number == first_) return 0;
  return static_cast<size_t>(std::clamp(std::round((number - first_) / stride_), 1.0, kMost));
}

// Times in seconds are rounded.
bool StepNumbers::SkipsARow(double number, double next) const {
  return next - number > 1.5 * stride_;
}

}  // namespace shieldsmith
