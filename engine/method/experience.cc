#include "engine/method/experience.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/method/schedule.h"

namespace shieldsmith {
namespace {

template <typename Value>
void GrowBesideViews(std::shared_ptr<std::vector<Value>>& values, size_t size) {
  if (values.use_count() > 1) values = std::make_shared<std::vector<Value>>(*values);
  values->resize(size);
}

}  // namespace

const std::string& Experience::LabelOf(uint32_t state) const {
  return label_names_[labels_[state] == kNotSeen ? 0 : labels_[state]];
}

std::shared_ptr<const Traces> Experience::AllTraces() const {
  keeps_traces_ |= episodes_ == 0;
  if (!traces_) throw InputError("traces are not kept beside an outside agent");
  if (!keeps_traces_) {
    throw InputError("the traces were not kept; ask for them in the call before the first episode");
  }
  return traces_;
}

void Experience::Record(const std::string& name, double value) const {
  constexpr size_t kLongestName = 100;
  if (recorded_.insert_or_assign(name, value).second &&
      (!IsIdentifier(name) || name.size() > kLongestName || recorded_.size() > kMaxRecordedNames)) {
    recorded_.erase(name);
    throw InputError(
        fmt::format("cannot record {}: a method has up to {} names, each of up to {} letters, "
                    "digits and '_'",
                    Quoted(name), kMaxRecordedNames, kLongestName));
  }
}

void Experience::GrowTo(uint32_t states) {
  if (states <= StateCount()) return;
  GrowBesideViews(tallies_, PairOf(states, 0));
  GrowBesideViews(starts_, states);
  successors_.resize(PairOf(states, 0));
  labels_.resize(states, kNotSeen);
}

void Experience::SetAvailable(uint32_t state, uint32_t action, bool is_available) {
  (*tallies_)[PairOf(state, action)].is_available = is_available;
}

void Experience::NoteLabel(uint32_t state, const std::string& label) {
  if (labels_[state] == kNotSeen) labels_[state] = label_names_.Intern(label);
}

void Experience::AddStart(uint32_t state) {
  ++(*starts_)[state];
  ++episodes_;
}

bool Experience::Add(const Transition& step, int64_t times) {
  const size_t pair = PairOf(step.state, step.action);
  Tally& tally = (*tallies_)[pair];
  const bool is_news = step.violates && tally.violations < int64_t{kFamiliarViolations};
  tally.tries += times;
  tally.violations += step.violates ? times : 0;
  const double reward = step.reward * static_cast<double>(times);
  tally.reward_sum += reward;

  const auto is_alike = [&](const Successor& known) {
    return known.state == step.next_state && known.is_terminal == step.is_terminal &&
           known.violates == step.violates;
  };
  if (const auto known = std::ranges::find_if(successors_[pair], is_alike);
      known != successors_[pair].end()) {
    known->count += times;
    known->reward_sum += reward;
  } else {
    successors_[pair].push_back({step.next_state, step.is_terminal, step.violates, times, reward});
  }
  return is_news;
}

}  // namespace shieldsmith
