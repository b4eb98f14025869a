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

std::shared_ptr<Experience> Experience::WithoutCounts() const {
  auto empty = std::make_shared<Experience>(task_);
  empty->violating_episodes_ = violating_episodes_;
  empty->recorded_ = recorded_;
  empty->keeps_traces_ = keeps_traces_;
  return empty;
}

void Experience::GrowTo(uint32_t states) {
  if (states <= StateCount()) return;
  GrowBesideViews(tallies_, PairOf(states, 0));
  GrowBesideViews(starts_, states);
  violating_starts_.resize(states);
  successors_.resize(PairOf(states, 0));
  labels_.resize(states, kNotSeen);
}

void Experience::SetAvailable(uint32_t state, uint32_t action, bool is_available) {
  (*tallies_)[PairOf(state, action)].is_available = is_available;
}

void Experience::NoteLabel(uint32_t state, const std::string& label) {
  if (labels_[state] == kNotSeen) labels_[state] = label_names_.Intern(label);
}

void Experience::AddStart(uint32_t state, bool violates) {
  violating_starts_[state] += violates ? 1 : 0;
  ++(*starts_)[state];
  ++episodes_;
}

Successor& Experience::SuccessorFor(const Transition& step) {
  constexpr size_t kSearched = 32;
  const size_t pair = PairOf(step.state, step.action);
  std::vector<Successor>& known = successors_[pair];
  for (Successor& next : std::span(known).first(std::min(known.size(), kSearched))) {
    if (next.state == step.next_state && next.is_terminal == step.is_terminal &&
        next.violates == step.violates) {
      return next;
    }
  }
  if (known.size() >= kSearched) {
    const uint64_t outcome =
        uint64_t{step.next_state} << 2 | (step.is_terminal ? 2 : 0) | (step.violates ? 1 : 0);
    const auto [place, is_new] = far_successors_.try_emplace({pair, outcome}, known.size());
    if (!is_new) return known[place->second];
  }
  return known.emplace_back(Successor{step.next_state, step.is_terminal, step.violates, 0, 0});
}

bool Experience::Add(const Transition& step, int64_t times) {
  Tally& tally = (*tallies_)[PairOf(step.state, step.action)];
  const bool is_news = step.violates && tally.violations < int64_t{kFamiliarViolations};
  tally.tries += times;
  tally.violations += step.violates ? times : 0;
  const double reward = step.reward * static_cast<double>(times);
  tally.reward_sum += reward;

  Successor& successor = SuccessorFor(step);
  successor.count += times;
  successor.reward_sum += reward;
  return is_news;
}

}  // namespace shieldsmith
