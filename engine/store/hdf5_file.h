// The little of HDF5 that a results file needs, with errors as exceptions.
#pragma once

#include <cstdint>
#include <filesystem>
#include <mutex>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace shieldsmith {

class Hdf5Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// An open HDF5 file. Constructing a second one waits, as the library may not be thread-safe.
class Hdf5File {
 public:
  using Axes = std::vector<std::string>;

  struct Dimension {
    std::string name;  // of its dimension scale, or empty
    size_t size;
  };

  // A new file in memory. The caller writes its Bytes, so HDF5 never meets a full disk.
  Hdf5File();
  explicit Hdf5File(const std::filesystem::path& path);  // opens that file to read
  Hdf5File(const Hdf5File&) = delete;
  Hdf5File& operator=(const Hdf5File&) = delete;
  ~Hdf5File();

  void AddGroup(const std::string& name);

  // Values are double, int64_t, int8_t or std::string. A dataset whose only axis has its own name
  // is a dimension scale, and must be written before the datasets that use it.
  template <typename Value>
  void Write(const std::string& name, const Axes& axes, const std::vector<Value>& values);

  // A dataset of bytes, without a dimension scale.
  void WriteBytes(const std::string& name, std::string_view bytes);
  std::string ReadBytes(const std::string& name) const;

  // `owner` is a dataset, or "/" for the root.
  template <typename Value>
  void SetAttribute(const std::string& owner, const std::string& name, const Value& value);

  // Copies each object and attribute of the file at `path` that this file lacks. Throws for one
  // that refers to other objects, as a dataset with dimension scales does.
  void KeepAdditionsOf(const std::filesystem::path& path);

  std::string Bytes() const;

  bool HasAttribute(const std::string& name) const;
  template <typename Value>
  Value Attribute(const std::string& name) const;

  bool Has(const std::string& name) const;
  std::vector<Dimension> DimensionsOf(const std::string& name) const;

  // Follows netCDF's conventions: fill values become NaN, and packed numbers are unpacked.
  std::vector<double> ReadNumbers(const std::string& name) const;

  // The texts or the numbers of a dataset, as text.
  std::vector<std::string> ReadLabels(const std::string& name) const;

 private:
  std::unique_lock<std::mutex> lock_;
  int64_t id_;
};

}  // namespace shieldsmith
