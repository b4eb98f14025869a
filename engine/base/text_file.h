// All input files are read and decoded through TextFile::Read.
#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>

#include "engine/base/error.h"
#include "engine/base/text.h"

namespace shieldsmith {

inline constexpr size_t kMaxInputBytes = size_t{4} << 30;

// A file's text as UTF-8 with "\n" line ends, whatever encoding it was saved in.
struct TextFile {
  std::string name;
  std::string text;

  // Detects UTF-8, UTF-16 and UTF-32, with or without a byte-order mark, or else Windows-1252.
  static TextFile Decode(std::string name, std::string bytes);

  // Reads and decodes a file, or standard input for "-". `max_bytes` also bounds unpacked gzip.
  static TextFile Read(const std::filesystem::path& path, size_t max_bytes = kMaxInputBytes);

  Origin At(size_t line) const { return {name, line}; }

  // Calls `visit(line, its number)` for every line, untrimmed.
  template <typename Visit>
  void ForEachLine(Visit visit) const {
    std::string_view rest = text;
    for (size_t number = 1; !rest.empty(); ++number) {
      const size_t end = rest.find('\n');
      visit(rest.substr(0, end), number);
      rest.remove_prefix(end == std::string_view::npos ? rest.size() : end + 1);
    }
  }
};

bool IsUtf8(std::string_view bytes);

}  // namespace shieldsmith
