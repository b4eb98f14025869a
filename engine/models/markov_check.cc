// For each pair, a predictor that may use some context is set against the best fixed chances in
// hindsight. If the state is Markov, it beats them by a factor of x with a chance of 1/x at most.
#include "engine/models/markov_check.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <map>
#include <unordered_map>
#include <vector>

namespace shieldsmith {
namespace {

constexpr double kFalseAlarms = 1e-3;
constexpr std::array<std::string_view, 5> kCauses{
    "the step before", "how the episode began", "what it did earlier in the episode",
    "the number of the step", "how late in the log it is"};

struct Sample {
  uint32_t outcome;
  std::array<uint32_t, kCauses.size()> contexts;
};

std::map<uint32_t, std::vector<Sample>> SamplesByPair(std::span<const CountedStep> steps) {
  constexpr uint32_t kNothing = UINT32_MAX;
  std::map<uint32_t, std::vector<Sample>> samples;
  std::unordered_map<uint32_t, uint32_t> earlier;  // in this episode, by pair
  uint32_t first_pair = 0;
  for (size_t i = 0; i < steps.size(); ++i) {
    const auto [pair, outcome, step] = steps[i];
    if (step == 0) {
      earlier = {};
      first_pair = pair;
    }
    uint32_t& last_outcome = earlier.try_emplace(pair, kNothing).first->second;
    samples[pair].push_back({outcome,
                             {step == 0 ? kNothing : steps[i - 1].pair, first_pair, last_outcome,
                              static_cast<uint32_t>(std::bit_width(step)),
                              static_cast<uint32_t>(4 * i / steps.size())}});
    last_outcome = outcome;
  }
  return samples;
}

// The logarithm of that factor, with the predictor of Krichevsky and Trofimov.
double EvidenceOf(size_t cause, const std::vector<Sample>& samples,
                  const std::map<uint32_t, double>& totals) {
  std::unordered_map<uint64_t, double> alike;  // by context and outcome
  std::unordered_map<uint32_t, double> in_context;
  const auto outcomes = static_cast<double>(totals.size());
  double evidence = 0;
  for (const Sample& sample : samples) {
    const uint32_t context = sample.contexts[cause];
    evidence += std::log((alike[uint64_t{context} << 32 | sample.outcome]++ + 0.5) /
                         (in_context[context]++ + outcomes / 2));
  }
  for (const auto& [outcome, count] : totals) {
    evidence -= count * std::log(count / static_cast<double>(samples.size()));
  }
  return evidence;
}

}  // namespace

std::optional<HiddenCause> FindHiddenCause(std::span<const CountedStep> steps) {
  const auto by_pair = SamplesByPair(steps);
  double strongest = std::log(static_cast<double>(by_pair.size() * kCauses.size()) / kFalseAlarms);
  std::optional<HiddenCause> found;
  for (const auto& [pair, samples] : by_pair) {
    std::map<uint32_t, double> totals;
    for (const Sample& sample : samples) ++totals[sample.outcome];
    for (size_t cause = 0; cause < kCauses.size() && totals.size() > 1; ++cause) {
      const double evidence = EvidenceOf(cause, samples, totals);
      if (evidence <= strongest) continue;
      strongest = evidence;
      found = {pair, kCauses[cause]};
    }
  }
  return found;
}

}  // namespace shieldsmith
