#pragma once

#include <filesystem>
#include <string_view>

namespace shieldsmith {

// An open POSIX file. Failures throw std::system_error, naming the path.
class OutputFile {
 public:
  OutputFile(std::filesystem::path path, int flags);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  void Write(std::string_view bytes) const;
  void Sync() const;
  void Clear() const;

  // Copies the mode of the file `other` if that exists, and its owner and group if permitted.
  void ShareAccessWith(const std::filesystem::path& other) const;

  // Takes an exclusive lock that ends with the process. False if another process holds it.
  bool TryLock() const;

  // Whether the path still names this open file, which another process may have replaced.
  bool IsAtPath() const;

 private:
  [[noreturn]] void Fail() const;

  std::filesystem::path path_;
  int descriptor_;
};

// Where the symbolic links at `path` lead, even if no file is there yet.
std::filesystem::path FollowLinks(const std::filesystem::path& path);

// Replaces a file atomically: even after a crash the path holds its old content or all of `bytes`.
// The bytes go to `scratch` first, by default a file beside the path. Links and the mode are kept.
void ReplaceFile(const std::filesystem::path& path, std::string_view bytes,
                 std::filesystem::path scratch = {});

// Refuses a path that cannot become a file, so that no work is spent on it.
void CheckOutputPath(const std::filesystem::path& path);

// Throws an InputError if both paths name one file, so that an output cannot overwrite an input.
void CheckDistinctFiles(const std::filesystem::path& output, const std::filesystem::path& other);

}  // namespace shieldsmith
