// Reads HDF5 files in the ways that netCDF4, xarray and h5py write them, as well as our own.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <limits>
#include <type_traits>

#include "engine/store/hdf5_handle.h"

namespace shieldsmith {
namespace {

using hdf5::Checked;
using hdf5::Handle;
using hdf5::PointsIn;

// `read` fills a buffer with `count` texts of this type, which may be of fixed or variable length.
template <typename Read>
std::vector<std::string> ReadTexts(hid_t type, size_t count, Read read) {
  std::vector<std::string> texts;
  if (count == 0) return texts;
  if (Checked(H5Tis_variable_str(type)) > 0) {
    std::vector<char*> pointers(count);
    Checked(read(pointers.data()));
    for (char* pointer : pointers) {
      texts.emplace_back(pointer == nullptr ? "" : pointer);
      H5free_memory(pointer);
    }
    return texts;
  }
  const size_t size = H5Tget_size(type);
  std::string bytes(count * size, '\0');
  Checked(read(bytes.data()));
  for (size_t i = 0; i < count; ++i) {
    const std::string padded = bytes.substr(i * size, size);
    texts.push_back(padded.substr(0, padded.find('\0')));
  }
  return texts;
}

template <typename Number>
std::vector<Number> AllNumbersOf(hid_t dataset, hid_t memory_type) {
  std::vector<Number> numbers(PointsIn(*Handle(H5Dget_space(dataset))));
  if (!numbers.empty()) {
    Checked(H5Dread(dataset, memory_type, H5S_ALL, H5S_ALL, H5P_DEFAULT, numbers.data()));
  }
  return numbers;
}

// The numbers in an attribute of the dataset, or none if it has no such attribute.
std::vector<double> NumbersOfAttribute(hid_t dataset, const char* name) {
  if (Checked(H5Aexists(dataset, name)) == 0) return {};
  const Handle attribute(H5Aopen(dataset, name, H5P_DEFAULT));
  std::vector<double> numbers(PointsIn(*Handle(H5Aget_space(*attribute))));
  if (!numbers.empty()) Checked(H5Aread(*attribute, H5T_NATIVE_DOUBLE, numbers.data()));
  return numbers;
}

std::vector<double> MarksOfMissingValues(hid_t dataset) {
  std::vector<double> marks = NumbersOfAttribute(dataset, "_FillValue");
  for (const double mark : NumbersOfAttribute(dataset, "missing_value")) marks.push_back(mark);
  // netCDF has a default mark for each type, which only the dataset's properties tell.
  const Handle properties(H5Dget_create_plist(dataset));
  double fill = 0;
  if (H5Pget_fill_value(*properties, H5T_NATIVE_DOUBLE, &fill) >= 0 && fill != 0) {
    marks.push_back(fill);
  }
  return marks;
}

// The name of the dimension scale (the axis) of a dataset's dimension, or empty if it has none.
std::string NameOfScale(hid_t dataset, unsigned dimension) {
  std::string name;
  const auto keep = [](hid_t, unsigned, hid_t scale, void* text) {
    std::array<char, 256> path{};
    if (H5Iget_name(scale, path.data(), path.size()) > 0) {
      *static_cast<std::string*>(text) = &path[1];  // without the path's leading slash
    }
    return 1;
  };
  if (H5DSget_num_scales(dataset, dimension) > 0) {
    H5DSiterate_scales(dataset, dimension, nullptr, keep, &name);
  }
  return name;
}

// netCDF stores a dimension that has no labels as a dataset of zeros, and marks it so.
bool IsBareDimension(hid_t dataset) {
  std::array<char, 128> mark{};
  return H5DSis_scale(dataset) > 0 && H5DSget_scale_name(dataset, mark.data(), mark.size()) > 0 &&
         std::string_view(mark.data()).starts_with("This is a netCDF dimension but not");
}

}  // namespace

bool Hdf5File::HasAttribute(const std::string& name) const {
  return Checked(H5Aexists(id_, name.c_str())) > 0;
}

template <typename Value>
Value Hdf5File::Attribute(const std::string& name) const {
  if (!HasAttribute(name)) throw Hdf5Error("it lacks the attribute " + name);
  const Handle attribute(H5Aopen(id_, name.c_str(), H5P_DEFAULT));
  const Handle type(H5Aget_type(*attribute));
  const size_t count = PointsIn(*Handle(H5Aget_space(*attribute)));
  constexpr bool kIsText = std::is_same_v<Value, std::string>;
  if (kIsText && count == 0) return {};  // netCDF stores an empty string with no elements
  if (count != 1 || (H5Tget_class(*type) == H5T_STRING) != kIsText) {
    throw Hdf5Error("the attribute " + name + " is not a single " + (kIsText ? "text" : "number"));
  }
  if constexpr (kIsText) {
    return ReadTexts(*type, 1, [&](void* to) { return H5Aread(*attribute, *type, to); }).front();
  } else {
    Value value{};
    Checked(H5Aread(*attribute,
                    std::is_same_v<Value, double> ? H5T_NATIVE_DOUBLE : H5T_NATIVE_INT64, &value));
    return value;
  }
}

bool Hdf5File::Has(const std::string& name) const {
  return Checked(H5Lexists(id_, name.c_str(), H5P_DEFAULT)) > 0;
}

std::vector<Hdf5File::Dimension> Hdf5File::DimensionsOf(const std::string& name) const {
  const Handle dataset(H5Dopen2(id_, name.c_str(), H5P_DEFAULT));
  std::array<hsize_t, H5S_MAX_RANK> sizes{};
  const auto rank = static_cast<unsigned>(
      Checked(H5Sget_simple_extent_dims(*Handle(H5Dget_space(*dataset)), sizes.data(), nullptr)));
  std::vector<Dimension> dimensions;
  for (unsigned i = 0; i < rank; ++i) {
    const bool is_own_scale = i == 0 && H5DSis_scale(*dataset) > 0;
    dimensions.push_back({is_own_scale ? name : NameOfScale(*dataset, i), sizes[i]});
  }
  return dimensions;
}

std::vector<double> Hdf5File::ReadNumbers(const std::string& name) const {
  const Handle dataset(H5Dopen2(id_, name.c_str(), H5P_DEFAULT));
  std::vector<double> values = AllNumbersOf<double>(*dataset, H5T_NATIVE_DOUBLE);
  for (const double mark : MarksOfMissingValues(*dataset)) {
    std::ranges::replace(values, mark, std::numeric_limits<double>::quiet_NaN());
  }
  for (const double factor : NumbersOfAttribute(*dataset, "scale_factor")) {
    for (double& value : values) value *= factor;
  }
  for (const double offset : NumbersOfAttribute(*dataset, "add_offset")) {
    for (double& value : values) value += offset;
  }
  return values;
}

std::vector<std::string> Hdf5File::ReadLabels(const std::string& name) const {
  const Handle dataset(H5Dopen2(id_, name.c_str(), H5P_DEFAULT));
  const Handle type(H5Dget_type(*dataset));
  std::vector<std::string> labels;
  if (IsBareDimension(*dataset)) return labels;
  const auto spell = [&](const auto& numbers) {
    for (const auto number : numbers) labels.push_back(fmt::to_string(number));
    return labels;
  };
  if (H5Tget_class(*type) == H5T_INTEGER) {  // a double cannot hold every seed
    return spell(AllNumbersOf<int64_t>(*dataset, H5T_NATIVE_INT64));
  }
  if (H5Tget_class(*type) != H5T_STRING) return spell(ReadNumbers(name));

  const std::vector<std::string> texts = ReadTexts(
      *type, PointsIn(*Handle(H5Dget_space(*dataset))),
      [&](void* to) { return H5Dread(*dataset, *type, H5S_ALL, H5S_ALL, H5P_DEFAULT, to); });
  // Classic netCDF has no strings. It spreads the characters of each over a last dimension.
  const std::vector<Dimension> dimensions = DimensionsOf(name);
  const bool is_over_other_dimension =
      dimensions.size() == 1 && !dimensions[0].name.empty() && dimensions[0].name != name;
  const bool are_characters =
      H5Tget_size(*type) == 1 && (dimensions.size() == 2 || is_over_other_dimension);
  const size_t length = are_characters ? dimensions.back().size : 1;
  for (size_t i = 0; i < texts.size(); ++i) {
    (i % length == 0 ? labels.emplace_back() : labels.back()) += texts[i];
  }
  return labels;
}

template double Hdf5File::Attribute(const std::string&) const;
template int64_t Hdf5File::Attribute(const std::string&) const;
template std::string Hdf5File::Attribute(const std::string&) const;

}  // namespace shieldsmith
