#include "engine/store/hdf5_file.h"

#include <hdf5.h>
#include <hdf5_hl.h>

#include <type_traits>

#include "engine/store/hdf5_handle.h"

namespace shieldsmith {
namespace {

using hdf5::Checked;
using hdf5::Handle;

std::unique_lock<std::mutex> EnterLibrary() {
  static std::mutex mutex;
  std::unique_lock lock(mutex);
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);  // no stack dumps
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

// Values as HDF5 wants them in memory.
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
  return Checked(H5Sget_simple_extent_npoints(*Handle(H5Dget_space(*opened))));
}

hid_t CreateInMemory() {
  const Handle access(H5Pcreate(H5P_FILE_ACCESS));
  Checked(H5Pset_fapl_core(*access, 1 << 22, false));
  // The name is never created, and it cannot clash with a real file.
  return Checked(H5Fcreate("/dev/null/results", H5F_ACC_TRUNC, H5P_DEFAULT, *access));
}

}  // namespace

Hdf5File::Hdf5File() : lock_(EnterLibrary()), id_(CreateInMemory()) {}

Hdf5File::Hdf5File(const std::filesystem::path& path)
    : lock_(EnterLibrary()), id_(hdf5::OpenToRead(path)) {}

Hdf5File::~Hdf5File() { H5Fclose(id_); }

template <typename Value>
void Hdf5File::Write(const std::string& name, const Axes& axes, const std::vector<Value>& values) {
  const bool is_scale = axes == Axes{name};
  std::vector<hsize_t> shape;
  for (const std::string& axis : axes) {
    shape.push_back(is_scale ? values.size() : ElementCount(id_, axis));
  }
  const Handle type(CopyOfType<Value>());
  const Handle space(H5Screate_simple(static_cast<int>(shape.size()), shape.data(), nullptr));
  const Handle link(H5Pcreate(H5P_LINK_CREATE));
  Checked(H5Pset_create_intermediate_group(*link, 1));
  const Handle dataset(
      H5Dcreate2(id_, name.c_str(), *type, *space, *link, H5P_DEFAULT, H5P_DEFAULT));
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

std::string Hdf5File::Bytes() const {
  Checked(H5Fflush(id_, H5F_SCOPE_GLOBAL));
  std::string bytes(Checked(H5Fget_file_image(id_, nullptr, 0)), '\0');
  Checked(H5Fget_file_image(id_, bytes.data(), bytes.size()));
  return bytes;
}

bool Hdf5File::HasAttribute(const std::string& name) const {
  return Checked(H5Aexists(id_, name.c_str())) > 0;
}

template <typename Value>
Value Hdf5File::Attribute(const std::string& name) const {
  const Handle attribute(H5Aopen(id_, name.c_str(), H5P_DEFAULT));
  if (H5Sget_simple_extent_npoints(*Handle(H5Aget_space(*attribute))) != 1) {
    throw Hdf5Error("the attribute " + name + " is not a single value");
  }
  std::conditional_t<std::is_same_v<Value, std::string>, char*, Value> stored{};
  Checked(H5Aread(*attribute, *Handle(CopyOfType<Value>()), &stored));
  if constexpr (std::is_same_v<Value, std::string>) {
    std::string text = stored == nullptr ? "" : stored;
    H5free_memory(stored);
    return text;
  } else {
    return stored;
  }
}

std::vector<double> Hdf5File::Read(const std::string& name, size_t count) const {
  if (ElementCount(id_, name) != count) throw Hdf5Error(name + " has the wrong shape");
  std::vector<double> values(count);
  Checked(H5Dread(*Handle(H5Dopen2(id_, name.c_str(), H5P_DEFAULT)), H5T_NATIVE_DOUBLE, H5S_ALL,
                  H5S_ALL, H5P_DEFAULT, values.data()));
  return values;
}

template void Hdf5File::Write(const std::string&, const Axes&, const std::vector<double>&);
template void Hdf5File::Write(const std::string&, const Axes&, const std::vector<int64_t>&);
template void Hdf5File::Write(const std::string&, const Axes&, const std::vector<int8_t>&);
template void Hdf5File::Write(const std::string&, const Axes&, const std::vector<std::string>&);
template void Hdf5File::SetAttribute(const std::string&, const std::string&, const double&);
template void Hdf5File::SetAttribute(const std::string&, const std::string&, const int64_t&);
template void Hdf5File::SetAttribute(const std::string&, const std::string&, const std::string&);
template double Hdf5File::Attribute(const std::string&) const;
template int64_t Hdf5File::Attribute(const std::string&) const;
template std::string Hdf5File::Attribute(const std::string&) const;

}  // namespace shieldsmith
