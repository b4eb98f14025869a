#pragma once

#include <map>
#include <mutex>
#include <string>
#include <string_view>
#include <thread>
#include <utility>
#include <vector>

#include "engine/base/stopwatch.h"

namespace shieldsmith {

// A timeline of each thread's tasks, for chrome://tracing and Perfetto. Any thread may add to it.
class Profile {
 public:
  // Records its own lifetime, unless the profile is null.
  class Span {
   public:
    Span(Profile* profile, std::string_view task, std::string_view subject, uint32_t iteration);
    Span(const Span&) = delete;
    Span& operator=(const Span&) = delete;
    ~Span();

    // Charges the time from now on to `part`, or if that is empty to none. Returns the last part.
    std::string_view SwitchTo(std::string_view part);

   private:
    Profile* profile_;
    std::string_view task_;
    std::string_view subject_;
    uint32_t iteration_;
    Span* outer_;
    double start_;
    std::string_view part_;
    double start_of_part_ = 0;
    std::vector<std::pair<std::string_view, double>> seconds_of_parts_;
  };

  // Charges its lifetime, less that of inner parts, to a part of this thread's innermost span.
  // Parts may alternate thousands of times, so the timeline shows the sum of each, one after
  // another.
  class Part {
   public:
    explicit Part(std::string_view name);  // the name must outlive the profile
    Part(const Part&) = delete;
    Part& operator=(const Part&) = delete;
    ~Part();

   private:
    Span* span_;
    std::string_view outer_;
  };

  std::string ToJson() const;

 private:
  struct Event {
    std::string_view task;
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
