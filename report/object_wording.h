// The phrases that `show` and `explore` share. None of this text is escaped yet.
#pragma once

#include <string>
#include <vector>

#include "analysis/results/object_report.h"

namespace gcdump {

// Such as "list of 3 items" or "function main".
std::string describe_briefly(const ObjectFacts& facts);
// Its own size, what it retains and what it shares.
std::vector<std::string> size_sentences(const ObjectFacts& facts);
// The name, the object, and whatever else there is to say about the reference.
std::string entry_line(const RelatedObject& entry);
std::string referrer_line(const RelatedObject& referrer);
// Empty if it is too little to matter.
std::string shared_size(const ObjectFacts& facts);
std::string plain_keys_sentence(const Remainder& keys);
std::string unexplained_sentence(uint64_t references);

// Empty if the heap cannot be opened again.
std::string command_to_show(const HeapAccess& access, const std::string& expression);

inline constexpr std::string_view kHowToGetKeys =
    "The dump has no keys of dicts, so entries are numbered by position. To see the keys, take "
    "the dump with --previews, or with dump(previews=True).";

}  // namespace gcdump
