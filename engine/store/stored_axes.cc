#include "engine/store/stored_axes.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <functional>
#include <limits>
#include <set>
#include <unordered_map>

#include "engine/base/error.h"
#include "engine/base/text.h"

namespace shieldsmith {
namespace {

constexpr std::string_view kWhatCanBeRead =
    "A copy may be sorted, transposed or cut down to some worlds, arms and seeds, but must keep "
    "its names and variables. Open any other with xarray";

template <typename Item, typename Label>
std::vector<std::string> LabelsOfAxis(const std::vector<Item>& items, Label label) {
  std::vector<std::string> labels;
  labels.reserve(items.size());
  for (const Item& item : items) labels.push_back(fmt::to_string(std::invoke(label, item)));
  return labels;
}

template <typename Item>
std::vector<Item> ItemsAt(const std::vector<Item>& items, std::vector<size_t> positions) {
  std::ranges::sort(positions);
  std::vector<Item> kept;
  kept.reserve(positions.size());
  for (const size_t position : positions) kept.push_back(items[position]);
  return kept;
}

// Refuses a copy cut down to arms with other specs, if a table took its spec from the removed arms.
void CheckSpecsSurviveCut(Experiment whole, const Experiment& cut) {
  const auto specs_of = [](const Experiment& experiment) {
    std::set<std::string> specs;
    for (const Arm& arm : experiment.arms) specs.insert(arm.settings.spec);
    return specs;
  };
  if (specs_of(whole) == specs_of(cut)) return;
  whole.worlds = cut.worlds;
  const Study before(std::move(whole));
  const Study after(cut);
  for (size_t world = 0; world < cut.worlds.size(); ++world) {
    if (before.SpecOf(world) == after.SpecOf(world)) continue;
    throw InputError(fmt::format(
        "violations on world {} were counted by the spec {} of an arm that this copy lacks; keep "
        "that arm",
        Quoted(cut.worlds[world].name), Quoted(before.SpecOf(world))));
  }
}

}  // namespace

StoredAxes::StoredAxes(const Hdf5File& file, const Experiment& experiment) : file_(file) {
  AddAxis("world", LabelsOfAxis(experiment.worlds, &WorldSource::name));
  AddAxis("arm", LabelsOfAxis(experiment.arms, &Arm::name));
  AddAxis("seed", LabelsOfAxis(experiment.seeds, std::identity()));
  std::vector<std::string> iterations;
  for (uint32_t i = 1; i <= experiment.iterations; ++i) iterations.push_back(std::to_string(i));
  AddAxis("iteration", iterations);
  if (const size_t count = axes_.at("iteration").positions.size(); count < iterations.size()) {
    throw InputError(fmt::format(
        "it has {} of the sweep's {} iterations, but the final figures describe whole runs. {}",
        count, iterations.size(), kWhatCanBeRead));
  }
}

void StoredAxes::AddAxis(const std::string& name, const std::vector<std::string>& whole) {
  const std::vector<std::string> labels =
      file_.Has(name) ? file_.ReadLabels(name) : std::vector<std::string>();
  if (labels.empty()) {
    throw InputError(fmt::format("it has no labels of the axis {}. {}", name, kWhatCanBeRead));
  }
  std::unordered_map<std::string_view, size_t> position_of;
  for (const std::string& label : whole) position_of.emplace(label, position_of.size());
  const std::vector<Hdf5File::Dimension> dimensions = file_.DimensionsOf(name);
  const bool has_dimension =
      !dimensions.empty() && (dimensions[0].name == name || dimensions[0].name.empty());
  Axis axis{.whole_size = whole.size(),
            .positions = {},
            .is_scalar = labels.size() == 1 && !has_dimension};
  std::vector<bool> is_taken(whole.size());
  for (const std::string& label : labels) {
    const auto found = position_of.find(label);
    if (found == position_of.end()) {
      throw InputError(fmt::format(
          "the {} {} is not in the experiment that this file describes, so nothing says how it was "
          "run. Rename labels after loading, and join sweeps with `shieldsmith merge`",
          name, Quoted(label)));
    }
    if (is_taken[found->second]) {
      throw InputError(fmt::format("the {} {} appears twice on its axis", name, Quoted(label)));
    }
    is_taken[found->second] = true;
    axis.positions.push_back(found->second);
  }
  axes_.emplace(name, std::move(axis));
}

bool StoredAxes::AreWhole() const {
  return std::ranges::all_of(axes_, [](const auto& entry) {
    return entry.second.positions.size() == entry.second.whole_size;
  });
}

// A dataset that h5py made has no dimension scales, and is taken to be in the usual order.
Hdf5File::Axes StoredAxes::AxesOf(const std::string& name, const Hdf5File::Axes& usual) const {
  Hdf5File::Axes found;
  for (const Hdf5File::Dimension& dimension : file_.DimensionsOf(name)) {
    found.push_back(dimension.name);
  }
  const bool are_unnamed = std::ranges::all_of(found, &std::string::empty);
  return are_unnamed && found.size() == usual.size() ? usual : found;
}

bool StoredAxes::CanRead(const std::string& name, const Hdf5File::Axes& axes) const {
  if (!file_.Has(name)) return false;
  Hdf5File::Axes expected = axes;
  std::erase_if(expected, [&](const std::string& axis) { return axes_.at(axis).is_scalar; });
  const Hdf5File::Axes found = AxesOf(name, axes);
  const auto has_size = [&](const std::string& axis, const Hdf5File::Dimension& dimension) {
    return axes_.at(axis).positions.size() == dimension.size;
  };
  return std::ranges::is_permutation(found, expected) &&
         std::ranges::equal(found, file_.DimensionsOf(name), has_size);
}

std::vector<double> StoredAxes::Read(const std::string& name, const Hdf5File::Axes& axes) const {
  if (!file_.Has(name)) {
    throw InputError(fmt::format("it lacks the variable {}. {}", name, kWhatCanBeRead));
  }
  if (!CanRead(name, axes)) {
    std::vector<std::string> shape;
    for (const Hdf5File::Dimension& dimension : file_.DimensionsOf(name)) {
      shape.push_back(fmt::format("{} x {}", dimension.size, Quoted(dimension.name)));
    }
    throw InputError(fmt::format("{} has the shape ({}), which does not match the axes ({}). {}",
                                 name, fmt::join(shape, ", "), fmt::join(axes, ", "),
                                 kWhatCanBeRead));
  }

  // For each axis, how far each of the file's labels moves a value in the result.
  std::map<std::string, std::vector<size_t>> shifts;
  size_t size = 1;
  size_t start = 0;
  for (size_t i = axes.size(); i-- > 0;) {
    const Axis& axis = axes_.at(axes[i]);
    for (const size_t position : axis.positions) shifts[axes[i]].push_back(position * size);
    if (axis.is_scalar) start += axis.positions.front() * size;
    size *= axis.whole_size;
  }
  std::vector<size_t> places{start};  // for each value in the file, its index in the result
  for (const std::string& axis : AxesOf(name, axes)) {
    const std::vector<size_t>& steps = shifts.at(axis);
    std::vector<size_t> finer;
    finer.reserve(places.size() * steps.size());
    for (const size_t place : places) {
      for (const size_t step : steps) finer.push_back(place + step);
    }
    places = std::move(finer);
  }

  const std::vector<double> stored = file_.ReadNumbers(name);
  std::vector<double> values(size, std::numeric_limits<double>::quiet_NaN());
  for (size_t i = 0; i < stored.size(); ++i) values[places[i]] = stored[i];
  return values;
}

Results StoredAxes::WithoutWhatWasCut(Results results) const {
  if (AreWhole()) return results;
  const Experiment& whole = results.experiment;
  Experiment rest = whole;
  rest.worlds = ItemsAt(whole.worlds, axes_.at("world").positions);
  rest.arms = ItemsAt(whole.arms, axes_.at("arm").positions);
  rest.seeds = ItemsAt(whole.seeds, axes_.at("seed").positions);
  CheckSpecsSurviveCut(whole, rest);

  Results cut(std::move(rest));  // no shard, since shards are parts of the whole experiment
  cut.provenance = results.provenance;
  const std::vector<size_t> runs = whole.IndicesOfRunsIn(cut.experiment);
  for (size_t run = 0; run < runs.size(); ++run) {
    if (!results.IsDone(runs[run])) continue;
    RunRecord& record = results.records[runs[run]];
    record.run = run;
    cut.Add(std::move(record));
  }
  return cut;
}

}  // namespace shieldsmith
