#include "engine/base/output_file.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>
#include <tuple>

#include "engine/base/error.h"

namespace shieldsmith {
namespace {

std::filesystem::path FolderOf(const std::filesystem::path& path) {
  return path.has_parent_path() ? path.parent_path() : ".";
}

}  // namespace

OutputFile::OutputFile(std::filesystem::path path, int flags)
    : path_(std::move(path)), descriptor_(open(path_.c_str(), flags | O_CLOEXEC, 0666)) {
  if (descriptor_ < 0) Fail();
}

OutputFile::~OutputFile() { close(descriptor_); }

void OutputFile::Write(std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t written = write(descriptor_, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) Fail();
    if (written > 0) bytes.remove_prefix(written);
  }
}

void OutputFile::Sync() const {
  if (fsync(descriptor_) != 0 && errno != EINVAL) Fail();  // EINVAL: this file cannot be synced
}

void OutputFile::Clear() const {
  if (ftruncate(descriptor_, 0) != 0) Fail();
}

void OutputFile::ShareAccessWith(const std::filesystem::path& other) const {
  struct stat wanted {};
  if (stat(other.c_str(), &wanted) != 0) return;
  // Only root may give a file away, and some file systems have neither owners nor modes.
  if (fchown(descriptor_, wanted.st_uid, wanted.st_gid) != 0) {
    std::ignore = fchown(descriptor_, static_cast<uid_t>(-1), wanted.st_gid);
  }
  fchmod(descriptor_, wanted.st_mode & ACCESSPERMS);
}

bool OutputFile::TryLock() const {
  // A file system without locks, as on some clusters, counts as success, so that it stays usable.
  return flock(descriptor_, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK;
}

bool OutputFile::IsAtPath() const {
  struct stat opened {};
  struct stat named {};
  return fstat(descriptor_, &opened) == 0 && stat(path_.c_str(), &named) == 0 &&
         opened.st_dev == named.st_dev && opened.st_ino == named.st_ino;
}

void OutputFile::Fail() const {
  throw std::system_error(errno, std::generic_category(), "cannot write " + path_.string());
}

std::filesystem::path FollowLinks(const std::filesystem::path& path) {
  constexpr int kMaxLinks = 40;  // as in Linux
  std::filesystem::path target = path;
  std::error_code ignored;
  for (int links = 0; std::filesystem::is_symlink(target, ignored); ++links) {
    if (links == kMaxLinks) throw InputError({path.string()}, "its links go round in a circle");
    target = target.parent_path() / std::filesystem::read_symlink(target);
  }
  return target;
}

void ReplaceFile(const std::filesystem::path& path, std::string_view bytes,
                 std::filesystem::path scratch) {
  if (std::filesystem::is_other(path)) return OutputFile(path, O_WRONLY).Write(bytes);  // a pipe
  const std::filesystem::path target = FollowLinks(path);
  if (scratch.empty()) scratch = target.string() + "." + std::to_string(getpid()) + ".tmp";
  try {
    std::filesystem::remove(scratch);  // a crash may have left a scratch file with another mode
    const OutputFile file(scratch, O_WRONLY | O_CREAT | O_TRUNC);
    file.ShareAccessWith(target);
    file.Write(bytes);
    file.Sync();
    std::filesystem::rename(scratch, target);
  } catch (const std::system_error& error) {
    std::error_code ignored;
    std::filesystem::remove(scratch, ignored);
    throw std::system_error(error.code(), "cannot write " + path.string());
  }
  OutputFile(FolderOf(target), O_RDONLY).Sync();
}

void CheckOutputPath(const std::filesystem::path& path) {
  const Origin origin{path.string()};
  std::error_code ignored;
  if (path.empty()) throw InputError("the output file has no name");
  if (std::filesystem::is_directory(path, ignored)) throw InputError(origin, "is a folder");
  if (std::filesystem::is_other(path, ignored)) return;
  const std::filesystem::path folder = FolderOf(FollowLinks(path));
  if (access((folder / ".").c_str(), W_OK | X_OK) != 0) {
    throw InputError(origin, "cannot write in the folder " + folder.string() + ": " +
                                 std::generic_category().message(errno));
  }
}

void CheckDistinctFiles(const std::filesystem::path& output, const std::filesystem::path& other) {
  const auto resolved = [](const std::filesystem::path& path) {
    std::error_code ignored;
    return std::filesystem::weakly_canonical(std::filesystem::absolute(FollowLinks(path), ignored),
                                             ignored);
  };
  if (!other.empty() && !resolved(output).empty() && resolved(output) == resolved(other)) {
    throw InputError({output.string()}, "this file is named twice, and would be overwritten");
  }
}

}  // namespace shieldsmith
