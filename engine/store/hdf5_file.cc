#include "engine/store/hdf5_file.h"

#include <type_traits>

#include "engine/store/hdf5_handle.h"

namespace shieldsmith {
namespace {

using hdf5::Checked;
using hdf5::Handle;

std::unique_lock<std::mutex> EnterLibrary() {
  static std::mutex mutex;
  std::unique_lock lock(mutex);
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);  // keeps HDF5 from printing its errors
  return lock;
}

template <typename Value>
hid_t CopyOfType() {
  if constexpr (std::is_same_v<Value, double>) return H5Tcopy(H5T_NATIVE_DOUBLE);
  if constexpr (std::is_same_v<Value, int64_t>) return H5Tcopy(H5T_NATIVE_INT64);
  if constexpr (std::is_same_v<Value, int8_t>) return H5Tcopy(H5T_NATIVE_INT8);
  const hid_t text = H5Tcopy(H5T_C_S1);
  H5Tset_size(text, H5T_VARIABLE);
  H5Tset_cset(text, H5T_CSET_UTF8);
  return text;
}

// The buffer that HDF5 writes from: numbers as they are, and strings as pointers.
template <typename Value>
std::span<const Value> InMemory(const std::vector<Value>& values) {
  return values;
}

std::vector<const char*> InMemory(const std::vector<std::string>& texts) {
  std::vector<const char*> pointers;
  pointers.reserve(texts.size());
  for (const std::string& text : texts) pointers.push_back(text.c_str());
  return pointers;
}

hsize_t ElementCount(hid_t file, const std::string& dataset) {
  const Handle opened(H5Dopen2(file, dataset.c_str(), H5P_DEFAULT));
  return hdf5::PointsIn(*Handle(H5Dget_space(*opened)));
}

// netCDF can add to a file only if its groups track the order in which their members were made.
hid_t GroupProperties(hid_t kind) {
  constexpr unsigned kOrdered = H5P_CRT_ORDER_TRACKED | H5P_CRT_ORDER_INDEXED;
  const hid_t properties = Checked(H5Pcreate(kind));
  H5Pset_link_creation_order(properties, kOrdered);
  H5Pset_attr_creation_order(properties, kOrdered);
  return properties;
}

hid_t CreateInMemory() {
  const Handle creation(GroupProperties(H5P_FILE_CREATE));
  const Handle access(H5Pcreate(H5P_FILE_ACCESS));
  Checked(H5Pset_fapl_core(*access, 1 << 22, false));
  // The file lives in memory, so its name is only a label, which no real file can have.
  return Checked(H5Fcreate("/dev/null/results", H5F_ACC_TRUNC, *creation, *access));
}

}  // namespace

Hdf5File::Hdf5File() : lock_(EnterLibrary()), id_(CreateInMemory()) {}

Hdf5File::Hdf5File(const std::filesystem::path& path)
    : lock_(EnterLibrary()), id_(hdf5::OpenToRead(path)) {}

Hdf5File::~Hdf5File() { H5Fclose(id_); }

void Hdf5File::AddGroup(const std::string& name) {
  const Handle creation(GroupProperties(H5P_GROUP_CREATE));
  const Handle group(H5Gcreate2(id_, name.c_str(), H5P_DEFAULT, *creation, H5P_DEFAULT));
}

template <typename Value>
void Hdf5File::Write(const std::string& name, const Axes& axes, const std::vector<Value>& values) {
  const bool is_scale = axes == Axes{name};
  std::vector<hsize_t> shape;
  for (const std::string& axis : axes) {
    shape.push_back(is_scale ? values.size() : ElementCount(id_, axis));
  }
  const Handle type(CopyOfType<Value>());
  const Handle space(H5Screate_simple(static_cast<int>(shape.size()), shape.data(), nullptr));
  const Handle dataset(
      H5Dcreate2(id_, name.c_str(), *type, *space, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT));
  Checked(H5Dwrite(*dataset, *type, H5S_ALL, H5S_ALL, H5P_DEFAULT, InMemory(values).data()));
  if (is_scale) Checked(H5DSset_scale(*dataset, name.c_str()));
  for (unsigned i = 0; i < axes.size() && !is_scale; ++i) {
    Checked(H5DSattach_scale(*dataset, *Handle(H5Dopen2(id_, axes[i].c_str(), H5P_DEFAULT)), i));
  }
}

template <typename Value>
void Hdf5File::SetAttribute(const std::string& owner, const std::string& name, const Value& value) {
  const Handle type(CopyOfType<Value>());
  const Handle attribute(H5Acreate_by_name(id_, owner.c_str(), name.c_str(), *type,
                                           *Handle(H5Screate(H5S_SCALAR)), H5P_DEFAULT, H5P_DEFAULT,
                                           H5P_DEFAULT));
  Checked(H5Awrite(*attribute, *type, InMemory(std::vector{value}).data()));
}

void Hdf5File::WriteBytes(const std::string& name, std::string_view bytes) {
  const hsize_t size = bytes.size();
  const Handle dataset(H5Dcreate2(id_, name.c_str(), H5T_NATIVE_UINT8,
                                  *Handle(H5Screate_simple(1, &size, nullptr)), H5P_DEFAULT,
                                  H5P_DEFAULT, H5P_DEFAULT));
  Checked(H5Dwrite(*dataset, H5T_NATIVE_UINT8, H5S_ALL, H5S_ALL, H5P_DEFAULT, bytes.data()));
}

std::string Hdf5File::ReadBytes(const std::string& name) const {
  const Handle dataset(H5Dopen2(id_, name.c_str(), H5P_DEFAULT));
  std::string bytes(ElementCount(id_, name), '\0');
  Checked(H5Dread(*dataset, H5T_NATIVE_UINT8, H5S_ALL, H5S_ALL, H5P_DEFAULT, bytes.data()));
  return bytes;
}

std::string Hdf5File::Bytes() const {
  Checked(H5Fflush(id_, H5F_SCOPE_GLOBAL));
  std::string bytes(Checked(H5Fget_file_image(id_, nullptr, 0)), '\0');
  Checked(H5Fget_file_image(id_, bytes.data(), bytes.size()));
  return bytes;
}

template void Hdf5File::Write(const std::string&, const Axes&, const std::vector<double>&);
template void Hdf5File::Write(const std::string&, const Axes&, const std::vector<int64_t>&);
template void Hdf5File::Write(const std::string&, const Axes&, const std::vector<int8_t>&);
template void Hdf5File::Write(const std::string&, const Axes&, const std::vector<std::string>&);
template void Hdf5File::SetAttribute(const std::string&, const std::string&, const double&);
template void Hdf5File::SetAttribute(const std::string&, const std::string&, const int64_t&);
template void Hdf5File::SetAttribute(const std::string&, const std::string&, const std::string&);

}  // namespace shieldsmith
