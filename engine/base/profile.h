#pragma once

#include <map>
#include <mutex>
#include <string>
#include <string_view>
#include <thread>
#include <vector>

#include "engine/base/stopwatch.h"

namespace shieldsmith {

// A timeline of each thread's tasks, for chrome://tracing and Perfetto. Any thread may add to it.
class Profile {
 public:
  // Records its own lifetime, unless the profile is null.
  class Span {
   public:
    Span(Profile* profile, const char* task, std::string_view subject, uint32_t iteration)
        : profile_(profile), task_(task), subject_(subject), iteration_(iteration) {}
    Span(const Span&) = delete;
    Span& operator=(const Span&) = delete;
    ~Span();

   private:
    Profile* profile_;
    const char* task_;
    std::string_view subject_;
    uint32_t iteration_;
    double start_ = profile_ == nullptr ? 0 : profile_->clock_.Seconds();
  };

  std::string ToJson() const;

 private:
  struct Event {
    const char* task;
    std::string subject;
    uint32_t iteration;
    size_t thread;
    double start;
    double end;
  };

  Stopwatch clock_;
  mutable std::mutex mutex_;
  std::map<std::thread::id, size_t> threads_;
  std::vector<Event> events_;
};

}  // namespace shieldsmith
