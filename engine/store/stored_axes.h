// Reads the datasets of a results file by the labels of their axes. A tool such as xarray may have
// sorted, transposed or cut them, while the attribute `experiment` stayed as it was.
#pragma once

#include <cstddef>
#include <map>
#include <string>
#include <vector>

#include "engine/store/hdf5_file.h"
#include "engine/store/results.h"

namespace shieldsmith {

class StoredAxes {
 public:
  // Throws an InputError unless each label is one of the experiment's, and appears once.
  StoredAxes(const Hdf5File& file, const Experiment& experiment);

  // Whether the file still has every world, arm and seed of its experiment.
  bool AreWhole() const;

  // Whether the dataset is there, and has these axes in some order.
  bool CanRead(const std::string& name, const Hdf5File::Axes& axes) const;

  // The values in the order of `axes` and of the experiment, with NaN for labels that were cut.
  std::vector<double> Read(const std::string& name, const Hdf5File::Axes& axes) const;

  // Removes from `results` the worlds, arms and seeds that were cut out of this copy of the file.
  Results WithoutWhatWasCut(Results results) const;

 private:
  struct Axis {
    size_t whole_size;              // the axis's length in the uncut experiment
    std::vector<size_t> positions;  // for each label in the file, its index in the experiment
    bool is_scalar;                 // one label was selected, so datasets lack this dimension
  };

  void AddAxis(const std::string& name, const std::vector<std::string>& whole);

  // The axis of each dimension of a dataset.
  Hdf5File::Axes AxesOf(const std::string& name, const Hdf5File::Axes& usual) const;

  const Hdf5File& file_;
  std::map<std::string, Axis> axes_;
};

}  // namespace shieldsmith
