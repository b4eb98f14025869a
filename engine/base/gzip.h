#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

namespace shieldsmith {

inline bool IsGzip(std::string_view bytes) { return bytes.starts_with("\x1f\x8b"); }

// Nothing if the content is larger than `max_bytes`. Throws an InputError for damaged data.
std::optional<std::string> Gunzip(std::string_view packed, size_t max_bytes);

}  // namespace shieldsmith
