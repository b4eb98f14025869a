#include "tools/cli/progress_display.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <utility>

namespace shieldsmith::cli {
namespace {

constexpr const char* kWipeLine = "\r\x1b[K";

std::string TimeLeft(double seconds) {
  if (seconds < 120) return fmt::format("{:.0f} s", seconds);
  return seconds < 7200 ? fmt::format("{:.0f} min", seconds / 60)
                        : fmt::format("{:.1f} h", seconds / 3600);
}

}  // namespace

ProgressDisplay::ProgressDisplay() : is_terminal_(isatty(STDERR_FILENO) != 0) {}

void ProgressDisplay::Show(const SweepProgress& progress) {
  const bool is_last = progress.runs_done == progress.runs;
  const bool is_first = progress.runs_done > 0 && !std::exchange(has_finished_runs_, true);
  const bool is_news = (is_first || is_last) && clock_.Seconds() > 1;
  if (progress.fraction <= 0 || (!is_news && since_shown_.Seconds() < (is_terminal_ ? 0.1 : 5))) {
    return;
  }
  since_shown_.Lap();
  const double fraction = std::min(progress.fraction, 1.0);
  std::string line =
      fmt::format("{:3.0f}%  {}/{} runs  {}", 100 * fraction, progress.runs_done, progress.runs,
                  is_last ? "only the yardsticks are left"
                          : TimeLeft(clock_.Seconds() * (1 / fraction - 1)) + " left");
  has_bar_ = is_terminal_;
  if (has_bar_) {
    constexpr int kWidth = 30;
    line = fmt::format("{}[{:-<{}}] {}", kWipeLine,
                       std::string(static_cast<size_t>(fraction * kWidth), '#'), kWidth, line);
  }
  std::fputs((has_bar_ ? line : line + '\n').c_str(), stderr);
}

void ProgressDisplay::Clear() {
  if (std::exchange(has_bar_, false)) std::fputs(kWipeLine, stderr);
}

}  // namespace shieldsmith::cli
