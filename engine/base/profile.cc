#include "engine/base/profile.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/base/json_text.h"

namespace shieldsmith {
namespace {

thread_local Profile::Span* innermost = nullptr;  // null while nothing is recorded

}  // namespace

Profile::Span::Span(Profile* profile, std::string_view task, std::string_view subject,
                    uint32_t iteration)
    : profile_(profile),
      task_(task),
      subject_(subject),
      iteration_(iteration),
      outer_(std::exchange(innermost, profile == nullptr ? nullptr : this)),
      start_(profile == nullptr ? 0 : profile->clock_.Seconds()) {}

Profile::Span::~Span() {
  innermost = outer_;
  if (profile_ == nullptr) return;
  const double end = profile_->clock_.Seconds();
  const std::lock_guard lock(profile_->mutex_);
  auto& threads = profile_->threads_;
  const size_t thread = threads.emplace(std::this_thread::get_id(), threads.size()).first->second;
  profile_->events_.push_back({task_, std::string(subject_), iteration_, thread, start_, end});
  for (double start = start_; const auto& [part, seconds] : seconds_of_parts_) {
    profile_->events_.push_back(
        {part, std::string(subject_), iteration_, thread, start, start + seconds});
    start += seconds;
  }
}

std::string_view Profile::Span::SwitchTo(std::string_view part) {
  const double now = profile_->clock_.Seconds();
  if (!part_.empty()) {
    const auto known =
        std::ranges::find(seconds_of_parts_, part_, [](const auto& one) { return one.first; });
    double& seconds =
        (known != seconds_of_parts_.end() ? *known : seconds_of_parts_.emplace_back(part_, 0))
            .second;
    seconds += now - start_of_part_;
  }
  start_of_part_ = now;
  return std::exchange(part_, part);
}

Profile::Part::Part(std::string_view name)
    : span_(innermost), outer_(span_ != nullptr ? span_->SwitchTo(name) : "") {}

Profile::Part::~Part() {
  if (span_ != nullptr) span_->SwitchTo(outer_);
}

std::string Profile::ToJson() const {
  const std::lock_guard lock(mutex_);
  std::string json = R"({"displayTimeUnit": "ms", "traceEvents": [)";
  json += R"({"name": "process_name", "ph": "M", "pid": 1, "args": {"name": "shieldsmith"}})";
  for (size_t thread = 0; thread < threads_.size(); ++thread) {
    json += ",\n" + fmt::format(R"({{"name": "thread_name", "ph": "M", "pid": 1, "tid": {0}, )"
                                R"("args": {{"name": "worker {0}"}}}})",
                                thread);
  }
  for (const Event& event : events_) {
    json += ",\n" + fmt::format(R"({{"name": "{}", "ph": "X", "pid": 1, "tid": {}, "ts": {:.3f}, )"
                                R"("dur": {:.3f}, "args": {{"batch": {}, "iteration": {}}}}})",
                                event.task, event.thread, event.start * 1e6,
                                (event.end - event.start) * 1e6, JsonString(event.subject),
                                event.iteration);
  }
  return json + "\n]}\n";
}

}  // namespace shieldsmith
