// Names for fingerprints: the same in every run, checkout and version of Python.
#pragma once

#include <string>
#include <unordered_map>

#include "analysis/naming/vocabulary.h"
#include "analysis/results/path.h"

namespace gcdump {

// Replaces digits with #, because things that are made at run time are often numbered.
std::string without_numbers(std::string_view text);
// The same, but only in the last part of a dotted name: the 2 of jinja2 is not a serial number.
std::string without_serial(std::string_view name);
// Addresses, hashes, UUIDs, long numbers and the names of temporary files become #.
std::string without_generated_parts(std::string_view name);
std::string_view base_name(std::string_view file);
// What follows the last dot of a qualified name.
inline std::string_view last_part(std::string_view name) {
  return name.substr(name.rfind('.') + 1);
}

// These two leave out what differs between the builds of a library.
Hop without_inferred_name(Hop hop);
Reference without_offset(Reference reference);

// Whether the name suggests a pointer to a parent. This is the one use of what an attribute is
// called: it chooses among cuts that are all proved to work, and a cycle is named after its cut.
bool is_named_like_back_pointer(const Reference& reference);

// Released baselines hold fingerprints of the former names, so we must still be able to spell
// those.
enum class Spelling : uint8_t {
  kCurrent,
  kFormer,       // with the parts that are made up for each template or instance
  kFormerYoung,  // and without what a young dump lacked: base classes, and a frame's class
};

// Of the file that code was compiled from.
std::string stable_file(std::string_view file, Spelling spelling);
// Such as "frame Client.send (client.py)" or "app.Node".
std::string stable_subject(const Vocabulary& vocabulary, ObjectIndex object, Spelling spelling);

// The farthest base of an instance's class within the same package. An attribute is mostly set by
// one method that all the subclasses share.
std::string_view founding_class(const Vocabulary& vocabulary, ObjectIndex instance);

}  // namespace gcdump
