#include "engine/base/gzip.h"

#include <zlib.h>

#include <algorithm>
#include <array>
#include <memory>
#include <new>

#include "engine/base/error.h"

namespace shieldsmith {
namespace {

// Hands the content to `take` piece by piece, for as long as that returns true.
template <typename Take>
void Inflate(std::string_view packed, Take take) {
  constexpr int kGzipFraming = 16 + MAX_WBITS;
  z_stream stream{};
  if (inflateInit2(&stream, kGzipFraming) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, int (*)(z_stream*)> closer(&stream, inflateEnd);
  std::array<char, 1 << 16> buffer{};
  while (true) {
    const auto offered = static_cast<uInt>(std::min<size_t>(packed.size(), 1 << 30));
    stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(packed.data()));  // only read
    stream.avail_in = offered;
    stream.next_out = reinterpret_cast<Bytef*>(buffer.data());
    stream.avail_out = buffer.size();
    const int status = inflate(&stream, Z_NO_FLUSH);
    if (status == Z_MEM_ERROR) throw std::bad_alloc();
    if (status == Z_BUF_ERROR) throw InputError("the gzip data is cut short");
    if (status != Z_OK && status != Z_STREAM_END) throw InputError("the gzip data is damaged");
    packed.remove_prefix(offered - stream.avail_in);
    if (!take(std::string_view(buffer.data(), buffer.size() - stream.avail_out))) return;
    if (status != Z_STREAM_END) continue;
    if (packed.find_first_not_of('\0') == std::string_view::npos) return;
    inflateReset(&stream);  // a log that was appended to has several members
  }
}

}  // namespace

// Measuring first keeps a small file from filling the memory before it is refused.
std::optional<std::string> Gunzip(std::string_view packed, size_t max_bytes) {
  size_t size = 0;
  Inflate(packed, [&](std::string_view piece) { return (size += piece.size()) <= max_bytes; });
  if (size > max_bytes) return std::nullopt;
  std::string content;
  content.reserve(size);
  Inflate(packed, [&](std::string_view piece) {
    content += piece;
    return true;
  });
  return content;
}

}  // namespace shieldsmith
