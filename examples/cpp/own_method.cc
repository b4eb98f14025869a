// R-max (Brafman and Tennenholtz, 2002) with a price on violations, as an arm of the command line:
//
//   own_method check --arms rmax
//   own_method sweep --worlds zigzag3 --arms layered,rmax --set rmax.rebuild=eager --out rmax.h5
#include <shieldsmith.h>

#include <algorithm>
#include <limits>
#include <vector>

namespace {

using shieldsmith::Experience;

// Plans on the counts, and takes an action that is hardly tried for as good as anything can be.
class RMax final : public shieldsmith::Policy {
 public:
  shieldsmith::PolicyTable Plan(const Experience& seen) override {
    const size_t actions = seen.ActionCount();
    std::vector<double> values(seen.StateCount());
    std::vector<double> chances(values.size() * actions * seen.MaxSteps());
    double* row = chances.data();
    for (uint32_t steps_to_go = 1; steps_to_go <= seen.MaxSteps(); ++steps_to_go) {
      const std::vector<double> later = values;
      for (uint32_t state = 0; state < values.size(); ++state, row += actions) {
        for (uint32_t action = 0; action < actions; ++action) {
          row[action] = ValueOf(seen, state, action, later);
        }
        values[state] = *std::max_element(row, row + actions);
        const auto ties = static_cast<double>(std::count(row, row + actions, values[state]));
        for (size_t i = 0; i < actions; ++i) row[i] = row[i] == values[state] ? 1 / ties : 0;
      }
    }
    return {seen, chances};
  }

 private:
  static constexpr int kTriesUntilKnown = 5;
  static constexpr double kBestReturn = 200;  // at least that of any built-in world
  static constexpr double kPriceOfAViolation = 1000;

  static double ValueOf(const Experience& seen, uint32_t state, uint32_t action,
                        const std::vector<double>& later) {
    const shieldsmith::Tally& tally = seen.TallyOf(state, action);
    if (!tally.is_available) return std::numeric_limits<float>::lowest();
    if (tally.tries < kTriesUntilKnown) return kBestReturn;
    double sum = tally.reward_sum - kPriceOfAViolation * static_cast<double>(tally.violations);
    for (const shieldsmith::Successor& next : seen.SuccessorsOf(state, action)) {
      if (!next.is_terminal) sum += static_cast<double>(next.count) * later[next.state];
    }
    return sum / static_cast<double>(tally.tries);
  }
};

}  // namespace

int main(int argc, char** argv) {
  shieldsmith::Register<RMax>("rmax");
  return shieldsmith::RunCommandLine(argc, argv);
}
