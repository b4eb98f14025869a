// Carries what a user added to a results file over to the file that replaces it.
#include <algorithm>
#include <array>
#include <cstddef>

#include "engine/base/text.h"
#include "engine/store/hdf5_handle.h"

namespace shieldsmith {
namespace {

using hdf5::Checked;
using hdf5::Handle;

std::vector<std::string> AttributeNames(hid_t object) {
  std::vector<std::string> names;
  const auto add = [](hid_t, const char* name, const H5A_info_t*, void* list) {
    static_cast<std::vector<std::string>*>(list)->emplace_back(name);
    return 0;
  };
  Checked(H5Aiterate2(object, H5_INDEX_NAME, H5_ITER_INC, nullptr, add, &names));
  return names;
}

// Every link in the file, with its path. A group comes before its members.
std::vector<std::pair<std::string, H5L_type_t>> AllLinks(hid_t file) {
  std::vector<std::pair<std::string, H5L_type_t>> links;
  const auto add = [](hid_t, const char* path, const H5L_info_t* info, void* list) {
    static_cast<decltype(links)*>(list)->emplace_back(path, info->type);
    return 0;
  };
  Checked(H5Lvisit(file, H5_INDEX_NAME, H5_ITER_INC, add, &links));
  return links;
}

// An HDF5 reference is an address in the old file, and would point at something else in the new.
void RefuseReferences(hid_t type, const std::string& path) {
  if (Checked(H5Tdetect_class(type, H5T_REFERENCE)) == 0) return;
  throw Hdf5Error(Quoted(path) + " is tied to other objects by dimension scales or references");
}

void CheckCopiedObject(hid_t object, const std::string& path) {
  if (H5Iget_type(object) == H5I_DATASET) RefuseReferences(*Handle(H5Dget_type(object)), path);
  for (const std::string& name : AttributeNames(object)) {
    const Handle attribute(H5Aopen(object, name.c_str(), H5P_DEFAULT));
    RefuseReferences(*Handle(H5Aget_type(*attribute)), path);
  }
}

// Attributes that say how the old file encoded a dataset are not copied, as they would be false.
bool DescribesStorage(std::string_view attribute) {
  static constexpr auto kNames = std::to_array<std::string_view>(
      {"_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned", "_Encoding",
       "dtype", "coordinates", "_NCProperties", "_Netcdf4Coordinates", "_Netcdf4Dimid",
       "_nc3_strict", "DIMENSION_LABELS"});
  return std::ranges::count(kNames, attribute) > 0;
}

void CopyAddedAttributes(hid_t from, hid_t to, const std::string& path) {
  for (const std::string& name : AttributeNames(from)) {
    if (DescribesStorage(name) || Checked(H5Aexists(to, name.c_str())) > 0) continue;
    const Handle source(H5Aopen(from, name.c_str(), H5P_DEFAULT));
    const Handle type(H5Tcopy(*Handle(H5Aget_type(*source))));
    const Handle space(H5Aget_space(*source));
    RefuseReferences(*type, path);
    const Handle copy(H5Acreate2(to, name.c_str(), *type, *space, H5P_DEFAULT, H5P_DEFAULT));
    std::vector<std::byte> values(hdf5::PointsIn(*space) * H5Tget_size(*type));
    if (values.empty()) continue;
    Checked(H5Aread(*source, *type, values.data()));
    Checked(H5Awrite(*copy, *type, values.data()));
    Checked(H5Dvlen_reclaim(*type, *space, H5P_DEFAULT, values.data()));
  }
}

void CopySymbolicLink(hid_t from, hid_t to, const char* path) {
  H5L_info_t info{};
  Checked(H5Lget_info(from, path, &info, H5P_DEFAULT));
  std::string value(info.u.val_size, '\0');
  Checked(H5Lget_val(from, path, value.data(), value.size(), H5P_DEFAULT));
  Checked(info.type == H5L_TYPE_SOFT
              ? H5Lcreate_soft(value.c_str(), to, path, H5P_DEFAULT, H5P_DEFAULT)
              : H5Lcreate_ud(to, path, info.type, value.data(), value.size(), H5P_DEFAULT,
                             H5P_DEFAULT));
}

}  // namespace

void Hdf5File::KeepAdditionsOf(const std::filesystem::path& path) {
  const Handle old(hdf5::OpenToRead(path));
  const auto own_links = AllLinks(id_);
  const auto opened = [](hid_t file, const std::string& name) {
    return Handle(H5Oopen(file, name.c_str(), H5P_DEFAULT));
  };
  CopyAddedAttributes(*opened(*old, "/"), *opened(id_, "/"), "/");
  for (const auto& link : AllLinks(*old)) {
    const auto& [name, type] = link;
    if (std::ranges::count(own_links, link) > 0) {
      CopyAddedAttributes(*opened(*old, name), *opened(id_, name), name);
      continue;
    }
    // shieldsmith.load derives these coordinates from the attribute `experiment`.
    if (type == H5L_TYPE_HARD && Checked(H5Aexists(*opened(*old, name), "added_by_load")) > 0) {
      continue;
    }
    if (type == H5L_TYPE_HARD) CheckCopiedObject(*opened(*old, name), name);
    if (Checked(H5Lexists(id_, name.c_str(), H5P_DEFAULT)) > 0) continue;  // copied with its group
    if (type == H5L_TYPE_HARD) {
      Checked(H5Ocopy(*old, name.c_str(), id_, name.c_str(), H5P_DEFAULT, H5P_DEFAULT));
    } else {
      CopySymbolicLink(*old, id_, name.c_str());
    }
  }
}

}  // namespace shieldsmith
