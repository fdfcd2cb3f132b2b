// Names for fingerprints: the same in every run, checkout and version of Python.
#pragma once

#include <string>
#include <unordered_map>

#include "analysis/naming/vocabulary.h"

namespace gcdump {

// Digits become #: what is made at run time is often numbered.
std::string without_numbers(std::string_view text);
// The same for the last part of a dotted name alone: the 2 of jinja2 is no serial number.
std::string without_serial(std::string_view name);
// Addresses, hashes, UUIDs, long numbers and the names of temporary files become #.
std::string without_generated_parts(std::string_view name);
std::string_view base_name(std::string_view file);
// Without an index, a key or a C field's offset.
std::string stable_edge(std::string_view edge);

// Released baselines hold fingerprints of the former names, so those can still be spelt.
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
