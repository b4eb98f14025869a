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

  // Takes the mode of `other` if that exists, and its owner and group as far as we may.
  void ShareAccessWith(const std::filesystem::path& other) const;

  // Takes an exclusive lock that ends with the process. False if another process holds it.
  bool TryLock() const;

  // Whether the path still names this file.
  bool IsAtPath() const;

 private:
  [[noreturn]] void Fail() const;

  std::filesystem::path path_;
  int descriptor_;
};

// Where the links at `path` lead, even if no file is there yet.
std::filesystem::path FollowLinks(const std::filesystem::path& path);

// Afterwards the path holds its old content or all of `bytes`, even if the machine goes down.
// The bytes go to `scratch` first, which by default is a file of this process beside the path.
// Links are written through, and the mode is kept.
void ReplaceFile(const std::filesystem::path& path, std::string_view bytes,
                 std::filesystem::path scratch = {});

// Refuses a path that cannot become a file, so that no work is spent on it.
void CheckOutputPath(const std::filesystem::path& path);

// Refuses to let `output` overwrite `other`.
void CheckDistinctFiles(const std::filesystem::path& output, const std::filesystem::path& other);

}  // namespace shieldsmith
