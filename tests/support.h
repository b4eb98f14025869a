// What the tests share.
#pragma once

#include <gtest/gtest.h>
#include <hwy/targets.h>
#include <unistd.h>

#include <filesystem>
#include <string>

#include "engine/base/error.h"
#include "kernels/random.h"
#include "kernels/sparse_mdp.h"

namespace shieldsmith {

// Seeded, and the same on every platform.
class Dice {
 public:
  explicit Dice(uint64_t seed) : random_(kernels::Random::Stream(seed, 0)) {}
  uint32_t Below(size_t end) { return static_cast<uint32_t>(uint64_t{random_.Next()} * end >> 32); }
  bool OneIn(uint32_t n) { return Below(n) == 0; }

 private:
  kernels::Random random_;
};

// With violating states, final states, choices without edges, and self-loops.
inline kernels::SafetyProblem RandomProblem(Dice& dice, uint32_t states) {
  kernels::SafetyProblem problem;
  for (uint32_t state = 0; state < states; ++state) {
    for (uint32_t choices = dice.OneIn(12) ? 0 : 1 + dice.Below(5); choices > 0; --choices) {
      const uint32_t edges = dice.OneIn(20) ? 0 : 1 + dice.Below(dice.OneIn(10) ? 12 : 4);
      for (uint32_t edge = 1; edge <= edges; ++edge) {
        problem.graph.AddEdge(dice.Below(states), 2.0 * edge / (edges * (edges + 1)));
      }
      problem.graph.EndChoice();
    }
    problem.graph.EndState();
    problem.violating.push_back(dice.OneIn(4) ? 1 : 0);
  }
  return problem;
}

template <typename Action>
testing::AssertionResult Refuses(Action action, const std::string& expected) {
  try {
    action();
  } catch (const InputError& error) {
    if (std::string(error.what()).find(expected) != std::string::npos) {
      return testing::AssertionSuccess();
    }
    return testing::AssertionFailure()
           << "the message is: " << error.what() << "\nexpected: " << expected;
  }
  return testing::AssertionFailure() << "accepted, but expected: " << expected;
}

// Runs `test` under each instruction set that this processor has.
template <typename Test>
void ForEachTarget(Test test) {
  for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
    if (target == HWY_SSSE3) continue;  // the library is not built for it
    SCOPED_TRACE(hwy::TargetName(target));
    hwy::SetSupportedTargetsForTest(target);
    test();
  }
  hwy::SetSupportedTargetsForTest(0);
}

class ScratchFolder {
 public:
  ScratchFolder() { std::filesystem::create_directories(path_); }
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;
  ~ScratchFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }
  std::filesystem::path operator/(const std::string& name) const { return path_ / name; }

 private:
  std::filesystem::path path_ =
      std::filesystem::temp_directory_path() / ("shieldsmith-" + std::to_string(getpid()));
};

}  // namespace shieldsmith
