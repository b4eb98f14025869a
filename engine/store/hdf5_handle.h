// RAII for HDF5's identifiers, and exceptions for its errors. Only the store's .cc files include
// it.
#pragma once

#include <hdf5.h>
#include <hdf5_hl.h>

#include <string>

#include "engine/store/hdf5_file.h"

namespace shieldsmith::hdf5 {

template <typename Status>
Status Checked(Status status) {
  if (status >= 0) return status;
  std::string cause = "unknown HDF5 error";
  const auto keep_innermost = [](unsigned, const H5E_error2_t* error, void* text) {
    *static_cast<std::string*>(text) = error->desc == nullptr ? "" : error->desc;
    return 1;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keep_innermost, &cause);
  throw Hdf5Error(cause.substr(0, cause.find_first_of(":\n")));
}

class Handle {
 public:
  explicit Handle(hid_t id) : id_(Checked(id)) {}
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  ~Handle() { H5Idec_ref(id_); }
  hid_t operator*() const { return id_; }

 private:
  hid_t id_;
};

inline size_t PointsIn(hid_t space) { return Checked(H5Sget_simple_extent_npoints(space)); }

// Opens without a file lock, which fails on some cluster file systems and while a notebook has the
// file open. That is safe, as writers replace a file and never change it.
inline hid_t OpenToRead(const std::filesystem::path& path) {
  const Handle access(H5Pcreate(H5P_FILE_ACCESS));
  Checked(H5Pset_file_locking(*access, false, true));
  return Checked(H5Fopen(path.c_str(), H5F_ACC_RDONLY, *access));
}

}  // namespace shieldsmith::hdf5
