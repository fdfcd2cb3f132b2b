// The words for native memory: the way through it, whose it is, and how much of it is used.
#pragma once

#include <string>

#include "analysis/results/finding.h"

namespace gcdump {

// Such as "c10::TensorImpl → … → c10::StorageImpl", with at most `most` classes. It may be empty.
std::string spell_route(const NativeRoute& route, size_t most);

// Such as "libc10.so in torch 2.9.0". It is empty if there is no file.
std::string spell_library(std::string_view file, std::string_view package);

// These give a sentence each, or an empty string if there is nothing to say.
std::string describe_native_owners(const Finding& finding);
std::string describe_bulk(const NativeBulk& bulk);
std::string describe_route(const NativeRoute& route);
std::string describe_views(const Views& views);

}  // namespace gcdump
