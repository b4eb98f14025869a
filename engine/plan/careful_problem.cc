#include "engine/plan/careful_problem.h"

#include <algorithm>

#include "engine/plan/novelty.h"

namespace shieldsmith {
namespace {

// Of several risky actions a plan picks those that have been lucky.
constexpr double kViolationsForLuck = 0.3;

// Below this, a chance of going where other actions have gone is not worth its edges.
constexpr double kNegligibleNovelty = 1e-3;

// Returns follow the counts as they are. Only the risk allows for new outcomes.
class CarefulPoser {
 public:
  CarefulPoser(const Experience& seen, CountedProblem& posed)
      : seen_(seen), novelty_(seen), posed_(posed), place_of_(posed.state_of_posed.size()) {}

  void AddState(uint32_t state) {
    FindTargets(state);
    const Novelty::Kinds kinds = novelty_.KindsIn(state);
    for (uint32_t action = 0; action < seen_.ActionCount(); ++action) {
      if (seen_.TallyOf(state, action).tries > 0) AddChoice(state, action, kinds);
    }
    posed_.problem.graph.EndState();
  }

 private:
  struct Target {
    uint32_t posed;
    double harmless_kinds = 0;
    double chance = 0;  // these two are of the choice that is being added
    double harmless_chance = 0;
  };

  Target& TargetOf(const Successor& next) {
    const uint32_t posed = posed_.posed_of_state[next.state];
    size_t& place = place_of_[posed];
    if (place >= targets_.size() || targets_[place].posed != posed) {
      place = targets_.size();
      targets_.push_back({posed});
    }
    return targets_[place];
  }

  void FindTargets(uint32_t state) {
    targets_.clear();
    harmless_kinds_ = 0;
    for (uint32_t action = 0; action < seen_.ActionCount(); ++action) {
      for (const Successor& next : seen_.SuccessorsOf(state, action)) {
        if (next.violates) continue;
        ++harmless_kinds_;
        if (!next.is_terminal) ++TargetOf(next).harmless_kinds;
      }
    }
  }

  void AddChoice(uint32_t state, uint32_t action, Novelty::Kinds kinds) {
    const Tally& tally = seen_.TallyOf(state, action);
    const auto tries = static_cast<double>(tally.tries);
    const double luck = tally.violations > 0 ? kViolationsForLuck : 0;
    const double all_tries = tries + novelty_.Tries() + luck;
    const double is_new = novelty_.Tries() / all_tries;
    const double charge = is_new * kinds.Risk() + luck / all_tries;
    const double for_each_kind = is_new < kNegligibleNovelty ? 0 : is_new / kinds.all;
    const double as_counted = 1 - charge - for_each_kind * harmless_kinds_;

    for (Target& target : targets_) {
      target.chance = 0;
      target.harmless_chance = for_each_kind * target.harmless_kinds;
    }
    for (const Successor& next : seen_.SuccessorsOf(state, action)) {
      if (next.is_terminal) continue;
      const double chance = static_cast<double>(next.count) / tries;
      Target& target = TargetOf(next);
      target.chance += chance;
      target.harmless_chance += next.violates ? 0 : as_counted * chance;
    }
    for (const Target& target : targets_) {
      if (target.chance == 0 && target.harmless_chance == 0) continue;
      posed_.problem.AddEdge(target.posed, target.chance, target.harmless_chance);
    }
    posed_.EndChoice(action, {tally.reward_sum / tries,
                              charge + as_counted * static_cast<double>(tally.violations) / tries});
  }

  const Experience& seen_;
  Novelty novelty_;
  CountedProblem& posed_;
  std::vector<Target> targets_;   // of any action in the state that is being added
  std::vector<size_t> place_of_;  // in those, by posed state. It may be stale
  double harmless_kinds_ = 0;
};

}  // namespace

CountedProblem PoseCarefully(const Experience& seen, const ReturnScale& scale) {
  CountedProblem posed(seen);
  posed.EndChoice(CountedProblem::kSomeUntried, {scale.worst, 1});
  posed.problem.graph.EndState();
  posed.problem.graph.EndState();  // nothing is imagined
  CarefulPoser poser(seen, posed);
  for (const uint32_t state : posed.KnownStates()) poser.AddState(state);
  return posed;
}

}  // namespace shieldsmith
