#include "engine/base/text_file.h"

#include <fmt/format.h>
#include <iconv.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstddef>
#include <cstdio>
#include <memory>
#include <new>
#include <optional>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>

#include "engine/base/error.h"

namespace shieldsmith {
namespace {

// Unpacks gzip data, and hands it to `take` piece by piece for as long as `take` returns true.
template <typename Take>
void Inflate(std::string_view packed, Take take) {
  constexpr int kGzipFraming = 16 + MAX_WBITS;
  z_stream stream{};
  if (inflateInit2(&stream, kGzipFraming) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, int (*)(z_stream*)> closer(&stream, inflateEnd);
  std::array<char, 1 << 16> buffer{};
  while (true) {
    const auto offered = static_cast<uInt>(std::min<size_t>(packed.size(), 1 << 30));
    stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(packed.data()));  // read only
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
    inflateReset(&stream);  // a gzip file that was appended to has several members
  }
}

// Unpacks gzip data, or gives nothing if it exceeds `max_bytes`. A first pass only measures, so
// that a small file cannot fill the memory before it is refused. Damaged data is an InputError.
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

using namespace std::string_view_literals;

constexpr std::string_view kGzipMagic = "\x1f\x8b";
constexpr const char* kWestern = "WINDOWS-1252";

struct Conversion {
  std::string text;  // the part converted before any error
  bool complete;
};

Conversion ToUtf8(std::string_view bytes, const char* encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<intptr_t>(converter) == -1) {
    throw std::system_error(errno, std::generic_category(), encoding);
  }
  Conversion result{.text = "", .complete = true};
  std::array<char, 1 << 14> buffer{};
  char* in = const_cast<char*>(bytes.data());  // iconv only reads it
  for (size_t in_left = bytes.size(); in_left > 0 && result.complete;) {
    char* out = buffer.data();
    size_t out_left = buffer.size();
    const bool failed = iconv(converter, &in, &in_left, &out, &out_left) == static_cast<size_t>(-1);
    result.complete = !failed || errno == E2BIG;
    result.text.append(buffer.data(), out);
  }
  iconv_close(converter);
  return result;
}

// Whether the text starts like UTF-32 with its most significant byte at offset `top`. UTF-16 with
// many tabs or line ends can look so too, so one code point must be below U+10000.
bool StartsLikeUtf32(std::string_view bytes, size_t top) {
  bool has_common_character = false;
  for (size_t at = 0; at + 4 <= std::min<size_t>(bytes.size(), 256); at += 4) {
    const auto plane = static_cast<uint8_t>(bytes[at + (top == 0 ? 1 : 2)]);
    if (bytes[at + top] != 0 || plane > 0x10) return false;
    has_common_character |= plane == 0 && bytes.substr(at, 4) != "\0\0\0\0"sv;
  }
  return has_common_character;
}

// The iconv name of the encoding, or null for UTF-8. Zero bytes reveal UTF-16 or 32 without a mark.
const char* DetectEncoding(std::string_view bytes) {
  if (bytes.starts_with("\xff\xfe\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xfe\xff"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xff\xfe")) return "UTF-16LE";
  if (bytes.starts_with("\xfe\xff")) return "UTF-16BE";
  if (StartsLikeUtf32(bytes, 3)) return "UTF-32LE";
  if (StartsLikeUtf32(bytes, 0)) return "UTF-32BE";
  if (bytes.size() >= 2 && (bytes[0] == 0) != (bytes[1] == 0)) {
    return bytes[0] == 0 ? "UTF-16BE" : "UTF-16LE";
  }
  return IsUtf8(bytes) ? nullptr : kWestern;
}

void NormaliseLineEnds(std::string& text) {
  size_t kept = text.find('\r');
  if (kept == std::string::npos) return;
  for (size_t at = kept; at < text.size(); ++at) {
    const bool is_return = text[at] == '\r';
    if (is_return && at + 1 < text.size() && text[at + 1] == '\n') continue;
    text[kept++] = is_return ? '\n' : text[at];
  }
  text.resize(kept);
}

size_t LineOfEnd(std::string_view text) { return 1 + std::ranges::count(text, '\n'); }

// Refuses text that is unlikely to be Windows-1252, as which nearly any bytes decode. Four accented
// letters in a row suggest another code page, and a UTF-8 byte pair suggests mixed encodings.
void CheckLooksWestern(const TextFile& undecoded) {
  const std::string_view bytes = undecoded.text;
  size_t run = 0;
  for (size_t at = 0; at < bytes.size(); ++at) {
    const auto byte = static_cast<uint8_t>(bytes[at]);
    run = byte >= 0x80 && byte != 0xa0 ? run + 1 : 0;
    if (run == 4 || (run > 1 && bytes[at - 1] == '\xc3' && byte < 0xc0)) {
      throw InputError(undecoded.At(LineOfEnd(bytes.substr(0, at))),
                       "the encoding is unknown or mixed; save the file as UTF-8");
    }
  }
}

void CheckIsNotPacked(const TextFile& undecoded) {
  struct Signature {
    size_t offset;
    std::string_view bytes;
    const char* format;
  };
  constexpr std::array<Signature, 7> kSignatures{{{0, kGzipMagic, "gzip"},
                                                  {0, "PK\x03\x04", "zip (as are .xlsx and .ods)"},
                                                  {4, "1AY&SY", "bzip2"},
                                                  {0, "\xfd\x37zXZ", "xz"},
                                                  {0, "\x28\xb5\x2f\xfd", "zstd"},
                                                  {0, "7z\xbc\xaf", "7z"},
                                                  {256, "\0ustar"sv, "tar"}}};
  const std::string_view bytes = undecoded.text;
  for (const auto& [offset, signature, format] : kSignatures) {
    if (offset < bytes.size() && bytes.substr(offset).starts_with(signature)) {
      throw InputError(undecoded.At(0),
                       fmt::format("this is packed with {}; give the text in it", format));
    }
  }
}

}  // namespace

bool IsUtf8(std::string_view bytes) {
  unsigned char all_bits = 0;
  for (const char byte : bytes) all_bits |= static_cast<unsigned char>(byte);
  if (all_bits < 0x80) return true;
  // glibc's iconv accepts code points above U+10FFFF, which other UTF-8 readers refuse.
  for (size_t at = 0; at + 1 < bytes.size(); ++at) {
    const auto lead = static_cast<unsigned char>(bytes[at]);
    if (lead > 0xf4 || (lead == 0xf4 && static_cast<unsigned char>(bytes[at + 1]) > 0x8f)) {
      return false;
    }
  }
  return ToUtf8(bytes, "UTF-8").complete;
}

TextFile TextFile::Decode(std::string name, std::string bytes) {
  constexpr std::string_view kMark = "\xef\xbb\xbf";
  TextFile file{std::move(name), std::move(bytes)};
  CheckIsNotPacked(file);
  if (const char* encoding = DetectEncoding(file.text)) {
    if (std::string_view(encoding) == kWestern) CheckLooksWestern(file);
    Conversion converted = ToUtf8(file.text, encoding);
    if (!converted.complete || file.text.starts_with(kMark)) {
      throw InputError(file.At(LineOfEnd(converted.text)),
                       "this is not text in UTF-8, UTF-16, UTF-32 or Windows-1252");
    }
    file.text = std::move(converted.text);
  }
  if (file.text.starts_with(kMark)) file.text.erase(0, kMark.size());
  if (file.text.ends_with('\x1a')) file.text.pop_back();  // the end-of-file mark of DOS
  NormaliseLineEnds(file.text);
  if (const size_t zero = file.text.find('\0'); zero != std::string::npos) {
    throw InputError(file.At(LineOfEnd(std::string_view(file.text).substr(0, zero))),
                     "a zero byte: this is not a text file");
  }
  return file;
}

TextFile TextFile::Read(const std::filesystem::path& path, size_t max_bytes) {
  const bool is_standard_input = path == "-";
  const Origin origin{is_standard_input ? "standard input" : path.string()};
  const auto fail = [&] {
    return InputError(origin, "cannot be read: " + std::generic_category().message(errno));
  };
  const auto check_size = [&](size_t bytes) {
    if (bytes <= max_bytes) return;
    throw InputError(origin, fmt::format("larger than the limit of {} MiB", max_bytes >> 20));
  };

  const auto close = [](FILE* file) { std::fclose(file); };
  const std::unique_ptr<FILE, decltype(close)> opened(
      is_standard_input ? nullptr : std::fopen(path.c_str(), "rb"), close);
  if (!is_standard_input && !opened) throw fail();
  FILE* stream = is_standard_input ? stdin : opened.get();

  std::string bytes;
  std::error_code has_no_size;
  if (const size_t size = std::filesystem::file_size(path, has_no_size); !has_no_size) {
    check_size(size);
    bytes.reserve(size);
  }
  std::array<char, 1 << 16> buffer{};
  while (const size_t count = std::fread(buffer.data(), 1, buffer.size(), stream)) {
    bytes.append(buffer.data(), count);
    check_size(bytes.size());
  }
  if (std::ferror(stream) != 0) throw fail();
  if (!bytes.starts_with(kGzipMagic)) return Decode(origin.name, std::move(bytes));

  std::optional<std::string> content = WithOrigin(origin, [&] { return Gunzip(bytes, max_bytes); });
  if (!content) {
    throw InputError(origin,
                     fmt::format("unpacks to more than the limit of {} MiB", max_bytes >> 20));
  }
  return Decode(origin.name, std::move(*content));
}

}  // namespace shieldsmith
