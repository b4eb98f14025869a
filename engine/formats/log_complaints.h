// How the parts of a step log's reader tell of faults, with the file and the line.
#pragma once

#include <cstddef>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "engine/base/error.h"
#include "engine/formats/step_log_file.h"

namespace shieldsmith {

class LogComplaints {
 public:
  LogComplaints(std::string source, LogUse use) : source_(std::move(source)), use_(use) {}

  LogUse Use() const { return use_; }

  [[noreturn]] void Fail(size_t line, const std::string& cause) const {
    throw InputError({source_, line}, cause);
  }

  // Once for each cause.
  void Warn(size_t line, const std::string& cause) {
    if (causes_.insert(cause).second) {
      warnings_.emplace_back(InputError({source_, line}, cause).what());
    }
  }

  // A model is learned despite a doubt, but no claim is made.
  void Doubt(size_t line, const std::string& cause) {
    use_ == LogUse::kModel ? Warn(line, cause) : Fail(line, cause);
  }

  const std::vector<std::string>& Warnings() const { return warnings_; }

 private:
  std::string source_;
  LogUse use_;
  std::set<std::string> causes_;
  std::vector<std::string> warnings_;
};

}  // namespace shieldsmith
