#include "engine/sweep/profile.h"

#include <fmt/format.h>

#include "engine/base/json_text.h"

namespace shieldsmith {

Profile::Span::~Span() {
  if (profile_ == nullptr) return;
  const double end = profile_->clock_.Seconds();
  const std::lock_guard lock(profile_->mutex_);
  auto& threads = profile_->threads_;
  const size_t thread = threads.emplace(std::this_thread::get_id(), threads.size()).first->second;
  profile_->events_.push_back({task_, std::string(subject_), iteration_, thread, start_, end});
}

std::string Profile::ToJson() const {
  const std::lock_guard lock(mutex_);
  std::string json = R"({"displayTimeUnit": "ms", "traceEvents": [)";
  for (const Event& event : events_) {
    json += fmt::format(R"({}{{"name": "{}", "ph": "X", "pid": 1, "tid": {}, "ts": {:.3f}, )"
                        R"("dur": {:.3f}, "args": {{"batch": {}, "iteration": {}}}}})",
                        &event == events_.data() ? "\n" : ",\n", event.task, event.thread,
                        event.start * 1e6, (event.end - event.start) * 1e6,
                        JsonString(event.subject), event.iteration);
  }
  return json + "\n]}\n";
}

}  // namespace shieldsmith
